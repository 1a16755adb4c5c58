"""One interval of a scenario as a case."""

import math
import unicodedata
from dataclasses import replace
from math import inf

from minga.errors import InputError
from minga.scenario.checks.branch_data import doubts
from minga.scenario.sections import Draft
from minga_agent.market.terminals import given_reactive
from minga_dispatch.opf.case import Case, LossCoefficients, Unit
from minga_dispatch.opf.network import Network, Terminal
from minga_dispatch.opf.per_unit import per_unit
from minga_model.bids import Offer
from minga_model.devices.base import Device
from minga_model.profiles import value_at

_PLAIN = Terminal()


def case_of(scenario: Draft, interval: int = 0, offers: list[Offer] | None = None) -> Case:
    """With no `offers`, batteries hold their opening charge and no ramp binds."""
    if offers is None:
        offers = _opening_offers(scenario, interval)
    network = scenario.network
    wiring = Wiring(network) if network and network.buses else None
    units = []
    for (owner, name, device), offer in zip(scenario.devices(), offers, strict=True):
        unit = Unit(owner, name, device.type, 0, *offer, is_on_line=device.is_on_line(interval))
        bus = scenario.participants[owner].bus
        units.append(wiring.connect(unit, bus, device, interval) if wiring and bus else unit)
    size = max((max(-unit.low, unit.high) for unit in units), default=0.0) or 1.0
    case = Case(
        name=scenario.name,
        base_power=size,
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
    bids = (
        device.bid(interval, hours, device.opening_state._replace(obeys_ramps=False))
        for _, _, device in scenario.devices()
    )
    return [bid.offer for bid in bids]


def _notes(scenario: Draft, interval: int) -> tuple[str, ...]:
    if scenario.intervals == 1:
        return ()
    devices = [device for _, _, device in scenario.devices()]
    has_state = any(each.has_memory for each in devices)
    state = ", with batteries at their opening charge and no ramp limits" if has_state else ""
    return (
        f"This is interval {interval} of 0–{scenario.intervals - 1}, taken by itself{state}. "
        "--interval chooses another.",
    )


class Wiring:
    """How a network's devices connect to it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._places = {name: place for place, name in enumerate(network.buses)}
        self._terminals = {_normal(name): each for name, each in network.devices.items()}

    def terminal(self, name: str) -> Terminal:
        return self._terminals.get(name, _PLAIN)

    def connect(self, unit: Unit, bus: str, device: Device, interval: int) -> Unit:
        """The unit on its bus, with its set-point and reactive power in an interval."""
        if not unit.is_on_line:
            return unit._replace(bus=self._places[bus])
        terminal, is_demand = self.terminal(unit.name), device.traits.only_draws
        power, span = None, None
        if terminal.power is not None:
            power = (-1 if is_demand else 1) * value_at(terminal.power, interval)
        if terminal.regulates(device, self._network.buses[bus]):
            span = _or(terminal.min_reactive, -inf), _or(terminal.max_reactive, inf)
        fixed, ratio = self.reactive(unit.name, device, interval)
        return unit._replace(
            bus=self._places[bus],
            power=power,
            reactive=fixed,
            reactive_ratio=ratio,
            reactive_range=span,
        )

    def reactive(self, name: str, device: Device, interval: int) -> tuple[float, float]:
        """A device's reactive injection: a constant, and a ratio to its active power."""
        terminal = self.terminal(name)
        if terminal.power_factor is not None:
            return 0.0, _ratio(terminal.power_factor)
        if terminal.reactive is None:
            return 0.0, _ratio(self._network.power_factor) if device.traits.only_draws else 0.0
        return given_reactive(terminal.reactive, device, interval)

    def varies(self, name: str) -> bool:
        """Whether a device's `reactive` may differ from one interval to the next."""
        return self.terminal(name).reactive is not None


def _ratio(power_factor: float) -> float:
    return math.sqrt(1 - power_factor**2) / power_factor


def _with_network(case: Case, network: Network) -> Case:
    base, buses, branches = per_unit(network, case.power_unit)
    case = replace(case, base_power=base, buses=buses, branches=branches)
    case = replace(case, notes=(*case.notes, *doubts(network)))
    if formula := network.loss_formula:
        places = {unit.name: place for place, unit in enumerate(case.units)}
        units = tuple(places[_normal(name)] for name in formula.devices)
        linear = formula.b0 or (0.0,) * len(units)
        return replace(case, loss_formula=LossCoefficients(units, formula.b, linear, formula.b00))
    return case


def _or(value: float | None, absent: float) -> float:
    return absent if value is None else value


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)
