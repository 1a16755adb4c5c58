"""Puerto Carreño live, as separate `minga` commands on brokers of the test's own."""

import json
import sqlite3
from contextlib import closing

import pytest

import minga as api
from minga_broker.messages.codec import decode
from support.processes import minga, wait_for
from support.right_values import PUERTO_CARRENO

NAMES = ("biomass", "mg1", "mg2", "mg3")


class LiveGrid:
    """`market` and `field` are lists of URLs. `steady` keeps the loads of interval 2 throughout."""

    def __init__(self, processes, market, field=(), interval="3s", patience="1s", steady=False):
        text = api.example_path("live").read_text(encoding="utf-8")
        timing = f"interval: {interval}\n  live: {{patience: {patience}}}"
        text = text.replace("interval: 20s", timing)
        self.processes = processes
        self.scenario = processes.folder / "grid.yaml"
        self.scenario.write_text(
            text.replace("[0.8, 1.0, 1.3]", "1.3") if steady else text, "utf-8"
        )
        self.out = processes.folder / "results"
        self._steady = steady
        self._brokers = [f"--broker={url}" for url in market] + [
            f"--field-broker={u}" for u in field
        ]

    def start(self, *names):
        for name in names:
            if name in ("plant", "record"):
                self.processes.start(name, name, self.scenario, *self._brokers)
            else:
                self.start_agent(name, name)

    def start_agent(self, label, name, *more, **options):
        arguments = "agent", self.scenario, "--name", name, *self._brokers, *more
        return self.processes.start(label, *arguments, **options)

    def command(self, name, *arguments):
        return minga(name, self.scenario, *arguments, *self._brokers)

    def status(self):
        return json.loads(self.command("status", "--json").stdout)

    def intervals(self):
        try:
            return api.read_results(self.out).intervals
        except api.InputError:  # the recorder has not made its ledger yet
            return ()

    def wait_for_next(self, outcome="cleared", absent=(), after=None):
        """The first interval after `after`, or after the newest so far, that ends like this."""
        if after is None:
            after = max((row.interval for row in self.intervals()), default=-1)

        def find():
            rows = (row for row in self.intervals() if row.interval > after)
            return next((r for r in rows if (r.outcome, r.absent) == (outcome, absent)), None)

        return wait_for(find, f"an interval {outcome} without {absent}")

    def finish(self):
        """Stop everyone cleanly, and check the journals against each other and the ledger."""
        self.wait_for_next()
        wait_for(
            lambda: "unconfirmed" not in {t.status for t in api.read_results(self.out).trades},
            "verdicts",
        )
        settled = self.intervals()[-1].interval
        for name in (*NAMES, "record"):
            assert self.processes.stop(name) == 0, self.processes.log(name)
            assert "Traceback" not in self.processes.log(name)
        results = api.read_results(self.out)
        self._check_prices(results)
        self._check_ledger(results, settled)
        assert (self.out / "report.html").exists()
        return results

    def journal(self, name):
        (path,) = self.processes.folder.glob(f"*/*/**/{name}.journal")
        with closing(sqlite3.connect(path)) as database:
            rows = database.execute("SELECT body FROM entries ORDER BY number").fetchall()
        return [decode(body, "record") for (body,) in rows]

    def _check_prices(self, results):
        for row in results.intervals:
            if row.outcome == "cleared":
                price, _ = PUERTO_CARRENO[2 if self._steady else row.interval % 3]
                assert row.price == pytest.approx(price, rel=1e-4)

    def _check_ledger(self, results, settled):
        sides = {}
        for name in NAMES:
            entries = [entry for entry in self.journal(name) if entry.interval <= settled]
            outcomes = [entry for entry in entries if entry.kind == "interval"]
            contracts = {(o.interval, c.peer): c for o in outcomes for c in o.contracts}
            for verdict in (e for e in entries if e.kind == "verdict" and e.status == "confirmed"):
                contract = contracts[verdict.interval, verdict.peer]
                pair = (name, contract.peer) if contract.power > 0 else (contract.peer, name)
                sides.setdefault((verdict.interval, *pair), set()).add(
                    (abs(contract.power), contract.price)
                )
            recorded = {row.interval for row in results.dispatch if row.participant == name}
            assert {outcome.interval for outcome in outcomes} <= recorded
        confirmed = [t for t in results.trades if t.status == "confirmed" and t.interval <= settled]
        assert len(confirmed) == len(sides) > 0
        assert {(t.interval, t.seller, t.buyer): {(t.power, t.price)} for t in confirmed} == sides
