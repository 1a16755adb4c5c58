"""A made-up interval on a congested line, as the journals of its three peers hold it.

A mill at the slack bus sells 10 MW to a town and 1 MW of losses to the network, at 10 USD/MWh.
The town's bus is 6 dearer: 2 for losses and 4 for congestion. An interval lasts an hour.
"""

from dataclasses import replace

from minga_broker.core import NETWORK
from minga_broker.messages.records import DevicePower, Verdict
from minga_broker.messages.wires import BindingLimit, BusState, LineState, NetworkTerms, WiresState
from results.journals import ended, run_info

PEERS = {"mill": {"unit": "generator"}, "town": {"load": "load"}, NETWORK: {}}
MILLS = NetworkTerms(11.0, 0.0, 0.0, 0.0, "j", energy_price=10.0)
TOWNS = NetworkTerms(-10.0, 6.0, 2.0, 4.0, "j", energy_price=10.0)
LIMIT = BindingLimit(
    "the limit of line a–b", "line", "a–b", "max", 11.0, 11.0, 3.5, {"town": 4.0}, unit="MVA"
)


def network_info(**changes):
    return run_info(**{"participants": PEERS, "network": "ac", "interval": 3600} | changes)


def mills(interval=0, terms=MILLS, losses=1.0, **changes):
    trades = {"town": (terms.power - losses, 10.0), NETWORK: (losses, 10.0)}
    return ended(interval, {"unit": terms.power}, trades, network=terms, **changes)


def towns(interval=0, terms=TOWNS, unserved=0.0, **changes):
    load, trades = DevicePower("load", terms.power, unserved), {"mill": (terms.power, 10.0)}
    return ended(
        interval, {"load": load}, trades, network=terms, price=10 + terms.charge, **changes
    )


def networks(interval=0, mill=MILLS, town=TOWNS, binding=(LIMIT,), **changes):
    losses = mill.power + town.power
    buses = {
        "a": BusState(1.0, mill.losses, mill.congestion, mill.power, 0.9, 1.1),
        "b": BusState(0.95, town.losses, town.congestion, town.power, 0.9, 1.1),
    }
    lines = {"a–b": LineState(mill.power, mill.power / 11, "a", "b")}
    terms, places = {"mill": mill, "town": town}, {"mill": "a", "town": "b"}
    wires = WiresState(terms, losses, 10.0, buses, lines, [*binding], places)
    return ended(interval, {}, {"mill": (-losses, 10.0)}, wires=wires, **changes)


def journals(interval=0, **changes):
    peers = {"mill": mills, "town": towns, NETWORK: networks}
    return {name: [outcome(interval, **changes)] for name, outcome in peers.items()}


def charge_verdict(peer, status="confirmed", interval=0):
    return Verdict("j", 0, interval, peer, status, is_charge=True)


def without_network(interval=0, agreed=True, unserved=0.0):
    """The two others go on as before, and the mill covers the losses with no trade."""
    away = {"outcome": "partial", "absent": (NETWORK,)}
    mill = mills(interval, MILLS.carried_on(), **away)
    town = towns(interval, TOWNS.carried_on(), unserved, **away)
    del mill.contracts[1:]
    both = {"mill": mill, "town": town}
    return {name: [it if agreed else replace(it, network=None)] for name, it in both.items()}
