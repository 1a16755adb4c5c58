"""A run's failures and warnings, as sentences."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from minga.output.wording import count, interval_spans, listing, number, sentence
from minga.record.info import RunInfo
from minga.record.ledger import Gap
from minga.record.matching import CONTESTED
from minga.results.rows import Action, Dispatch, Interval, StudyResult, Trade

MOST_LISTED = 20
"""Failures or warnings of one kind that are spelled out."""


def held_intervals(intervals: Iterable[Interval]) -> list[str]:
    by_reason = grouped(
        (row.reason or "", row.interval) for row in intervals if row.outcome == "held"
    )
    return capped(
        sentence(f"The market did not clear in {spans}{': ' if reason else ''}{reason}")
        for reason, spans in by_reason
    )


def partial_intervals(intervals: Iterable[Interval]) -> list[str]:
    by_absent = grouped(
        (listing(row.absent) or "some participants", row.interval)
        for row in intervals
        if row.outcome == "partial"
    )
    return capped(f"The market cleared without {names} in {spans}." for names, spans in by_absent)


def missing_intervals(info: RunInfo, intervals: Sequence[Interval], expected: range) -> list[str]:
    if info.intervals is None:
        span = intervals[-1].interval + 1 - intervals[0].interval if intervals else 0
        blank = span - len(intervals)
        return [f"Nobody recorded {count(blank, 'interval')} of this period."] if blank else []
    recorded = {row.interval for row in intervals}
    missing = [each for each in expected if each not in recorded]
    return [f"Nobody recorded {interval_spans(missing)}."] if missing else []


def missing_records(lacking: Iterable[tuple[int, list[str]]]) -> list[str]:
    by_names = grouped((listing(names), interval) for interval, names in lacking)
    return capped(f"There is no record from {names} of {spans}." for names, spans in by_names)


def failed_studies(info: RunInfo, studies: Iterable[StudyResult]) -> list[str]:
    ended = {(row.study, row.law): row.failure for row in studies}
    laws: dict[tuple[str, str], list[str]] = defaultdict(list)
    for study, law in dict.fromkeys([*info.study_runs, *ended]):
        if (failure := ended.get((study, law), "it never ended")) is not None:
            laws[study, failure].append(law)
    return capped(
        sentence(f"The study {study} failed under {listing(names)}: {failure}")
        for (study, failure), names in laws.items()
    )


def unsettled_trades(trades: Iterable[Trade]) -> list[str]:
    statuses = Counter(trade.status for trade in trades)
    lines = []
    if waiting := statuses["unconfirmed"]:
        lines.append(f"Not yet confirmed by both sides: {count(waiting, 'trade')}.")
    if void := statuses["void"]:
        lines.append(f"Void, because the two sides' records differ: {count(void, 'trade')}.")
    return lines


def contested_trades(trades: Iterable[Trade]) -> list[str]:
    contested = [trade for trade in trades if trade.status in CONTESTED]
    by_cause = grouped(dict.fromkeys((_cause(trade), trade.interval) for trade in contested))
    return capped(f"{cause} in {spans}, so nothing is billed for it." for cause, spans in by_cause)


def _cause(trade: Trade) -> str:
    if trade.status == "disputed":
        return f"Disputed: {trade.seller} and {trade.buyer} hold different records of their trade"
    if trade.buyer_power is None:
        return f"Rejected: {trade.buyer} has no record of a sale by {trade.seller}"
    return f"Rejected: {trade.seller} has no record of a purchase by {trade.buyer}"


def untimely_records(withdrawn: Sequence[int], ahead: Sequence[int]) -> list[str]:
    lines = []
    if withdrawn:
        lines.append(
            f"Records of {count(len(withdrawn), 'interval')} were made under a wrong clock, and "
            "are not billed. The ledger keeps them in its table withdrawn."
        )
    if ahead:
        lines.append(
            f"Records of {count(len(ahead), 'interval')} were made before their time by the "
            "grid's clock, and are not billed. Check the hosts' clocks."
        )
    return lines


def unmetered_intervals(intervals: Iterable[Interval], metered: Collection[int]) -> list[str]:
    """Those before the newest reading. Later ones have not been delivered yet."""
    newest = max(metered, default=0)
    lacking = [r.interval for r in intervals if r.interval < newest and r.interval not in metered]
    spans = interval_spans(lacking)
    return [f"The plant did not meter {spans}, so the set-points stand in."] if lacking else []


def dark_intervals(
    info: RunInfo, intervals: Iterable[Interval], metered: Collection[int]
) -> list[str]:
    """Those that an emulated plant delivered with no frequency."""
    dark = [row.interval for row in intervals if row.interval in metered and row.deviation is None]
    if info.live or not info.laws or not dark:
        return []
    return [
        f"Nothing formed the grid in {interval_spans(dark)}, so it was dark: no machine or grid "
        "tie was on line. If a battery's inverter can set the frequency, give it grid_forming."
    ]


def blackouts(actions: Iterable[Action]) -> list[str]:
    """Those of the live grid. A study's blackout is its result, and no fault."""
    return capped(
        f"The grid blacked out at {row.time:%Y-%m-%d %H:%M:%S} UTC: {row.cause}."
        for row in actions
        if row.action == "blackout" and row.study is None
    )


def extreme_prices(
    info: RunInfo, dispatch: Sequence[Dispatch], explained: Collection[tuple[int, str]] = ()
) -> list[str]:
    """The market sheds only near the price cap, and spills only at its lowest price.

    `explained` names the intervals and participants whose shedding the network caused.
    """
    if info.mechanism == "spot":
        return []
    lines, priced = [], [row for row in dispatch if row.price is not None]
    if shed := [row for row in priced if row.has_shed and not _is_in(row, explained)]:
        lines.append(
            f"Demand was shed in {_spans(shed)}, so the price rose to near the cap: "
            f"{number(max(row.price or 0.0 for row in shed))} {info.price_unit}. The bills for "
            "that time follow from market.price_cap, and not from any cost."
        )
    if spilled := [row for row in priced if row.has_spilled]:
        lowest = min(row.price or 0.0 for row in spilled)
        setting = "market.price_floor sets that price"
        if lowest < 0:
            setting = "Buyers were paid to consume. Set market.price_floor to 0 to stop that"
        lines.append(
            f"A surplus was spilled in {_spans(spilled)}, so the price fell to its lowest: "
            f"{number(lowest)} {info.price_unit}. {setting}. A dump_load can burn the surplus."
        )
    return lines


def lost_entries(gaps: Sequence[Gap]) -> list[str]:
    if not gaps:
        return []
    lost = sum(gap.last - gap.first + 1 for gap in gaps)
    sources = listing(list(dict.fromkeys(gap.source for gap in gaps)))
    return [f"The ledger lacks {count(lost, 'record')} from {sources}. Its table gaps says why."]


def _is_in(row: Dispatch, places: Collection[tuple[int, str]]) -> bool:
    return (row.interval, row.participant) in places


def _spans(rows: Iterable[Dispatch]) -> str:
    return interval_spans(sorted({row.interval for row in rows}))


def grouped(pairs: Iterable[tuple[str, int]]) -> list[tuple[str, str]]:
    """Each distinct text with the intervals that share it."""
    groups: dict[str, list[int]] = defaultdict(list)
    for text, interval in pairs:
        groups[text].append(interval)
    return [(text, interval_spans(numbers)) for text, numbers in groups.items()]


def capped(lines: Iterable[str]) -> list[str]:
    listed = list(lines)
    more = len(listed) - MOST_LISTED
    return listed if more <= 0 else [*listed[:MOST_LISTED], f"And {more:,} more of the kind."]
