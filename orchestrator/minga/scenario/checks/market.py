"""Checks that the market's rules suit its participants, and each other."""

from collections.abc import Iterator

from minga.faults import Fault, quote
from minga.scenario.checks.context import CheckContext
from minga.scenario.own import length_faults, takes_events
from minga_broker.schema import format_duration


def someone_takes_part(context: CheckContext) -> Iterator[Fault]:
    if not context.draft.participants and context.is_whole("participants"):
        yield Fault(("participants",), "there are no participants", "Add one, with its devices")


def profiles_are_equally_long(context: CheckContext) -> Iterator[Fault]:
    lengths = context.draft.profile_lengths()
    return length_faults(
        {("participants", owner, "devices", name, field): n for (owner, name, field), n in lengths}
    )


def price_cap_is_known(context: CheckContext) -> Iterator[Fault]:
    draft = context.draft
    settled = context.is_whole("participants") and context.is_whole("market", "price_cap")
    needed = draft.market.mechanism == "p2p" and context.is_whole("market", "mechanism")
    if needed and settled and draft.participants and draft.price_cap is None:
        yield Fault(
            ("market", "price_cap"),
            "no device has a positive cost, value or valuation to derive the price cap from",
            "Set market.price_cap to the price at which all load is shed",
        )


def floor_is_under_the_cap(context: CheckContext) -> Iterator[Fault]:
    floor, cap = context.draft.market.price_floor, context.draft.price_cap
    is_known = context.is_whole("participants") and context.is_whole("market", "price_cap")
    if floor is not None and cap and is_known and not -cap <= floor <= cap / 2:
        yield Fault(
            ("market", "price_floor"),
            f"the floor of {floor:g} is not between minus the price cap and half of it ({cap:g})",
            "Set it to 0, or raise market.price_cap",
        )


def relaxed_is_as_published(context: CheckContext) -> Iterator[Fault]:
    market = context.draft.market
    if market.method != "relaxed":
        return
    instead = "or use the method adaptive"
    if market.relaxed is None and context.is_whole("market", "relaxed"):
        problem = "the method relaxed needs gains that are tuned to the scenario"
        yield Fault(("market", "relaxed"), problem, f"Give them in market.relaxed, {instead}")
    if market.graph != "full":
        problem = "the method relaxed works on the full graph only"
        yield Fault(("market", "graph"), problem, f"Set graph: full, {instead}")
    if market.fee:
        yield Fault(("market", "fee"), "the method relaxed has no fees", f"Remove it, {instead}")
    for name, member in context.draft.participants.items():
        if any(member.preferences.values()):
            problem = "the method relaxed has no preferences"
            yield Fault(("participants", name, "preferences"), problem, f"Remove them, {instead}")


def live_timing_fits(context: CheckContext) -> Iterator[Fault]:
    market = context.draft.market
    if not context.is_whole("market", "interval") or not context.is_whole("market", "live", "lead"):
        return
    lead = market.lead
    if lead > market.interval:
        yield Fault(
            ("market", "live", "lead"),
            f"the lead of {format_duration(lead)} is longer than the interval of "
            f"{format_duration(market.interval)}",
            "Shorten it, so that one negotiation ends before the next opens",
        )
    if market.live.patience and market.live.patience >= lead:
        yield Fault(
            ("market", "live", "patience"),
            f"the patience of {format_duration(market.live.patience)} is not under the lead of "
            f"{format_duration(lead)}",
            "Shorten it, so that time is left to clear without a silent neighbour",
        )


def events_need_spot(context: CheckContext) -> Iterator[Fault]:
    draft = context.draft
    if (
        draft.events
        and draft.market.mechanism != "spot"
        and context.is_whole("market", "mechanism")
    ):
        yield Fault(
            ("events",),
            "only the spot mechanism takes events at the top level",
            "Move them into a study under plant.studies, or set market.mechanism: spot",
        )
    for index, event in enumerate(draft.events):
        place = ("events", index, "device")
        yield from context.device_exists(place, event.device)
        device = context.device_at(event.device)
        if device and not takes_events(device):
            problem = f"{quote(event.device)} is a {device.type}, which an event cannot change"
            yield Fault(place, problem, "Name a load or a generator")
