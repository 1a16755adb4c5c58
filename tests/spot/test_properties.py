"""Purchases against an independent optimum, sellers' bounds, and the order of arrival."""

import random
from collections import Counter

import highspy
import numpy as np
import pytest

from minga.launch.run_config import make_run_config
from minga_agent.journal.base import MemoryJournal
from minga_agent.process import assemble
from minga_broker.messages.codec import decode, encode
from minga_broker.messages.market import SpotOffer
from minga_broker.messages.records import IntervalEnded, SpotRecord
from minga_broker.runtime.local import Router
from support.microgrids import microgrid, offered, random_microgrids, spot_scenario


def play(scenario, order=None, tamper=lambda sender, message: message):
    """Each microgrid's outcomes and records. With `order`, envelopes come shuffled and repeated."""
    plan = make_run_config(scenario, live=False)
    journals = {name: MemoryJournal(name) for name in plan.participants}
    cores = [
        assemble(plan.public.for_agent(n, it), journals[n])[0]
        for n, it in plan.participants.items()
    ]
    router, mail = Router(cores), []
    for now in range(1, 10_000):
        if all(len(it.newest(99)) == plan.public.intervals for it in journals.values()):
            break
        mail += [(core.name, *envelope) for core in cores for envelope in core.wake(now)]
        while mail:
            place = order.randrange(len(mail)) if order else 0
            is_repeated = order and order.random() < 0.1
            sender, receiver, message = mail[place] if is_repeated else mail.pop(place)
            for core in router.readers(sender, receiver, message):
                envelopes = core.receive(sender, tamper(sender, message), now)
                mail += [(core.name, *envelope) for envelope in envelopes]
    return [
        {
            name: [entry for entry in it.after(0, it.last) if isinstance(entry, kind)]
            for name, it in journals.items()
        }
        for kind in (IntervalEnded, SpotRecord)
    ]


def bounded_optimum(need, sellers):
    """The least cost an hour and its powers, by HiGHS's quadratic programming."""
    spares, a, b = np.array(sellers).T
    solver, count = highspy.Highs(), len(sellers)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("qp_regularization_value", 1e-12)
    columns = np.arange(count + 1, dtype=np.int32)
    solver.addVars(count, np.zeros(count), spares / need)
    solver.changeColsCost(count, columns[:-1], b)
    solver.addRow(1, 1, count, columns[:-1], np.ones(count))
    if a.any():
        solver.passHessian(count, count, 1, columns, columns[:-1], 2 * a * need)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return need * solver.getObjectiveValue(), need * np.array(solver.getSolution().col_value)


class Replay:
    """Follows the event log with the documented equations, and judges each turn."""

    def __init__(self, scenario):
        self.terms = {name: it.spot for name, it in scenario.participants.items()}
        self.sold, self.seen, self.now = Counter(), Counter(), {}

    def exports(self, seller, without=None):
        return sum(p for (s, buyer), p in self.sold.items() if s == seller and buyer != without)

    def limit(self, name):
        return self.terms[name].usable * self.now[name].levels["plant"]

    def state(self, seller, buyer=None):
        load = self.now[seller].levels["load"]
        return offered(self.terms[seller], self.limit(seller), load, self.exports(seller, buyer))

    def purchase(self, buyer, actions):
        own_use = self.now[buyer].levels["load"] * (1 + self.terms[buyer].losses)
        need = max(own_use + self.exports(buyer) - self.limit(buyer), 0.0)
        states = {name: self.state(name, buyer) for name in self.terms if name != buyer}
        self.seen["a seller buys"] += self.exports(buyer) > 0
        for action in actions:
            spare, a, b = states[action.subject]
            assert action.power <= spare * (1 + 1e-9), "a seller is oversold"
            assert not action.power or action.price == pytest.approx(a * action.power + b)
            self.sold[action.subject, buyer] = action.power
        taken = [self.sold[name, buyer] for name in states]
        available = sum(spare for spare, _, _ in states.values())
        assert sum(taken) == pytest.approx(min(need, available), rel=1e-8, abs=1e-9 * own_use)
        if 1e-6 * own_use < need < available * (1 - 1e-6):
            cost, powers = bounded_optimum(need, list(states.values()))
            paid = sum(action.power * action.price for action in actions if action.power)
            assert paid == pytest.approx(cost, rel=1e-7)
            if all(a for spare, a, _ in states.values() if spare):  # else several are optimal
                assert taken == pytest.approx(powers, abs=1e-5 * need)
            self.seen["optimum"] += 1
            self.seen["at a bound"] += any(
                p == it[0] > 0 for p, it in zip(taken, states.values(), strict=True)
            )

    def interval(self, records, outcomes):
        self.now, turns = records, {}
        for name, record in records.items():
            self.seen.update(action.kind for action in record.log)
            for action in (it for it in record.log if it.kind in ("purchase", "default")):
                turns.setdefault((action.round, name, action.kind), []).append(action)
        assert len({number for number, _, _ in turns}) == len(turns), "two share one turn"
        for (_, name, kind), actions in sorted(turns.items()):
            if kind == "purchase":
                self.purchase(name, actions)
            else:
                assert self.exports(name) > self.limit(name)
                for action in actions:
                    self.sold[name, action.subject] = action.power
        for name, outcome in outcomes.items():
            self.closes(name, outcome)
        if any(it.unserved for outcome in outcomes.values() for it in outcome.devices):
            assert not any(self.state(name)[0] for name in records), "shed beside spare"

    def closes(self, name, outcome):
        net = {peer: self.sold[name, peer] - self.sold[peer, name] for peer in self.terms}
        assert {it.peer: it.power for it in outcome.contracts} == {
            n: p for n, p in net.items() if p
        }
        dust = 1e-8 * (self.limit(name) + sum(map(abs, net.values())) + self.now[name].load)
        assert sum(net.values()) <= self.limit(name) + dust, "a seller is oversold"
        assert outcome.devices[0].power <= self.limit(name)
        assert sum(it.power for it in outcome.devices) == pytest.approx(sum(net.values()), abs=dust)


def test_every_purchase_is_the_bounded_optimum_and_no_seller_is_oversold():
    seen = Counter()
    for seed in range(120):
        scenario = spot_scenario(random_microgrids(seed, steps=6))
        (outcomes, records), replay = play(scenario), Replay(scenario)
        for interval in range(len(records["m0"])):
            replay.interval(*({n: it[n][interval] for n in it} for it in (records, outcomes)))
        seen += replay.seen
    print(dict(seen))
    rare = ("optimum", "at a bound", "a seller buys", "default", "abort")
    assert min(seen[each] for each in rare) >= 20
    assert not seen["lapse"]


def essence(outcomes, records):
    deals = {n: [(o.price, o.devices, o.contracts) for o in own] for n, own in outcomes.items()}
    return deals, {name: [record.log for record in own] for name, own in records.items()}


def test_the_order_of_arrival_changes_nothing_to_the_last_bit():
    for seed in range(25):
        scenario = spot_scenario(random_microgrids(seed, steps=4))
        expected = essence(*play(scenario))
        for shuffle in range(3):
            assert essence(*play(scenario, random.Random(shuffle))) == expected, (seed, shuffle)


def test_a_seller_does_not_confirm_more_than_it_offered():
    def greedy(sender, message):
        if isinstance(message, SpotOffer) and sender == "b" and message.power:
            message = decode(encode(message), "peer")
            message.power, message.price = -200.0, 0.4 + 0.01 + 0.05 * 200 / 80
        return message

    scenario = spot_scenario({"a": microgrid(100, 20), "b": microgrid(0, 30)}, max_rounds=20)
    outcomes, _ = play(scenario, tamper=greedy)
    assert [(it.outcome, it.contracts) for it in outcomes["a"]] == [("held", [])]
    assert "spot" in outcomes["a"][0].reason


def test_each_is_handed_only_its_own_events():
    grids = {"a": microgrid(100, 20), "b": microgrid(0, 30)}
    grids["b"]["events"] = [{"at": "2h", "device": "load", "change": 7}]
    plan = make_run_config(spot_scenario(grids, ("1h", "a.plant", -5)), live=False)
    own = {n: [(it.device, it.change) for it in p.events] for n, p in plan.participants.items()}
    assert own == {"a": [("plant", -5)], "b": [("load", 7)]}
    assert plan.public.instants == (0, 3600, 7200, 10800)
