"""A month with errors in the forecasts: peers, one central planner, and load following."""

import contextlib
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from bench import Row, at_most

import minga
from minga_agent.lookahead import negotiator
from minga_agent.lookahead.method.result import DeviceSchedule
from minga_dispatch.commitment.solve import solve
from minga_dispatch.failures import SolveError
from minga_model.devices.base import forecast_seed
from support.islands import island, over_days
from support.lookahead import with_lookahead

SEEDS, DAYS = (5000, 5001, 5002), 30
ERRORS = {"load": 0.1, "pv": 0.25}
GAP, SECONDS = 5e-3, (2.0, 60.0)
"""Of each central plan. It gets the longer time if it finds none in the shorter."""


class CentralPlanner:
    """Stands in for the negotiation of a plan, where one owner holds every device."""

    def __init__(self, name, problem, own_reserve, *_, reactive):
        plan = _solve(problem, problem.needs.up + own_reserve)
        costs = [unit.cost.of_last(unit.high).max() for unit in problem.units]
        self.result = SimpleNamespace(
            schedules={name: _schedule(it) for name, it in plan.schedules.items()},
            prices=dict(zip(("energy", "up", "down"), plan.prices, strict=True)),
            **{"short": {}, "usual_price": float(np.mean(costs)), "is_usable": True},
            imbalance=(),  # so that no plan starts from it
        )

    def offer(self):
        return []

    def agree(self, heard):
        pass


def _solve(problem, reserve):
    """Units that must rest can put the reserve out of reach. It is then waived for their time."""
    problem = replace(problem, resources=tuple(map(_within_bounds, problem.resources)))
    waived = reserve * (np.arange(problem.periods) >= max(it.min_down for it in problem.units))
    for up, seconds in ((reserve, SECONDS[0]), (reserve, SECONDS[1]), (waived, SECONDS[1])):
        with contextlib.suppress(SolveError):
            asked = replace(problem, needs=replace(problem.needs, up=up), may_spill=True)
            return solve(asked, 4, GAP, seconds)
    raise AssertionError("The central planner found no plan.")


def _within_bounds(resource):
    """An owner plans with a margin over `soc_min`, which its battery may have used."""
    if (store := resource.store) is None:
        return resource
    bounds = {
        "soc_min": min(store.soc_min, resource.soc),
        "soc_max": max(store.soc_max, resource.soc),
    }
    return replace(resource, store=store._replace(**bounds))


def _schedule(it):
    power = it.power + it.unserved - it.spilled
    return DeviceSchedule(it.on, power, it.up, it.down, it.unserved, it.spilled, it.soc)


def months(bench):
    for seed in SEEDS:
        document = over_days(island(seed, fuel_curves=True), DAYS, ERRORS)
        document["market"]["price_floor"] = 0
        peers = _operated(bench, with_lookahead(document))
        following = peers.load_following
        yield Row(f"Island {seed}, load following", _figures(following))
        yield Row("  the peers' plans", _figures(peers.run))
        yield at_most(
            "    cost against load following", peers.run.cost / following.cost, 1, "times", ".4f"
        )
        yield at_most("    more unserved", peers.run.unserved - following.unserved, 0, "kWh")
        with patch.object(negotiator, "Planner", CentralPlanner):
            central = _operated(bench, with_lookahead(_under_one_owner(document))).run
        yield Row("  central rolling plans, with the same errors", _figures(central))


def _operated(bench, scenario):
    return minga.run(scenario, bench.folder(), in_process=True, plan_time_limit=None).alternatives


def _under_one_owner(document):
    """Its errors are those of the peers, which their names seed."""
    devices = {}
    for owner, name, device in minga.parse_scenario(document).devices():
        fields = dict(document["participants"][owner]["devices"][name])
        if fields.pop("noise", None):
            actual = device.equipment(forecast_seed(0, owner, name)).actual
            forecast = fields.get("power") or fields["available"]
            fields["actual"] = [actual.at(*each) for each in enumerate(forecast)]
        devices[name] = fields
    return document | {"participants": {"operator": {"devices": devices}}}


def _figures(it):
    return f"{it.cost:,.0f} USD, {it.litres:,.0f} l, {it.unserved:,.0f} kWh unserved"
