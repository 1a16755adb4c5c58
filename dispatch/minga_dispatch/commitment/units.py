"""A generator's variables and constraints."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.program import Linear, Program
from minga_model.planning.costs import Costs
from minga_model.planning.problem import Problem, Unit, whole_periods


@dataclass(frozen=True)
class Contribution:
    """What a device brings to the system. `charge` is a battery's stored energy."""

    power: Linear
    on: Linear
    up: Linear
    down: Linear
    forming: Linear  # 1 where it forms the grid
    charge: Linear | None = None


@dataclass(frozen=True)
class _Switch:
    on: Linear
    start: Linear
    stop: Linear


def add_unit(program: Program, problem: Problem, unit: Unit, segments: int) -> Contribution:
    needs, nothing = problem.needs, program.constant(0.0)
    switch = _switch(program, unit) if unit.is_switched else _timetable(unit)
    corners = unit.cost.corners(unit.low, unit.high, segments)
    pieces = add_pieces(program, unit.cost, corners, switch.on, problem.hours)
    above = program.sum(pieces)
    power = switch.on * unit.low + above
    up = program.power(0.0, unit.most_up) if needs.wants_up else nothing
    down = program.power(0.0, unit.most_down) if needs.down.any() else nothing

    if len(pieces) > 1:
        for piece, levels in zip(pieces, pairwise(corners), strict=True):
            _limit(program, unit, switch, piece, levels)
    ramped = up if needs.shares_ramp else nothing
    _limit(program, unit, switch, above + ramped, (unit.low, unit.high), bool(ramped.terms))
    if up.terms and not needs.shares_ramp:
        program.at_most(power + up, switch.on * unit.high)
    if down.terms:
        program.at_most(down, above)
    _ramps(program, unit, switch, power, ramped)
    _start_costs(program, unit, switch)
    program.preferences.append((up + down) * 2.0)  # batteries carry reserve first
    return Contribution(power, switch.on, up, down, switch.on * unit.forms_grid)


def add_pieces(
    program: Program, cost: Costs, corners: list[Array], on: Linear, hours: float
) -> list[Linear]:
    """The power in each straight piece of a cost. As it is convex, they fill in order."""
    program.costs.append(on * (cost.at(corners[0]) * hours))
    pieces = []
    for bottom, top in pairwise(corners):
        width = top - bottom
        slope = (cost.at(top) - cost.at(bottom)) / np.where(width > 0, width, 1.0)
        pieces.append(program.power(0.0, width) if width.any() else program.constant(0.0))
        program.costs.append(pieces[-1] * (slope * hours))
    return pieces


def _timetable(unit: Unit) -> _Switch:
    on = unit.available * 1.0
    change = np.diff(on, prepend=float(unit.before.on))
    return _Switch(Linear(on), Linear(np.maximum(change, 0)), Linear(np.maximum(-change, 0)))


def _switch(program: Program, unit: Unit) -> _Switch:
    """On, start and stop, with the least times on and off."""
    before, time = unit.before, np.arange(program.periods)
    held = time < whole_periods((unit.min_up if before.on else unit.min_down) - before.periods)
    held_on = held & before.on & np.logical_and.accumulate(unit.available)
    on = program.binary(held_on, unit.available & ~(held & (not before.on)))
    start = program.binary(0.0, unit.start_limit >= unit.low)
    stop = program.binary(0.0, np.append(True, (unit.stop_limit >= unit.low)[:-1]))

    program.equal(start - stop, on - on.ago(1, before.on), size=1)
    program.at_most(start.over(0, max(whole_periods(unit.min_up), 1)), on, size=1)
    program.at_most(stop.over(0, max(whole_periods(unit.min_down), 1)) + on, 1.0, size=1)
    if unit.must_run:
        program.at_most(program.constant(unit.available), on, "must_run", unit.name, size=1)
    return _Switch(on, start, stop)


def _limit(
    program: Program,
    unit: Unit,
    switch: _Switch,
    power: Linear,
    levels: tuple[Array, Array],
    has_reserve: bool = False,
) -> None:
    """Bound the power between two levels: nothing when off, less near a start or a stop.

    The ramps imply most of this, but saying it outright makes the relaxation far tighter.
    """
    shortest = max(whole_periods(unit.min_up), 1)
    rising = _withheld(switch.start, unit.start_limit, unit.ramp_up, levels, range(shortest))
    ahead = range(0, -1 if has_reserve else -shortest, -1)
    falling = _withheld(switch.stop.ago(-1), unit.stop_limit, unit.ramp_down, levels, ahead)
    room = switch.on * (levels[1] - levels[0])
    # A start and a stop may share a row only if no run is short enough to hold both.
    spare = shortest - len(rising)
    program.at_most(power, room - program.sum([*rising, *falling[:spare]]))
    if len(falling) > spare:
        program.at_most(power, room - program.sum([*rising[: shortest - len(falling)], *falling]))


def _withheld(
    event: Linear, limit: Array, ramp: float, levels: tuple[Array, Array], lags: range
) -> list[Linear]:
    """What an event so many periods ago keeps out of reach, for as long as it keeps any."""
    parts = []
    for lag in lags[: len(limit)]:
        reach = np.roll(limit, lag) + (abs(lag) * ramp if lag else 0.0)
        if not (kept := levels[1] - np.clip(reach, *levels)).any():
            break
        parts.append(event.ago(lag) * kept)
    return parts


def _ramps(program: Program, unit: Unit, switch: _Switch, power: Linear, reserve: Linear) -> None:
    before, staying = unit.before, switch.on - switch.start
    first = (before.power or 0.0) if before.on else 0.0
    known = np.append(not before.on or before.power is not None, np.ones(program.periods - 1))
    last_low = np.append(first, unit.low[:-1])
    last_high = np.append(first, unit.high[:-1])
    rise = power - power.ago(1, first)

    if unit.ramp_up < (unit.high - last_low).max():
        on_start = np.minimum(unit.start_limit, unit.high)
        most = staying * unit.ramp_up + switch.start * on_start - switch.stop * last_low
        program.at_most((rise + reserve) * known, most * known, "ramp_up", unit.name)
    on_stop = np.minimum(unit.stop_limit, unit.low + unit.ramp_down)
    on_stop = np.minimum(np.append(on_stop[0], on_stop[:-1]), last_high)
    if unit.ramp_down < (last_high - unit.low).max() or first > on_stop[0]:
        fall = min(unit.ramp_down, last_high.max())
        most = staying * fall + switch.stop * on_stop - switch.start * unit.low
        program.at_most(rise * -known, most * known, "ramp_down", unit.name)


def _start_costs(program: Program, unit: Unit, switch: _Switch) -> None:
    """A start costs the most, less a saving if the unit stopped lately enough to be warm."""
    coldest, before = unit.start_costs[-1][1], unit.before
    program.costs.append(switch.start * coldest)
    first_rest = np.arange(program.periods) + (math.inf if before.on else before.periods)
    warm = []
    for tier, ((lag, cost), (end, _)) in enumerate(pairwise(unit.start_costs)):
        lag = lag if tier else whole_periods(unit.min_down)
        warm.append(program.number(0.0, 1.0))
        stopped = switch.stop.over(max(lag, 1), end) + ((lag <= first_rest) & (first_rest < end))
        program.at_most(warm[-1], stopped, size=1)
        program.costs.append(warm[-1] * (cost - coldest))
    if warm:
        program.at_most(program.sum(warm), switch.start, size=1)
