"""What a mechanism writes into an outcome of the flows that go on without a trade."""

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga_agent.journal.base import MemoryJournal
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.method import Clearing
from minga_agent.timetable import Timetable
from minga_agent.trading.mechanism import PeerToPeer
from minga_broker.core import NETWORK
from minga_broker.messages.records import Contract, DevicePower, IntervalEnded, Progress
from network.peer_grid import clear, valley


def mechanism_of(name, model, journal):
    run = make_run_config(minga.parse_scenario(valley(model)), live=True)
    config = run.public.for_agent(name, run.participants[name])
    return PeerToPeer(config, Schedule.of(config.rules, None), journal, Timetable())


def ended(interval, sold, absent=(), revision=0):
    head = "", 0, interval, "partial" if absent else "cleared", absent, None
    contracts = [Contract(peer, power, 0.2, "") for peer, power in sold.items()]
    devices = [DevicePower("d", sum(sold.values()))]
    outcome = IntervalEnded(*head, 1, 0.0, 0.2, devices, contracts, Progress([], [], []))
    outcome.revision = revision
    return outcome


def applied(mechanism, outcome):
    mechanism.apply(outcome, Clearing(outcome.price, outcome.devices, {}), None)
    return outcome


def test_an_interval_counts_what_it_was_negotiated_with_though_the_last_is_revised_meanwhile():
    head = mechanism_of("head", None, MemoryJournal("head"))
    head.position(0)
    applied(head, ended(0, {"mill": 40, "town": 100}))

    negotiated = head.position(1).flows.sold
    assert head.position_again(0, may_start=True)
    head.revise(ended(0, {"mill": 40, "town": 70}, revision=1))
    outcome = applied(head, ended(1, {"mill": 40}, absent=("town",)))

    assert outcome.counted == {"town": negotiated["town"]} == {"town": 100}


@pytest.mark.parametrize("model", ["dc", None])
def test_terms_with_the_network_are_kept_only_while_the_market_has_one(model):
    journal = MemoryJournal("head")
    journal.append(clear(valley("dc"))[0]["head"])
    head = mechanism_of("head", model, journal)
    head.position(1)
    outcome = applied(head, ended(1, {"mill": 40}, absent=(NETWORK,) if model else ()))
    assert outcome.network.kept if model else outcome.network is None
