"""The whole program: every device, the balance, the reserve and the inertia."""

import math
from dataclasses import dataclass

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.problem import Problem, Resource, Unit
from minga_dispatch.commitment.program import Linear, Program
from minga_dispatch.commitment.resources import add_resource
from minga_dispatch.commitment.units import Contribution, add_unit


@dataclass(frozen=True)
class System:
    """`balance`, `up` and `down` are the places of the rows whose duals are prices."""

    program: Program
    parts: dict[str, Contribution]
    rationed: Linear
    balance: Array
    up: list[Array]
    down: list[Array]


def formulate(problem: Problem, segments: int, is_strict: bool) -> System:
    program, needs = Program(problem.periods, _base(problem)), problem.needs
    parts = {unit.name: add_unit(program, problem, unit, segments) for unit in problem.units}
    for resource in problem.resources:
        parts[resource.name] = add_resource(program, problem, resource, segments, is_strict)

    rationed = program.power(0.0, problem.demand * (problem.price_cap is not None))
    program.costs.append(rationed * ((problem.price_cap or 0.0) * problem.hours))
    balance = program.equal(program.sum(it.power for it in parts.values()) + rationed, 0, "balance")

    up = program.sum(part.up for part in parts.values())
    down = program.sum(part.down for part in parts.values())
    up_rows, down_rows = [], []
    if needs.up.any():
        up_rows.append(program.at_most(program.constant(needs.up), up, "reserve_up"))
    if needs.down.any():
        down_rows.append(program.at_most(program.constant(needs.down), down, "reserve_down"))
    for unit in problem.units if needs.largest_unit else ():
        lost = parts[unit.name].power + parts[unit.name].up
        up_rows.append(program.at_most(lost, up, "largest_unit", unit.name))
    if needs.inertia:
        spinning = program.sum(parts[unit.name].on * unit.inertia for unit in problem.units)
        program.at_most(program.constant(needs.inertia), spinning, "inertia", size=needs.inertia)
    return System(program, parts, rationed, balance, up_rows, down_rows)


def _base(problem: Problem) -> float:
    """A power of two near a thousandth of the peak demand, so that dividing by it is exact."""
    devices: list[Unit | Resource] = [*problem.units, *problem.resources]
    sizes = (float(max(-it.low.min(), it.high.max())) for it in devices)
    peak = float(problem.demand.max()) or max(sizes, default=0.0) or 1.0
    return float(2.0 ** round(math.log2(peak / 1000)))
