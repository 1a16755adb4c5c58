"""From whatever the user names to a case."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Complex
from pathlib import Path

from minga.cases.from_scenario import case_of
from minga.cases.matpower import read_matpower
from minga.cases.pandapower import read_pandapower
from minga.errors import InputError
from minga.faults import UnreadableError, quote, suggest
from minga.scenario import Scenario, ScenarioError, load_scenario
from minga.tabular.text import decode_legacy, decode_unicode, read_bytes
from minga_dispatch.opf.case import Case, Unit, fixed_load

Source = Scenario | str | os.PathLike[str]
"""A scenario, a bundled example's name, or a scenario, MATPOWER or pandapower file."""

_BINARY = {
    ".mat": "Save the case as text, with savecase('case.m', mpc)",
    ".p": "Save the network with pandapower.to_json, since loading a pickle can run code",
    ".raw": "Convert it with MATPOWER's psse2mpc, and save it with savecase",
}


def read_case(source: Source, interval: int = 0) -> Case:
    """Raises `InputError` with the place and the remedy of each fault."""
    if isinstance(source, Scenario):
        return case_of(source, interval)
    if (case := read_foreign(Path(source))) is None:
        return case_of(load_scenario(source), interval)
    if interval:
        raise InputError(f"{source} holds one moment, so it has no interval {interval}.")
    return case


def read_foreign(path: Path) -> Case | None:
    """A MATPOWER or pandapower file's case, or None for any other file."""
    suffix = path.suffix.lower()
    try:
        if suffix in _BINARY:
            raise UnreadableError(f"Minga does not read {suffix} files", _BINARY[suffix])
        if suffix not in (".m", ".json"):
            return None
        content = read_bytes(path)
        text = (decode_unicode(content) or decode_legacy(content, "cp1252")).replace("\xa0", " ")
        if suffix == ".m":
            return read_matpower(text, path.stem)
        return read_pandapower(text, path.stem) if "pandapowerNet" in text else None
    except UnreadableError as error:
        raise error.in_file(path) from None
    except ScenarioError as error:
        raise ScenarioError(replace(fault, file=str(path)) for fault in error.faults) from None


def with_loads(case: Case, loads: Mapping[str, float | complex]) -> Case:
    """The case with another fixed demand at some buses. A real one keeps the power factor."""
    places = case.bus_places()
    units = list(case.units)
    for name, demand in loads.items():
        if str(name) not in places:
            raise InputError(f"There is no bus {quote(str(name))}. {suggest(str(name), places)}")
        if not isinstance(demand, Complex) or not math.isfinite(abs(demand)):
            raise InputError(f"The load of bus {quote(str(name))} is {demand!r}. Give a number.")
        bus = places[str(name)]
        alias = None if case.buses[bus].name == str(name) else str(name)
        own = [
            at
            for at, unit in enumerate(units)
            if (unit.bus, unit.alias) == (bus, alias) and unit.traits.is_fixed
        ]
        if not own:
            own.append(len(units))
            units.append(fixed_load(str(name), "load", bus, 0j))
        old = [_demand_of(units[at]) for at in own]
        for at, share in zip(own, _shares(old, demand), strict=True):
            load = fixed_load(units[at].participant, units[at].device, bus, share)
            units[at] = load._replace(alias=alias, by_voltage=units[at].by_voltage)
    return replace(case, units=tuple(units))


def _demand_of(unit: Unit) -> complex:
    return -complex(unit.low, unit.reactive + unit.reactive_ratio * unit.low)


def _shares(old: list[complex], demand: float | complex) -> list[complex]:
    """A bus's new demand, split among its loads as the old one was."""
    total = sum(old).real
    weights = [each.real / total if total else 1 / len(old) for each in old]
    if isinstance(demand, complex):
        return [demand * weight for weight in weights]
    if total:
        return [each * demand / total for each in old]
    return [complex(demand / len(old), each.imag) for each in old]
