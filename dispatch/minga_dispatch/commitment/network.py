"""The balance of a plan on a network: who injects where, the losses, and the limits."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.cuts import Cuts, Tangent
from minga_dispatch.commitment.program import Linear, Program
from minga_dispatch.commitment.units import Contribution
from minga_dispatch.wires.response import BREACH_PRICE
from minga_model.planning.problem import Problem


class Siting(NamedTuple):
    """By device. It matters where a load is rationed and where a surplus is spilled."""

    rationed: dict[str, Linear]
    spilled: dict[str, Linear]
    injected: dict[str, Linear]
    rows: dict[str, Array]  # whose duals are the prices at the devices


def add_siting(program: Program, problem: Problem, parts: dict[str, Contribution]) -> Siting:
    siting = Siting({}, {}, {}, {})
    for load in (it for it in problem.resources if it.is_demand and problem.limits):
        most = np.inf if load.energy_needs else -load.high
        cut = program.last_resort(most, problem.rationing_price(load) * problem.hours)
        siting.rationed[load.name] = cut
        if load.energy_needs:
            program.at_most(cut + parts[load.name].power, 0.0)
    for unit in problem.units if problem.may_spill else ():
        spilled = program.last_resort(np.inf, problem.spill_price * problem.hours)
        siting.spilled[unit.name] = spilled
        program.at_most(spilled, parts[unit.name].power)
        program.preferences.append(spilled * 8.0)  # a battery takes a surplus first
    for name, part in parts.items():
        net = part.power + siting.rationed.get(name, 0.0) - siting.spilled.get(name, 0.0)
        siting.injected[name] = program.power(-np.inf, np.inf)
        siting.rows[name] = program.equal(net, siting.injected[name])
    return siting


def add_wires(program: Program, problem: Problem, siting: Siting, cuts: Cuts) -> Array:
    """Gives the places of the balance, whose dual is the price at the slack bus."""
    powers, periods = [siting.injected[name] for name in cuts.names], cuts.periods
    most = np.array([np.inf if it.losses else 0.0 for it in periods])
    losses = program.power(-most, most)
    program.preferences.append(losses * 16.0)  # even where power is free, none is wasted
    for tangent, is_there in _layers(program, powers, [it.losses for it in periods]):
        program.at_most(tangent, losses * is_there)
    newest = [it.losses[-1:] * it.is_pinned for it in periods]
    for tangent, is_there in _layers(program, powers, newest):
        program.at_most(losses * is_there, tangent)
    price = BREACH_PRICE * (problem.limits.cap if problem.limits else 0.0) * problem.hours
    for limit in zip_longest(*(it.limits.values() for it in periods), fillvalue=[]):
        breach = program.last_resort(np.inf if price else 0.0, price)
        for tangent, _ in _layers(program, powers, limit):
            program.at_most(tangent, breach)
    return program.equal(program.sum(powers), losses, "balance")


def _layers(
    program: Program, powers: Sequence[Linear], tangents: Sequence[Sequence[Tangent]]
) -> Iterator[tuple[Linear, Array]]:
    """Each period's first tangent, then its second, and so on. One that has no more gets 0."""
    absent = Tangent(0.0, np.zeros(len(powers)))
    for layer in zip_longest(*tangents, fillvalue=absent):
        constants, factors = map(np.array, zip(*layer, strict=True))
        terms = (power * own for power, own in zip(powers, factors.T, strict=True) if own.any())
        yield program.sum(terms) + constants, np.array([it is not absent for it in layer], float)
