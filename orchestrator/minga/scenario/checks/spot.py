"""Checks that a scenario asks nothing of the spot mechanism that it would have to ignore."""

from collections import defaultdict
from collections.abc import Iterator

from minga.faults import Fault, Place, quote
from minga.scenario.checks.context import CheckContext
from minga.scenario.instants import placed_events
from minga.scenario.own import OR_P2P, microgrid_faults, takes_events
from minga_broker.schema import format_duration


def spot_can_run_it(context: CheckContext) -> Iterator[Fault]:
    draft, market = context.draft, context.draft.market
    is_spot = market.mechanism == "spot"
    for name, member in draft.participants.items():
        if context.is_whole("participants", name) and context.is_whole("market", "mechanism"):
            yield from microgrid_faults(member, is_spot, ("participants", name))
    if not is_spot:
        return
    if market.graph != "full":
        problem = "under the spot mechanism every microgrid can buy from every other"
        yield Fault(("market", "graph"), problem, f"Remove it, {OR_P2P}")
    if market.fee:
        yield Fault(("market", "fee"), "the spot mechanism has no fees", f"Remove it, {OR_P2P}")
    if market.make_whole:
        problem = "the spot mechanism pays no generator for its losses"
        yield Fault(("market", "make_whole"), problem, f"Remove it, {OR_P2P}")
    if market.price_floor is not None:
        problem = "under the spot mechanism sellers set the prices, and no floor applies"
        yield Fault(("market", "price_floor"), problem, f"Remove it, {OR_P2P}")
    if draft.plant is not None:
        yield Fault(("plant",), "the spot mechanism drives no plant", f"Remove it, {OR_P2P}")
    yield from _events_fit(context)


def _events_fit(context: CheckContext) -> Iterator[Fault]:
    draft = context.draft
    end = draft.intervals * draft.market.interval
    is_known = context.is_whole("market", "interval") and context.is_whole("participants")
    steps: dict[str, list[tuple[float, float, Place]]] = defaultdict(list)
    for place, owner, event in placed_events(draft):
        steps[f"{owner}.{event.device}"].append((event.at, event.change, place))
        if is_known and draft.intervals > 1 and round(event.at, 6) >= round(end, 6):
            problem = f"this is not before the end of the profiles, at {format_duration(end)}"
            yield Fault((*place, "at"), problem, "Move it earlier, or lengthen the profiles")
    for address, changes in steps.items() if context.is_whole("events") else ():
        if (device := context.device_at(address)) and takes_events(device):
            yield from _stays_positive(address, device.largest_power, changes)


def _stays_positive(
    address: str, highest: float, changes: list[tuple[float, float, Place]]
) -> Iterator[Fault]:
    """Of the changes at one instant the rises count first, since only their sum matters."""
    level = highest
    for _, change, place in sorted(changes, key=lambda each: (each[0], -each[1])):
        if (level := level + change) < -1e-9 * abs(change):
            problem = f"this takes {quote(address)} to {level:g}, which is below 0"
            yield Fault((*place, "change"), problem, "Make the change smaller")
            return
