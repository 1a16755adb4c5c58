"""Checks that a market with `market.network` has wires that it can negotiate over."""

from collections.abc import Iterator

from minga.extras import has_extra, needs_extra
from minga.faults import Fault, quote
from minga.scenario.checks.context import CheckContext
from minga.scenario.sections import Draft, split_address
from minga_dispatch.opf.network import Network, Terminal
from minga_dispatch.opf.topology import groups

_PLACE = "market", "network"
_INSTEAD = "or remove market.network"


def market_can_take_the_network(context: CheckContext) -> Iterator[Fault]:
    draft, market = context.draft, context.draft.market
    if market.network is None:
        return
    if market.mechanism == "spot":
        problem = "the spot mechanism trades in turns, and has no price that a line could part"
        yield Fault(_PLACE, problem, f"Set market.mechanism: p2p, {_INSTEAD}")
    elif market.method == "relaxed":
        problem = "the method relaxed is as published, and that has no network"
        yield Fault(_PLACE, problem, f"Use the method adaptive, {_INSTEAD}")
    if not has_extra("dispatch"):
        problem, _, remedy = needs_extra("dispatch", "a market on a network").partition(". ")
        yield Fault(_PLACE, problem, remedy)
    if not context.is_whole("network"):
        return
    if draft.network is None:
        problem = "there is no section network to negotiate over"
        yield Fault(_PLACE, problem, f"Add it, with buses and lines, {_INSTEAD}")
    elif draft.network.loss_formula:
        problem = "a loss_formula has no buses to price and no lines to limit"
        yield Fault(("network", "loss_formula"), problem, f"Give buses and lines, {_INSTEAD}")
    elif context.is_whole("participants"):
        yield from _everyone_is_reached(draft, draft.network)


def terminals_are_the_networks(context: CheckContext) -> Iterator[Fault]:
    for name, member in context.draft.participants.items():
        if member.terminals:
            problem = "a scenario gives reactive power in its section network"
            yield Fault(("participants", name, "terminals"), problem, "Move it to network.devices")


def _everyone_is_reached(draft: Draft, network: Network) -> Iterator[Fault]:
    """There is one market, so there must be one grid, and a source that sets its voltage."""
    places = {name: place for place, name in enumerate(network.buses)}
    ends = [(each.from_, each.to) for each in network.lines]
    ends += [(each.from_, each.to) for each in network.transformers]
    homes = {name: it.bus for name, it in draft.participants.items() if it.bus and it.bus in places}
    if not homes or any(end not in places for pair in ends for end in pair):
        return
    island = groups(len(places), ((places[start], places[end]) for start, end in ends))
    terminals = {split_address(address): it for address, it in network.devices.items()}
    sources = [
        homes[owner]
        for owner, name, device in draft.devices()
        if owner in homes
        and terminals.get((owner, name), Terminal()).regulates(device, network.buses[homes[owner]])
    ]
    if not sources:
        problem = "no source sets the network's voltage"
        remedy = "Mark a source's bus as the slack, and give that source no fixed reactive power"
        yield Fault(_PLACE, problem, remedy)
        return
    head = max(sources, key=lambda bus: network.buses[bus].slack)
    for name, bus in homes.items():
        if island[places[bus]] != island[places[head]]:
            problem = f"no line leads from the bus {quote(bus)} to the source at {quote(head)}"
            remedy = f"Add the missing line, or move {quote(name)} to another bus"
            yield Fault(("participants", name, "bus"), problem, remedy)
