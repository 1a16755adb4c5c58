"""One interval of a scenario as a case."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from math import inf

from minga.cases.offers import Offer, offer_of
from minga.errors import InputError
from minga.scenario.sections import Device, Draft
from minga_agent.devices import value_at
from minga_dispatch.case import DEMAND, Branch, Case, LossCoefficients, Node, Unit, distinct
from minga_dispatch.network import Bus, Line, Network, Terminal

_PLAIN = Terminal()


def case_of(scenario: Draft, interval: int = 0, offers: list[Offer] | None = None) -> Case:
    """With no `offers`, each device is as it would be if the scenario began with this interval."""
    if offers is None:
        offers = _opening_offers(scenario, interval)
    network = scenario.network
    wiring = Wiring(network) if network and network.buses else None
    units = []
    for (owner, name, device), offer in zip(scenario.devices(), offers, strict=True):
        unit = Unit(owner, name, device.type, 0, *offer)
        bus = scenario.participants[owner].bus
        units.append(wiring.connect(unit, bus, device, interval) if wiring and bus else unit)
    size = max((max(-unit.low, unit.high) for unit in units), default=0.0) or 1.0
    case = Case(
        name=scenario.name,
        base_power=network.base_power if network else size,
        units=tuple(units),
        power_unit=scenario.power_unit,
        currency=scenario.currency,
        interval=interval,
        notes=_notes(scenario, interval),
    )
    return _with_network(case, network) if network else case


def _opening_offers(scenario: Draft, interval: int) -> list[Offer]:
    if not 0 <= interval < scenario.intervals:
        raise InputError(
            f"There is no interval {interval}. Intervals count from 0, and the last is "
            f"{scenario.intervals - 1}."
        )
    hours = scenario.market.interval / 3600
    return [offer_of(device, interval, hours) for _, _, device in scenario.devices()]


def _notes(scenario: Draft, interval: int) -> tuple[str, ...]:
    if scenario.intervals == 1:
        return ()
    return (
        f"This is interval {interval} of 0–{scenario.intervals - 1}, taken by itself. "
        "--interval chooses another.",
    )


class Wiring:
    """How a network's devices connect to it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._places = {name: place for place, name in enumerate(network.buses)}
        self._terminals = {_normal(name): each for name, each in network.devices.items()}

    def connect(self, unit: Unit, bus: str, device: Device, interval: int) -> Unit:
        """The unit on its bus, with its set-point and reactive power in an interval."""
        terminal = self._terminals.get(unit.name, _PLAIN)
        sign = -1 if device.type in DEMAND else 1
        unit = unit._replace(bus=self._places[bus])
        if terminal.power is not None:
            unit = unit._replace(power=sign * value_at(terminal.power, interval))
        if terminal.power_factor is not None:
            return unit._replace(reactive_ratio=_ratio(terminal.power_factor))
        reactive = sign * value_at(terminal.reactive or 0.0, interval)
        if device.type not in DEMAND:
            span = _reactive_range(terminal, device, self._network.buses[bus])
            return unit._replace(reactive=reactive, reactive_range=span)
        if terminal.reactive is None:
            return unit._replace(reactive_ratio=_ratio(self._network.power_factor))
        if device.type == "load" and unit.low:
            return unit._replace(reactive_ratio=reactive / unit.low)
        return unit._replace(reactive=reactive)

    def varies(self, unit: Unit) -> bool:
        """Whether its reactive power has to be worked out again for each interval."""
        return self._terminals.get(unit.name, _PLAIN).reactive is not None


def _reactive_range(terminal: Terminal, device: Device, bus: Bus) -> tuple[float, float] | None:
    """A source regulates if it has limits or holds a voltage, and else only if it is a machine."""
    low, high = terminal.min_reactive, terminal.max_reactive
    is_machine = device.type == "generator" and terminal.reactive is None
    holds = (bus.slack or bus.voltage is not None) and terminal.reactive is None
    if low is None and high is None and not (holds or is_machine):
        return None
    return _or(low, -inf), _or(high, inf)


def _ratio(power_factor: float) -> float:
    return math.sqrt(1 - power_factor**2) / power_factor


def _with_network(case: Case, network: Network) -> Case:
    if formula := network.loss_formula:
        places = {unit.name: place for place, unit in enumerate(case.units)}
        units = tuple(places[_normal(name)] for name in formula.devices)
        linear = formula.b0 or (0.0,) * len(units)
        return replace(case, loss_formula=LossCoefficients(units, formula.b, linear, formula.b00))
    places = {name: place for place, name in enumerate(network.buses)}
    names = distinct(line.name or f"{line.from_}–{line.to}" for line in network.lines)
    return replace(
        case,
        buses=tuple(_node(name, bus, network) for name, bus in network.buses.items()),
        branches=tuple(_branch(*pair, places) for pair in zip(names, network.lines, strict=True)),
    )


def _node(name: str, bus: Bus, network: Network) -> Node:
    shunt = complex(bus.shunt_power, bus.shunt_reactive)
    return Node(name, bus.voltage, bus.slack, bus.angle, *network.voltage_limits(bus), shunt)


def _branch(name: str, line: Line, places: Mapping[str, int]) -> Branch:
    return Branch(
        name=name,
        start=places[line.from_],
        end=places[line.to],
        impedance=complex(line.r, line.x),
        shunt=complex(line.g, line.b),
        tap=line.tap,
        shift=line.shift,
        max_power=_or(line.max_power, inf),
        min_angle=_or(line.min_angle, -inf),
        max_angle=_or(line.max_angle, inf),
    )


def _or(value: float | None, absent: float) -> float:
    return absent if value is None else value


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)
