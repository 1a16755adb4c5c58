"""The variables and constraints of all devices but generators."""

import numpy as np

from minga_dispatch.commitment.program import Linear, Program
from minga_dispatch.commitment.units import Contribution, add_pieces
from minga_model.planning.problem import Problem, Resource
from minga_model.prices import SHEDDING_STARTS
from minga_model.storage import Store


def add_resource(
    program: Program, problem: Problem, resource: Resource, segments: int, is_strict: bool
) -> Contribution:
    """Unless `is_strict`, a battery may charge as it discharges, which seldom pays."""
    needs, always = problem.needs, program.constant(1.0)
    up = down = program.constant(0.0)
    if resource.store is None:
        corners = resource.cost.corners(resource.low, resource.high, segments)
        pieces = add_pieces(program, resource.cost, corners, always, problem.hours)
        power, charge = program.sum(pieces) + resource.low, None
    else:
        power, charge = _storage(program, problem, resource, resource.store, is_strict)
    if resource.gives_reserve and needs.wants_up:
        up = program.power(0.0, np.inf)
        program.at_most(power + up, resource.high)
    if resource.gives_reserve and needs.down.any():
        down = program.power(0.0, np.inf)
        program.at_most(down - power, -resource.low)
    if resource.energy_needs:
        _meet_needs(program, resource, power, problem.hours)
    if resource.is_dump:  # it takes a surplus before any is curtailed, as in the market
        program.preferences.append(power * 0.5)
    forming = _forming(program, problem, resource, charge)
    part = Contribution(power, always, up, down, forming, charge)
    _back_reserve(program, resource, part, needs.hours)
    program.preferences.append(up + down)
    return part


def shortfall_price(problem: Problem, store: Store) -> float:
    """What energy missing at the end costs: just too little to ration demand for."""
    return SHEDDING_STARTS * problem.limits.cap * store.one_way if problem.limits else 0.0


def _storage(
    program: Program, problem: Problem, battery: Resource, store: Store, is_strict: bool
) -> tuple[Linear, Linear]:
    """Its power, and its stored energy at the end of each period."""
    most_in, most_out = np.maximum(-battery.low, 0), np.maximum(battery.high, 0)
    taken = program.power(np.maximum(-battery.high, 0), most_in)
    given = program.power(np.maximum(battery.low, 0), most_out)
    charge = program.power(store.soc_min * store.capacity, store.soc_max * store.capacity)
    gain = (taken * store.one_way - given * (1 / store.one_way)) * problem.hours
    earlier = charge.ago(1, battery.soc * store.capacity)
    program.equal(charge, earlier + gain, "charge", battery.name)
    if is_strict and store.efficiency < 1:
        is_charging = program.binary()
        program.at_most(taken, is_charging * most_in)
        program.at_most(given + is_charging * most_out, most_out)
    program.preferences.append(taken * 4.0)
    if (wear := battery.cost.of_last(np.full(program.periods, 1.0))).any():
        program.costs.append(given * (wear * problem.hours))

    is_last = np.arange(program.periods) == program.periods - 1
    most = is_last * store.capacity * (problem.limits is not None)
    missing = program.last_resort(most, shortfall_price(problem, store))
    wanted = program.constant(is_last * battery.final_soc * store.capacity)
    program.at_most(wanted, charge + missing, "charge", battery.name)
    return given - taken, charge


def _meet_needs(program: Program, load: Resource, power: Linear, hours: float) -> None:
    """What it has had since its window opened is enough when the window closes."""
    least, most, goes_on = np.zeros((3, program.periods))
    for need in load.energy_needs:
        least[need.last], most[need.first : need.last + 1] = need.least, need.most
        goes_on[need.first + 1 : need.last + 1] = 1
    had = program.power(least, most)
    program.equal(had, had.ago(1) * goes_on - power * hours)


def _forming(
    program: Program, problem: Problem, resource: Resource, charge: Linear | None
) -> Linear:
    """A battery forms the grid only if it has the charge for that at both ends of a period."""
    if resource.forming is None or not (problem.needs.forms_grid or problem.needs.inertia):
        return program.constant(0.0)
    if (store := resource.store) is None or charge is None:
        return program.constant(resource.forming)
    forming = program.binary(0.0, resource.forming)
    least = forming * problem.charge_to_form(resource, store) + store.soc_min * store.capacity
    for stored in (charge, charge.ago(1, resource.soc * store.capacity)):
        program.at_most(least, stored)
    return forming


def _back_reserve(program: Program, battery: Resource, part: Contribution, hours: float) -> None:
    """Its reserve can be kept up from either end of a period."""
    if (store := battery.store) is None or part.charge is None:
        return
    for charge in (part.charge, part.charge.ago(1, battery.soc * store.capacity)):
        if part.up.terms:
            spare = charge - store.soc_min * store.capacity
            program.at_most(part.up * (hours / store.one_way), spare)
        if part.down.terms:
            filled = charge + part.down * (hours * store.one_way)
            program.at_most(filled, store.soc_max * store.capacity)
