"""The whole program: every device, the balance, the reserve and the inertia."""

import math
from dataclasses import dataclass

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.cuts import Cuts
from minga_dispatch.commitment.network import Siting, add_siting, add_wires
from minga_dispatch.commitment.program import Linear, Program
from minga_dispatch.commitment.resources import add_resource
from minga_dispatch.commitment.units import Contribution, add_unit
from minga_model.planning.problem import Problem, Resource


@dataclass(frozen=True)
class System:
    """`balance`, `up` and `down` are the places of the rows whose duals are prices."""

    program: Program
    parts: dict[str, Contribution]
    rationed: dict[float, Linear]  # by the price of a class of loads
    spilled: Linear
    balance: Array
    up: list[Array]
    down: list[Array]
    siting: Siting | None = None  # on a network, where it stands in for `rationed`

    @property
    def given_up(self) -> Linear:
        """All that is rationed or spilled."""
        sited = self.siting.rationed.values() if self.siting else ()
        return self.program.sum([*self.rationed.values(), *sited, self.spilled])


def formulate(problem: Problem, segments: int, is_strict: bool, cuts: Cuts | None = None) -> System:
    """With `cuts`, the plan is on their network."""
    program, needs = Program(problem.periods, _base(problem)), problem.needs
    parts = {unit.name: add_unit(program, problem, unit, segments) for unit in problem.units}
    for resource in problem.resources:
        parts[resource.name] = add_resource(program, problem, resource, segments, is_strict)

    if cuts is None:
        siting, rationed = None, _rationing(program, problem, parts)
        spilled = _spilling(program, problem, parts)
        supply = program.sum([*(it.power for it in parts.values()), *rationed.values()])
        balance = program.equal(supply, spilled, "balance")
    else:
        siting, rationed = add_siting(program, problem, parts), {}
        spilled = program.sum(siting.spilled.values())
        balance = add_wires(program, problem, siting, cuts)

    up = program.sum(part.up for part in parts.values())
    down = program.sum(part.down for part in parts.values()) - spilled * (needs.down > 0)
    up_rows, down_rows = [], []
    if needs.up.any():
        up_rows.append(program.at_most(program.constant(needs.up), up, "reserve_up"))
    if needs.down.any():
        down_rows.append(program.at_most(program.constant(needs.down), down, "reserve_down"))
    for unit in problem.units if needs.largest_unit else ():
        lost = parts[unit.name].power + parts[unit.name].up
        up_rows.append(program.at_most(lost, up, "largest_unit", unit.name))
    if needs.inertia:
        stored = (parts[it.name].forming * it.inertia for it in problem.devices if it.inertia)
        spinning = program.sum(stored)
        program.at_most(program.constant(needs.inertia), spinning, "inertia", size=needs.inertia)
    forming = program.sum(part.forming for part in parts.values())
    if needs.forms_grid and forming.constant.min() < 1:
        program.at_most(program.constant(1.0), forming, "forming", size=1)
    return System(program, parts, rationed, spilled, balance, up_rows, down_rows, siting)


def _rationing(
    program: Program, problem: Problem, parts: dict[str, Contribution]
) -> dict[float, Linear]:
    """Each class of loads costs more to ration than the one that is shed before it."""
    classes: dict[float, list[Resource]] = {}
    for load in (it for it in problem.resources if it.is_demand and problem.limits):
        classes.setdefault(problem.rationing_price(load), []).append(load)
    rationed = {}
    for price, loads in classes.items():
        firm = sum((-it.high for it in loads if not it.energy_needs), np.zeros(problem.periods))
        shifted = [parts[it.name].power for it in loads if it.energy_needs]
        rationed[price] = program.last_resort(np.inf if shifted else firm, price * problem.hours)
        if shifted:
            program.at_most(rationed[price] + program.sum(shifted), firm)
    return rationed


def _spilling(program: Program, problem: Problem, parts: dict[str, Contribution]) -> Linear:
    if not problem.may_spill:
        return program.constant(0.0)
    spilled = program.last_resort(np.inf, problem.spill_price * problem.hours)
    program.at_most(spilled, program.sum(parts[unit.name].power for unit in problem.units))
    program.preferences.append(spilled * 8.0)  # a battery takes a surplus first
    return spilled


def _base(problem: Problem) -> float:
    """A power of two near a thousandth of the peak demand, so that dividing by it is exact."""
    return float(2.0 ** round(math.log2(peak_of(problem) / 1000)))


def peak_of(problem: Problem) -> float:
    """The peak demand, or else the largest device."""
    sizes = (float(max(-it.low.min(), it.high.max())) for it in problem.devices)
    return float(problem.demand.max()) or max(sizes, default=0.0) or 1.0
