"""Judges each interval from what the participants and the plant recorded."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from statistics import median

from minga.record.info import RunInfo
from minga.results.queries import ParticipantOutcome
from minga.results.rows import Delivery, Dispatch, Interval, Trade
from minga_broker.core import NETWORK
from minga_broker.messages.records import Outcome, PlanStatus

_WORST_FIRST: tuple[PlanStatus, ...] = "none", "kept", "current"


def mean_price(trades: Iterable[Trade], info: RunInfo | None = None) -> float | None:
    """The price weighted by volume. Only trades that are billed, or only watched, count.

    `info` gives the lengths, where the trades are of several intervals.
    """
    made = [trade for trade in trades if trade.is_billed or trade.status == "watched"]
    volumes = [trade.power for trade in made]
    if info is not None and info.instants:
        volumes = [trade.power * info.hours(trade.interval) for trade in made]
    worth = sum(volume * trade.price for volume, trade in zip(volumes, made, strict=True))
    return worth / sum(volumes) if any(volumes) else None


def judge_interval(
    info: RunInfo,
    number: int,
    endings: Sequence[ParticipantOutcome],
    dispatch: Sequence[Dispatch | Delivery],
    trades: Sequence[Trade],
    deviation: float | None,
) -> Interval:
    """The market's outcome: `cleared` only if everyone says so, `held` only if nobody cleared."""
    members = roster(info, endings, trades)
    outcome = _outcome(members, endings)
    reasons = Counter(ending.reason for ending in endings if ending.reason)
    return Interval(
        interval=number,
        start=info.start_of(number),
        outcome=outcome,
        rounds=max(ending.rounds for ending in endings),
        price=mean_price(trades),
        unserved=sum((row.unserved for row in dispatch), 0.0),
        seconds=max(ending.seconds for ending in endings),
        spilled=sum((row.spilled for row in dispatch), 0.0),
        absent=() if outcome == "cleared" else _absent(members, endings, outcome),
        reason=reasons.most_common(1)[0][0] if reasons else None,
        curtailed=sum((row.curtailed for row in dispatch), 0.0),
        deviation=deviation,
        length=info.length(number),
        reserve_up_price=_agreed(ending.reserve_up_price for ending in endings),
        reserve_down_price=_agreed(ending.reserve_down_price for ending in endings),
        plan=_plan_status(endings),
        plan_from=max((it.plan_from for it in endings if it.plan_from is not None), default=None),
    )


def losses_in(
    interval: Interval,
    agreed: Sequence[Dispatch],
    metered: Sequence[Delivery],
    recorded: float | None,
) -> float | None:
    """The wires have no meter. They take what all meters leave over, or else what was `recorded`.

    If the network recorded nothing, they take what the set-points leave over, if all agree.
    """
    if metered:
        is_whole = {it.participant for it in agreed} <= {it.participant for it in metered}
        return sum(it.power for it in metered) if is_whole else recorded
    if recorded is None and set(interval.absent) <= {NETWORK}:
        return sum(it.power for it in agreed)
    return recorded


def roster(
    info: RunInfo, endings: Sequence[ParticipantOutcome], trades: Sequence[Trade]
) -> Collection[str]:
    """Who belonged to an interval. One that came or went did so only if a record names it."""
    if not info.transient:
        return info.participants
    named = {name for ending in endings for name in (ending.participant, *ending.absent)}
    named.update(name for trade in trades for name in (trade.seller, trade.buyer))
    away = set(info.transient) - named
    return [name for name in info.participants if name not in away]


def unrecorded(members: Collection[str], endings: Sequence[ParticipantOutcome]) -> list[str]:
    """Participants that took part, as far as the others know, but whose record is missing."""
    if len(endings) == len(members):
        return []
    known = {name for ending in endings for name in (ending.participant, *ending.absent)}
    return [name for name in members if name not in known]


def _agreed(prices: Iterable[float | None]) -> float | None:
    """The participants' own prices differ by the negotiation's tolerance."""
    given = [price for price in prices if price is not None]
    return median(given) if given else None


def _plan_status(endings: Sequence[ParticipantOutcome]) -> PlanStatus | None:
    statuses = {ending.plan for ending in endings}
    return next((it for it in _WORST_FIRST if it in statuses), None)


def _outcome(members: Collection[str], endings: Sequence[ParticipantOutcome]) -> Outcome:
    outcomes = {ending.outcome for ending in endings}
    if outcomes == {"held"}:
        return "held"
    is_whole = outcomes == {"cleared"} and len(endings) == len(members)
    return "cleared" if is_whole else "partial"


def _absent(
    members: Collection[str], endings: Sequence[ParticipantOutcome], outcome: Outcome
) -> tuple[str, ...]:
    """Whoever was left out by anyone, has no record, or held while others cleared."""
    present = {e.participant for e in endings if e.outcome != "held" or outcome == "held"}
    present.difference_update(*(ending.absent for ending in endings))
    return tuple(name for name in members if name not in present)
