"""Schedules in which the network is a peer: small made-up grids, and its own promises."""

import itertools
from collections import Counter

import numpy as np

import minga
from minga.cases.from_scenario import case_of
from minga_broker.core import NETWORK
from minga_dispatch.wires.linear import linearise
from minga_dispatch.wires.model import Wires, reactive_of
from simulation import promises
from simulation.book_promises import Books
from support.markets import flexible_load, generator, load

TOLERANCE = 1e-3


def make_scenario(draw):
    """Cheap power at the head, and a town behind a line that is too small. Loads never change."""
    demand, model = draw.uniform(60, 100), draw.choice(["ac", "ac", "dc"])
    sites = {
        "head": ("a", generator(300, 0.15, 2e-4)),
        "genset": ("c", generator(demand * draw.choice([0.2, 0.8, 0.8]), 0.3, 1e-3)),
        "town": ("c", load(demand)),
    }
    if draw.random() < 0.5:
        sites["pump"] = "b", flexible_load(30, 0.25, 4e-3)
    lines = [_line("a", "b"), _line("b", "c") | {"max_power": 0.6 * demand}]
    if draw.random() < 0.3:
        lines.append(_line("a", "c") | {"r": 0.2, "x": 0.4})
    buses = {"a": {"slack": True, "voltage": 1.0}, "b": {}, "c": {}}
    chain = {"graph": [list(pair) for pair in itertools.pairwise(sites)], "pass_on": True}
    market = draw.choice([{}, {}, {"fee": 0.005}, {"graph": {"mesh": 2}}, chain])
    return minga.parse_scenario(
        {
            "power_unit": "kW",
            "market": {"interval": "10s", "network": model, **market},
            "network": {"base_power": 100, "buses": buses, "lines": lines, "power_factor": 0.95},
            "participants": {
                name: {"bus": bus, "devices": {"d": device}}
                for name, (bus, device) in sites.items()
            },
        }
    )


def _line(start, end):
    return {"from": start, "to": end, "r": 0.015, "x": 0.03}


def check(world, calm_from):
    counts = promises.check(world, calm_from)
    everyone = [Books(name, disk) for name, disk in world.all_disks]
    for books in everyone:
        counts["network: kept within"] += keeps_within_what_was_agreed(books)
        for outcome in books.outcomes.values():
            for limit in outcome.wires.binding if outcome.wires else ():
                counts["network: demand held back"] += bool(limit.holds_back)
    counts += the_line_holds(world, [Books(name, world.disks[name]) for name in world.names])
    totals = [row.total for row in minga.read_results(world.folder).statements]
    assert abs(sum(totals)) <= 1e-9 * sum(map(abs, totals)), f"the money adds up to {sum(totals)}"
    return counts


def _net(outcome):
    return sum(point.power for point in outcome.devices)


def keeps_within_what_was_agreed(books):
    """Through held intervals and restarts. It gives how often that was put to the test."""
    count = 0
    for before, now in itertools.pairwise(books.outcomes.values()):
        if before.network and now.outcome == "partial" and NETWORK in now.absent:
            place, agreed = f"{books.name} in {now.interval}", before.network.power
            assert now.network, f"{place} has forgotten the network"
            assert (now.network.kept, now.network.power) == (True, agreed), f"{place}: its terms"
            low, high = sorted((-1e-9 * agreed, (1 + TOLERANCE) * agreed))
            assert low - 1e-9 <= _net(now) <= high + 1e-9, f"{place} goes beyond {agreed}"
            count += 1
    return count


def the_line_holds(world, survivors):
    """In each interval that follows one which all cleared, however long the network is away."""
    owners = [books for books in survivors if books.name != NETWORK]
    counts, agreed = Counter(), None
    for interval in sorted({at for books in owners for at in books.outcomes}):
        outcomes = [books.outcomes.get(interval) for books in owners]
        if any(interval in off for off in world.off_roster.values()) or None in outcomes:
            agreed = None
        elif all(it.outcome == "cleared" for it in outcomes):
            agreed = [*map(_net, outcomes)]
            assert _loading(world, agreed) < 1 + TOLERANCE, f"{interval} overloads the line"
        elif agreed and all(it.absent == (NETWORK,) or it.outcome == "held" for it in outcomes):
            loading = _loading(world, [*map(_net, outcomes)])
            assert loading < 1 + TOLERANCE, f"{interval} loads the line to {loading:.4f}"
            counts["network: held without it"] += any(it.absent for it in outcomes)
        else:
            agreed = None
    return counts


def _loading(world, powers):
    """By a power flow of the scenario itself, which knows nothing of the negotiation."""
    case = case_of(world.scenario)
    wires = Wires.of(case, world.scenario.market.network)
    return np.nanmax(linearise(wires, np.array([powers]), reactive_of(case)).loading)
