"""The least-cost dispatch of a case, with its prices and the multipliers of its limits."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from minga_dispatch.failures import Limit, LimitKind, UnsolvedError
from minga_dispatch.opf import ModelName, formulations
from minga_dispatch.opf.case import Case
from minga_dispatch.opf.formulations import STEEPEST, Supply
from minga_dispatch.opf.grid import Grid
from minga_dispatch.opf.models import without
from minga_dispatch.opf.program import Program, Solution
from minga_dispatch.opf.state import State, violations

_NOISE = 1e-7 * STEEPEST
"""A smaller dual, in the scaled objective, is what an interior point leaves of a zero."""


def optimise(case: Case, model: ModelName) -> State:
    """Solve a case under all of its limits. `model` only picks the network's equations."""
    grid = Grid(case) if case.buses else None
    if grid is not None and model != "dc":
        # Angle limits seldom bind, and slow every iteration. So try the smallest problem first.
        with suppress(UnsolvedError):
            state = replace(_optimise(without(case, "angle"), model, grid, lifted=False), case=case)
            if not any(limit.kind == "angle" for limit in violations(state)):
                return state
    return _optimise(case, model, grid, lifted=True)


def _optimise(case: Case, model: ModelName, grid: Grid | None, *, lifted: bool) -> State:
    program = Program()
    supply = Supply(program, case)
    if grid is None:
        formulations.one_bus(program, supply, case.loss_formula)
    elif model == "dc":
        formulations.linear_network(program, supply, case, grid)
    else:
        on_active = model == "congestion"
        formulations.ac_network(program, supply, case, grid, on_active=on_active, lifted=lifted)
    is_linear = model == "dc" or not (grid or case.loss_formula)
    found = program.minimise(supply.cost, is_linear=is_linear, patience=500 if lifted else 100)
    state = State(
        case=case,
        power=supply.powers(found.values["segments"]) * case.base_power,
        prices=found.duals["balance"] * supply.price_scale,
        iterations=found.iterations,
        rates_active_power=model in ("dc", "congestion"),
    )
    if grid is None:
        state = _with_loss_formula(state)
    elif model == "dc":
        flow = found.values["p_start"] * case.base_power + 0j
        state = replace(state, angle=np.degrees(found.values["angle"]), flows=(flow, -flow))
    else:
        state = _with_ac(state, grid, found, supply.price_scale)
    binding = list(_unit_limits(state, _NOISE * supply.price_scale))
    if grid is not None:
        binding += _network_limits(state, grid, found, supply.price_scale * case.base_power)
    return replace(state, binding=binding)


def _with_loss_formula(state: State) -> State:
    if (formula := state.case.loss_formula) is None:
        return state
    places, matrix = list(formula.units), np.array(formula.quadratic)
    factors = np.zeros(len(state.power))
    power = state.power[places] / state.case.base_power
    factors[places] = (matrix + matrix.T) @ power + formula.linear
    return replace(state, unit_loss_factors=factors)


def _with_ac(state: State, grid: Grid, found: Solution, price_scale: float) -> State:
    case, values, base = state.case, found.values, state.case.base_power
    places, fixed, ratio = formulations.reactive_terms(case)
    reactive = fixed * base + ratio * state.power
    reactive[places] = values["reactive"] * base
    # A bus whose reactive power is free of charge has a source with room to hold its voltage.
    held = np.isin(np.arange(grid.size), [case.units[place].bus for place in places])
    held &= abs(found.duals["reactive_balance"]) < _NOISE
    phasors = values["voltage"] * np.exp(1j * values["angle"])
    start, end = grid.flows(phasors)
    return replace(
        state,
        reactive=reactive,
        voltage=values["voltage"],
        angle=np.degrees(values["angle"]),
        flows=(start * base, end * base),
        loss_factors=grid.loss_factors(phasors, held),
        reactive_prices=found.duals["reactive_balance"] * price_scale,
    )


def _unit_limits(state: State, noise: float) -> Iterator[Limit]:
    """A unit's multiplier is its marginal cost at the limit, less what it is paid there."""
    case, prices = state.case, state.unit_prices
    assert prices is not None
    for place, unit in enumerate(case.units):
        reactive_price = 0.0 if state.reactive_prices is None else state.reactive_prices[unit.bus]
        if not unit.traits.is_fixed and unit.is_on_line:
            paid = float(prices[place] + unit.reactive_ratio * reactive_price)
            lowest, highest = (unit.segments[at] for at in unit.ends)
            gains = lowest.marginal(lowest.low) - paid, highest.marginal(highest.high) - paid
            dual = max(gains[0], 0.0) + min(gains[1], 0.0)
            if abs(dual) > noise:
                span = unit.low, unit.high
                yield from _binding("power", unit.name, span, state.power[place], dual)
        if unit.reactive_range and state.reactive is not None and abs(reactive_price) > noise:
            value = state.reactive[place]
            yield from _binding("reactive", unit.name, unit.reactive_range, value, -reactive_price)


def _network_limits(state: State, grid: Grid, found: Solution, scale: float) -> Iterator[Limit]:
    case, carried = state.case, state.carried
    is_congestion = state.rates_active_power and state.voltage is not None
    duals = formulations.flow_duals(grid, found, on_active=is_congestion)
    for at in np.flatnonzero(abs(duals) > _NOISE):
        branch, dual = case.branches[at], duals[at] * scale / case.base_power
        limits = _binding("flow", branch.name, (-inf, branch.max_power), carried[at], dual)
        yield from (state.of_branch(limit, branch) for limit in limits)
    limited, duals = formulations.angle_limits(case)[0], found.duals["across"]
    for at in np.flatnonzero(abs(duals) > _NOISE):
        branch, across = case.branches[limited[at]], np.degrees(found.values["across"][at])
        span = branch.min_angle, branch.max_angle
        yield from _binding("angle", branch.name, span, across, np.radians(duals[at] * scale))
    duals = found.duals.get("voltage", np.zeros(0))
    for at in np.flatnonzero(abs(duals) > _NOISE):
        bus, voltage = case.buses[at], found.values["voltage"][at]
        span = bus.min_voltage, bus.max_voltage
        yield from _binding("voltage", bus.name, span, voltage, duals[at] * scale)


def _binding(
    kind: LimitKind, name: str, span: tuple[float, float], value: float, dual: float
) -> Iterator[Limit]:
    """Raising a lower limit costs, and raising an upper one saves. Far from it, a dual is noise."""
    limit = span[bool(dual < 0)]
    near = 1e-4 * max(abs(limit), 0.0 if kind == "flow" else 1.0)
    if isfinite(limit) and abs(value - limit) <= near:
        yield Limit(kind, name, "max" if dual < 0 else "min", limit, float(value), float(dual))
