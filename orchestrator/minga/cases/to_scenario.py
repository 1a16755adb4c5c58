"""Another program's case as a market scenario, with one participant for each source and load."""

import os
from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import Any

from minga.cases.reading import read_foreign
from minga.cases.to_devices import Fields, devices_of, given, terminals_of
from minga.errors import InputError
from minga.scenario import ScenarioError, parse_scenario
from minga.scenario.checks.size import MESH
from minga.scenario.writing import save_scenario
from minga_dispatch.opf.case import Branch, Case, Node, Unit, distinct

FULL_GRAPH_UP_TO = 100
"""Participants. More than these negotiate on a mesh, since pairs grow with their square."""


def convert_case(
    case: str | os.PathLike[str], out: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a MATPOWER or pandapower file as a scenario with a `network`, and give its path.

    Raises `InputError` for what a scenario cannot hold, and then writes nothing.
    """
    source, target = Path(case), Path(out)
    if (found := read_foreign(source)) is None:
        raise InputError(f"{source} is neither a MATPOWER .m case nor a pandapower JSON file.")
    if found.obstacles:
        raise InputError("\n".join(found.obstacles))
    fields = scenario_fields(_with_limited_grids(found))
    try:
        parse_scenario(fields)
    except ScenarioError as error:
        raise InputError(f"{source} does not make a sound scenario.\n{error}") from None
    credit = f"Converted from {source.name!a}, whose credit and licence apply."
    save_scenario(fields, target, credit, overwrite)
    return target


def _with_limited_grids(case: Case) -> Case:
    """A market needs limits, which pandapower's external grids seldom have. These never bind."""
    sizes = ([abs(end) for end in (u.low, u.high) if isfinite(end)] for u in case.units)
    most = float(f"{10 * sum(max(ends, default=0) for ends in sizes) or case.base_power:.1g}")
    units, notes = list(case.units), list(case.notes)
    for place, unit in enumerate(units):
        if unit.participant.startswith("ext_grid") and not isfinite(unit.high - unit.low):
            units[place] = limited = _limited(unit, most)
            notes.append(
                f"{unit.participant} lacks min_p_mw or max_p_mw, which a market needs. It gets "
                f"{limited.low:,.6g} to {limited.high:,.6g} {case.power_unit}. An added limit "
                "is far more than all other devices can give or take."
            )
    return replace(case, units=tuple(units), notes=tuple(notes))


def _limited(unit: Unit, most: float) -> Unit:
    segments = (
        each._replace(
            low=each.low if isfinite(each.low) else min(each.high, 0) - most,
            high=each.high if isfinite(each.high) else max(each.low, 0) + most,
        )
        for each in unit.segments
    )
    return unit._replace(segments=tuple(segments))


def scenario_fields(case: Case) -> Fields:
    buses = distinct(bus.name[:56].strip().lstrip("@") or "bus" for bus in case.buses)
    participants: Fields = {}
    terminals: Fields = {}
    for unit in case.units:
        devices = dict(devices_of(unit))
        participants[unit.participant] = {"bus": buses[unit.bus], "devices": devices}
        for name, terminal in terminals_of(unit, devices, case.buses[unit.bus]):
            terminals[f"{unit.participant}.{name}"] = terminal
    market: Fields = {"interval": "1h"}
    if len(participants) > FULL_GRAPH_UP_TO:
        market["graph"] = {"mesh": MESH}
    network = {
        "base_power": case.base_power,
        "buses": dict(zip(buses, map(_bus, case.buses), strict=True)),
        "lines": [_line(branch, buses, case.buses) for branch in case.branches],
        "devices": terminals,
    }
    fields: Fields = {"format": 1, "name": case.name[:200], "power_unit": case.power_unit}
    fields |= {"currency": case.currency, "notes": list(case.notes), "market": market}
    fields |= {"network": network, "participants": participants}
    return {name: _tidy(value) for name, value in given(fields, notes=[]).items()}


def _bus(bus: Node) -> Fields:
    fields = {
        **{"voltage": bus.voltage, "slack": bus.slack, "angle": bus.angle if bus.slack else 0},
        **{"min_voltage": max(bus.min_voltage, 1e-3), "max_voltage": bus.max_voltage},
        **{"shunt_power": bus.shunt.real, "shunt_reactive": bus.shunt.imag, "kv": bus.kv},
    }
    return given(fields)


def _line(branch: Branch, buses: list[str], nodes: Sequence[Node]) -> Fields:
    start, end = buses[branch.start], buses[branch.end]
    fields = {
        "name": None if branch.name.startswith(f"{start}–{end}") else branch.name[:64].strip(),
        **{"r": branch.impedance.real, "b": branch.shunt.imag, "g": branch.shunt.real},
        **{"tap": branch.tap, "shift": branch.shift, "max_power": branch.max_power},
        **{"min_angle": branch.min_angle, "max_angle": branch.max_angle},
    }
    if branch.max_amperes and _has_one_voltage(nodes[branch.start], nodes[branch.end]):
        fields |= {"max_power": None, "max_amperes": branch.max_amperes}
    rest = given(fields, tap=1, min_angle=None, max_angle=None)
    return {"from": start, "to": end, "x": branch.impedance.imag} | rest


def _has_one_voltage(start: Node, end: Node) -> bool:
    return len({start.kv, end.kv} - {None}) == 1


def _tidy(value: Any) -> Any:
    """Numbers without the last digits that arithmetic left, and whole ones without a point."""
    if isinstance(value, dict):
        return {name: _tidy(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_tidy, value))
    if isinstance(value, float):
        rounded = float(f"{value:.13g}")
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
    return value
