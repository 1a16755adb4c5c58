"""From a solver's arrays to rows with names. This needs the extra `dispatch`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from minga.results.operating_point import BusResult, DeviceResult, LineResult, Money, OperatingPoint
from minga.results.wiring import Wiring
from minga_broker.schema import WATTS
from minga_dispatch.arrays import Array
from minga_dispatch.opf.case import Branch, Case
from minga_dispatch.opf.state import State, violations
from minga_dispatch.opf.topology import references
from minga_model.devices.registry import traits_of


def tabulate(state: State, model: str) -> OperatingPoint:
    case, devices = state.case, tuple(_devices(state))
    has_losses = model not in ("basic", "limits")
    return OperatingPoint(
        name=case.name,
        model=model,
        interval=case.interval,
        power_unit=case.power_unit,
        currency=case.currency,
        devices=devices,
        buses=tuple(_buses(state)),
        lines=tuple(_lines(state)),
        limits=tuple(state.binding),
        violations=tuple(violations(state)),
        money=None if state.prices is None else _money(devices),
        losses=state.losses if has_losses and abs(state.losses) > 1e-9 * case.base_power else 0.0,
        iterations=state.iterations,
        warnings=case.notes,
        unsupplied=case.unsupplied,
        _wiring=_wiring(case),
    )


def _wiring(case: Case) -> Wiring:
    buses, lines = case.buses, case.branches
    return Wiring(
        sources=tuple(bus.name for bus in buses if bus.slack),
        kv={bus.name: bus.kv for bus in buses if bus.kv},
        km={line.name: line.km for line in lines if line.km is not None},
        impedance={line.name: abs(line.impedance) for line in lines},
        transformers=frozenset(line.name for line in lines if _is_transformer(case, line)),
        base_power=case.base_power,
        aliases={bus.name: bus.aliases for bus in buses if bus.aliases},
        internal=frozenset(bus.name for bus in buses if bus.is_internal),
    )


def _is_transformer(case: Case, line: Branch) -> bool:
    """A winding to a star point is one, whatever its ratio."""
    start, end = case.buses[line.start], case.buses[line.end]
    is_winding = line.km is None and (start.is_internal or end.is_internal)
    return bool(line.tap != 1 or line.shift or start.kv != end.kv or is_winding)


def _devices(state: State) -> Iterator[DeviceResult]:
    case, size = state.case, len(state.power)
    factors = state.unit_loss_factors
    if state.loss_factors is not None:
        factors = state.loss_factors[[unit.bus for unit in case.units]]
    columns = (_column(each, size) for each in (state.unit_prices, state.reactive, factors))
    for unit, power, price, reactive, factor in zip(
        case.units, state.power.tolist(), *columns, strict=True
    ):
        income = cost = profit = None
        if price is not None:
            income = price * power
            if not unit.traits.is_fixed:
                cost = unit.cost(power)
                profit = income - cost
        yield DeviceResult(
            interval=case.interval,
            participant=unit.participant,
            device=unit.device,
            power=power,
            price=price,
            type=unit.kind,
            bus=case.bus_of(unit),
            reactive=reactive,
            loss_factor=factor,
            penalty_factor=_penalty(factor),
            income=income,
            cost=cost,
            profit=profit,
        )


def _buses(state: State) -> Iterator[BusResult]:
    case, size = state.case, len(state.case.buses) or 1
    places = [unit.bus for unit in case.units]
    reactive = None if state.reactive is None else np.bincount(places, state.reactive, size)
    energy, losses, congestion = _price_parts(state)
    limits = np.array([it.stated_limits or (it.min_voltage, it.max_voltage) for it in case.buses]).T
    lowest, highest = (None, None) if state.voltage is None else limits
    arrays = {
        **{"voltage": state.voltage, "angle": state.angle},
        **{"power": np.bincount(places, state.power, size), "reactive": reactive},
        **{"price": state.prices, "reactive_price": state.reactive_prices},
        **{"energy_price": energy, "loss_price": losses, "congestion_price": congestion},
        **{"loss_factor": state.loss_factors, "min_voltage": lowest, "max_voltage": highest},
    }
    columns = {name: _column(values, size) for name, values in arrays.items()}
    for place in range(size):
        cells = {name: values[place] for name, values in columns.items()}
        penalty = _penalty(cells["loss_factor"])
        yield BusResult(bus=case.bus_name(place), penalty_factor=penalty, **cells)


def _price_parts(state: State) -> Sequence[Array | None]:
    """Energy is the slack's price, losses are that times −ITL, and congestion is the rest."""
    if state.prices is None:
        return None, None, None
    energy = state.prices[references(state.case) or [0]]
    losses = 0 * energy if state.loss_factors is None else -energy * state.loss_factors
    congestion = state.prices - energy - losses
    noise = 1e-7 * abs(state.prices).max()
    return energy, *(np.where(abs(part) < noise, 0.0, part) for part in (losses, congestion))


def _lines(state: State) -> Iterator[LineResult]:
    if state.flows is None:
        return
    case, has_reactive = state.case, state.reactive is not None
    ends = (each.tolist() for each in (*state.flows, state.carried))
    for branch, start, end, carried in zip(case.branches, *ends, strict=True):
        is_rated = math.isfinite(branch.max_power)
        yield LineResult(
            line=branch.name,
            from_bus=case.bus_name(branch.start),
            to_bus=case.bus_name(branch.end),
            from_power=start.real,
            from_reactive=start.imag if has_reactive else None,
            to_power=end.real,
            to_reactive=end.imag if has_reactive else None,
            losses=start.real + end.real if branch.impedance.real or branch.shunt.real else 0.0,
            max_power=branch.max_power if is_rated else None,
            loading=carried / branch.max_power if is_rated else None,
            amperes=_amperes(state, branch, start, end),
            max_amperes=None if state.rates_active_power else branch.max_amperes,
        )


def _amperes(state: State, branch: Branch, start: complex, end: complex) -> float | None:
    """At the fuller end, which on a transformer is its low side."""
    if state.voltage is None or state.rates_active_power:
        return None
    kilo = WATTS[state.case.power_unit] / 1e3
    currents = (
        abs(flow) * kilo / (math.sqrt(3) * kv * float(state.voltage[bus]))
        for flow, bus in ((start, branch.start), (end, branch.end))
        if (kv := state.case.buses[bus].kv)
    )
    return max(currents, default=None)


def _money(devices: Sequence[DeviceResult]) -> Money:
    supply = [row for row in devices if not traits_of(row.type).only_draws]
    demand = [row for row in devices if traits_of(row.type).only_draws]
    cost, income = math.fsum(r.cost or 0 for r in supply), math.fsum(r.income or 0 for r in supply)
    paid = 0.0 - math.fsum(row.income or 0 for row in demand)
    value = 0.0 - math.fsum(row.cost or 0 for row in demand)
    surplus = paid - income if abs(paid - income) > 1e-9 * abs(paid) else 0.0
    return Money(cost, income, income - cost, paid, surplus, value, cost - value)


def _column(values: Array | None, size: int) -> list[Any]:
    if values is None:
        return [None] * size
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _penalty(loss_factor: float | None) -> float | None:
    return None if loss_factor is None or loss_factor == 1 else 1 / (1 - loss_factor)
