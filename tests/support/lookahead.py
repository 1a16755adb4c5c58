"""Runs under a lookahead, and what they really dispatched in the form of a commitment plan."""

from collections import defaultdict
from types import SimpleNamespace

import minga
from commitment.checker import Checker
from minga.launch.run_config import make_run_config
from minga.network.process import assemble_network
from minga_agent.journal.base import MemoryJournal
from minga_agent.process import assemble
from minga_broker.messages.records import Costs, IntervalEnded, Planned
from minga_broker.runtime.local import run_locally

SLACK = 5e-4
"""Of the largest power. A negotiated plan holds its reserve and balance to a tolerance."""


def with_lookahead(document, lookahead="24h", **market):
    if not isinstance(document, dict):
        document = document.model_dump(mode="json", exclude_unset=True, by_alias=True)
    market = document.get("market", {}) | {"lookahead": lookahead} | market
    return minga.parse_scenario(document | {"market": market})


class Negotiated:
    """The market of a scenario with true forecasts, run on the production cores alone."""

    def __init__(self, scenario):
        self.scenario, config = scenario, make_run_config(scenario, live=False)
        public = config.public.model_copy(update={"control": None})
        journals = {name: MemoryJournal(name) for name in config.participants}
        cores = [
            assemble(public.for_agent(name, own), journals[name])
            for name, own in config.participants.items()
        ]
        if config.network:
            cores.append(assemble_network(config.network))
        last = scenario.intervals - 1

        def finished():
            return all(any(o.interval == last for o in it.newest(1)) for it in journals.values())

        run_locally([[core for own in cores for core in (own.trader, own.planner)]], finished)
        self.entries = {name: it.after(0, it.last) for name, it in journals.items()}

    def of(self, kind, name=None):
        owners = self.entries.values() if name is None else [self.entries[name]]
        return [entry for entries in owners for entry in entries if type(entry) is kind]

    @property
    def plans(self):
        """The first participant's."""
        return self.of(Planned, next(iter(self.entries)))

    @property
    def cost(self):
        accounts = self.of(Costs)
        starts = sum(unit.start_cost for it in accounts for unit in it.generators)
        return sum(it.cost for it in accounts) + starts

    def unserved(self):
        """By interval."""
        totals = [0.0] * self.scenario.intervals
        for outcome in self.of(IntervalEnded):
            totals[outcome.interval] += sum(point.unserved for point in outcome.devices)
        return totals

    def powers(self):
        """By interval, and then by device in the scenario's order."""
        rows = [[] for _ in range(self.scenario.intervals)]
        for owner, member in self.scenario.participants.items():
            for outcome in self.of(IntervalEnded, owner):
                given = {point.device: point.power for point in outcome.devices}
                rows[outcome.interval] += [given[name] for name in member.devices]
        return rows

    def check(self):
        """The independent checker of plans, on what the interval market really did."""
        assert {it.outcome for it in self.of(IntervalEnded)} == {"cleared"}
        checker = Checker(self.scenario, self._as_plan())
        checker.slack *= SLACK / 1e-7
        checker.run()

    def _as_plan(self):
        devices, cap = {}, self.scenario.price_cap
        hours, costs = self.scenario.market.interval / 3600, [0.0] * self.scenario.intervals
        for owner in self.entries:
            series = defaultdict(lambda: defaultdict(list))
            for outcome in self.of(IntervalEnded, owner):
                for point in outcome.devices:
                    for field in ("power", "unserved", "spilled", "curtailed", "started", "soc"):
                        series[point.device][field].append(getattr(point, field))
                    series[point.device]["on"].append(point.on is not False)
                    series[point.device]["reserve_up"].append(point.reserve_up or 0.0)
                    series[point.device]["reserve_down"].append(point.reserve_down or 0.0)
            for accounts in self.of(Costs, owner):
                costs[accounts.interval] += accounts.cost
                for unit in accounts.generators:
                    costs[accounts.interval] += unit.start_cost
                    series[unit.device]["litres"].append(unit.litres)
            for name, values in series.items():
                address, kind = (
                    f"{owner}.{name}",
                    self.scenario.participants[owner].devices[name].type,
                )
                devices[address] = SimpleNamespace(address=address, type=kind, **values)
        rows = [
            SimpleNamespace(unserved=unserved, cost=cost + unserved * cap * hours)
            for unserved, cost in zip(self.unserved(), costs, strict=True)
        ]
        return SimpleNamespace(
            **{"intervals": rows, "devices": devices, "interval_seconds": hours * 3600},
            **{"bound": None, "outages": (), "replanned_from": None, "warnings": ()},
        )


def island_day():
    """The bundled day with no fee, and with true forecasts."""
    document = minga.load_scenario("island-day").model_dump(mode="json", exclude_unset=True)
    for owner in document["participants"].values():
        for device in owner["devices"].values():
            device.pop("actual", None)
            device.pop("noise", None)
    return with_lookahead(document, fee=0)


def without_switching(document):
    """Every unit is always on, and may idle."""
    for owner in document["participants"].values():
        for device in owner["devices"].values():
            if device.pop("commitment", None) is not None:
                device["min"] = 0
    return document


def over_the_central_plan(run, gap=1e-3):
    """The share by which a run is dearer. It must pass the checker, and shed no more."""
    plan, hours = minga.solve_commitment(run.scenario, gap=gap), run.scenario.market.interval / 3600
    run.check()
    unserved, peak = sum(run.unserved()), max(row.demand for row in plan.intervals)
    assert unserved <= sum(row.unserved for row in plan.intervals) + 1e-9 * peak, "it sheds more"
    return (run.cost + unserved * hours * run.scenario.price_cap) / plan.cost - 1
