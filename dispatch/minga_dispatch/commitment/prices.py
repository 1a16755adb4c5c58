"""A plan's prices. Where many fit, the rule is to take the one nearest the ordinary price."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.schedules import DeviceSchedule, tidy
from minga_dispatch.commitment.solver import Solver
from minga_dispatch.commitment.system import System
from minga_model.planning.problem import Problem

PROBE = 1e-3
"""Of the program's base: far over the solver's tolerance, and a millionth of the peak demand."""


class Prices(NamedTuple):
    energy: Array
    up: Array
    down: Array
    at_devices: dict[str, Array]  # on a network, where `energy` is the price at the slack bus


def prices_of(
    problem: Problem,
    system: System,
    solution: tuple[Array, Array],
    schedules: dict[str, DeviceSchedule],
) -> Prices:
    """`solution` is the values and duals. Those duals hold only where something is given up."""
    values, duals = solution
    calm = _nearest_duals(system, values, _ordinary(problem, schedules) * problem.hours)
    is_extreme = tidy(system.given_up.value(values), system) > 0
    digits = 6 if any(each.terms for each in system.program.preferences) else 12  # they blur more

    def price(*places: Array) -> Array:
        chosen = (np.where(is_extreme, duals[rows], calm[rows]) for rows in places)
        added = sum(chosen, np.zeros(problem.periods)) / problem.hours
        return np.array([float(f"{each:.{digits}g}") for each in added])

    energy = price(system.balance)
    if (limits := problem.limits) is not None:
        energy = np.clip(energy, limits.spilling[1], limits.cap)
    nodal = (
        {name: price(rows) for name, rows in system.siting.rows.items()} if system.siting else {}
    )
    return Prices(energy, -price(*system.up), -price(*system.down), nodal)


def _ordinary(problem: Problem, schedules: dict[str, DeviceSchedule]) -> Array:
    """What the last unit from the dearest generator or import costs, or 0 with none."""
    powers = ((it.cost, schedules[it.name].power) for it in problem.paid)
    costs = (cost.of_last(power) * (power > 0) for cost, power in powers)
    return np.asarray(np.max([np.zeros(problem.periods), *costs], axis=0))


def _nearest_duals(system: System, values: Array, ordinary: Array) -> Array:
    """A sliver of power that may be bought or sold at the ordinary price draws the duals to it.

    What is rationed, spilled or missing from a battery is held as the commitments are. Else its
    penalty would pass through the batteries into periods in which all is served.
    """
    own = system.program
    program = replace(own, columns=[*own.columns], rows=[*own.rows], costs=[*own.costs])
    probe = program.power(-PROBE * own.base, PROBE * own.base)
    program.costs.append(probe * ordinary)
    place = int(system.balance[0]) // own.periods
    program.rows[place] = own.rows[place]._replace(expression=own.rows[place].expression + probe)
    solver, values = Solver(program), np.append(values, np.zeros(own.periods))
    held = solver.holding(values)
    for penalised in own.penalised:
        for columns, _ in penalised.terms:
            held[columns] = np.maximum(values[columns], 0.0)
    return solver.settle(held)[1]
