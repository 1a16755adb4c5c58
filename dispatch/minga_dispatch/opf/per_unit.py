"""A scenario's `network` as buses and branches per unit, in whichever units it was written."""

import math
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from minga_broker.schema import WATTS
from minga_dispatch.opf.branches import Line, Transformer
from minga_dispatch.opf.case import Branch, Case, Node, distinct
from minga_dispatch.opf.network import Bus, Network
from minga_dispatch.opf.topology import groups

_BASES = ((1.0, 1e2), (50.0, 1e3), (inf, 1e5))
"""Where a network names no base: up to each lowest voltage in kV, the base in kVA."""


class PerUnit(NamedTuple):
    """The branches are the lines and then the transformers. The base is in the power unit."""

    base_power: float
    buses: tuple[Node, ...]
    branches: tuple[Branch, ...]


def per_unit(network: Network, power_unit: str) -> PerUnit:
    """The network must have passed a scenario's checks."""
    kv, kilo = nominal_kv(network), WATTS[power_unit] / 1e3
    lowest = min(kv.values(), default=0.0)
    base = network.base_power or next(kva for most, kva in _BASES if lowest <= most) / kilo
    circuits = [
        *(_line(line, kv, base * kilo, kilo, network.frequency) for line in network.lines),
        *(_transformer(each, kv, base * kilo, kilo) for each in network.transformers),
    ]
    places = {name: place for place, name in enumerate(network.buses)}
    names = distinct(each.name or f"{each.from_}–{each.to}" for each in network.branches)
    branches = (
        circuit._replace(name=name, start=places[each.from_], end=places[each.to])
        for circuit, name, each in zip(circuits, names, network.branches, strict=True)
    )
    buses = (_node(name, bus, network, kv.get(name)) for name, bus in network.buses.items())
    return PerUnit(base, tuple(buses), tuple(branches))


def bare_case(network: Network, power_unit: str, name: str = "network") -> Case:
    """The wires alone, as a case with no units."""
    base, buses, branches = per_unit(network, power_unit)
    return Case(name, base, (), buses, branches, power_unit=power_unit)


def levels(network: Network) -> dict[str, str]:
    """For each bus, the first one that lines in ohms join it to. They share a nominal voltage.

    A line in per unit joins nothing here, since it may stand for a transformer.
    """
    names = list(network.buses)
    places = {name: place for place, name in enumerate(names)}
    pairs = (
        (places[line.from_], places[line.to])
        for line in network.lines
        if not line.is_per_unit and line.from_ in places and line.to in places
    )
    return {name: names[at] for name, at in zip(names, groups(len(names), pairs), strict=True)}


def nominal_kv(network: Network) -> dict[str, float]:
    """Each bus's own, or else that of a bus of its level, or else that of a winding there."""
    level = levels(network)
    stated = [(name, bus.kv) for name, bus in network.buses.items()]
    for each in network.transformers:
        stated += [(each.from_, each.from_kv), (each.to, each.to_kv)]
    shared = {level[name]: kv for name, kv in reversed(stated) if kv and name in level}
    found = ((name, bus.kv or shared.get(level[name])) for name, bus in network.buses.items())
    return {name: kv for name, kv in found if kv}


def _node(name: str, bus: Bus, network: Network, kv: float | None) -> Node:
    shunt = complex(bus.shunt_power, bus.shunt_reactive)
    return Node(name, bus.voltage, bus.slack, bus.angle, *network.voltage_limits(bus), shunt, kv=kv)


def _line(
    line: Line, kv: Mapping[str, float], base_kva: float, kilo: float, hertz: float | None
) -> Branch:
    """`kilo` is the kilowatts in the power unit."""
    if line.x is not None:
        series, shunt = complex(line.r, line.x), complex(line.g, line.b)
    else:
        base_ohms = 1e3 * kv[line.from_] ** 2 / base_kva
        farads = 1e-9 * (line.c_nf_per_km or 0) * (line.km or 0)
        series, shunt = line.ohms / base_ohms, 2j * math.pi * (hertz or 0) * farads * base_ohms
    rating = line.max_power or inf
    if line.max_amperes:
        rating = math.sqrt(3) * (kv.get(line.from_) or kv[line.to]) * line.max_amperes / kilo
    count = line.parallel
    return Branch("", 0, 0, series / count, shunt * count, line.tap, line.shift)._replace(
        max_power=rating * count,
        min_angle=-inf if line.min_angle is None else line.min_angle,
        max_angle=inf if line.max_angle is None else line.max_angle,
        max_amperes=line.max_amperes and line.max_amperes * count,
        km=line.km,
    )


def _transformer(it: Transformer, kv: Mapping[str, float], base_kva: float, kilo: float) -> Branch:
    """A T circuit with the iron in its middle. The impedance is that of the untapped winding."""
    start, end = (it.from_kv or kv[it.from_]) / kv[it.from_], (it.to_kv or kv[it.to]) / kv[it.to]
    if kv[it.from_] >= kv[it.to]:
        start *= 1 + it.tap_percent / 100
    else:
        end *= 1 + it.tap_percent / 100
    kva = it.kva * it.parallel
    scale = end**2 * base_kva / kva
    reactance = math.sqrt(max(it.impedance_percent**2 - it.resistance**2, 0))
    series, iron = complex(it.resistance, reactance) / 100, it.no_load_loss_kw / it.kva
    star = 1 + series * iron / 4
    impedance, shunt = series * star * scale, iron / star / scale
    return Branch("", 0, 0, impedance, shunt, start / end, it.shift, kva / kilo)
