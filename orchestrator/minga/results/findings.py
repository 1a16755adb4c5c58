"""A run's failures and warnings, as sentences."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from minga.output.wording import count, interval_spans, listing, sentence
from minga.record.info import RunInfo
from minga.record.ledger import Gap
from minga.results.rows import Action, Interval, StudyResult, Trade

MOST_LISTED = 20
"""Failures or warnings of one kind that are spelled out."""


def held_intervals(intervals: Iterable[Interval]) -> list[str]:
    by_reason = _grouped(
        (row.reason or "", row.interval) for row in intervals if row.outcome == "held"
    )
    return _capped(
        sentence(f"The market did not clear in {spans}{': ' if reason else ''}{reason}")
        for reason, spans in by_reason
    )


def partial_intervals(intervals: Iterable[Interval]) -> list[str]:
    by_absent = _grouped(
        (listing(row.absent) or "some participants", row.interval)
        for row in intervals
        if row.outcome == "partial"
    )
    return _capped(f"The market cleared without {names} in {spans}." for names, spans in by_absent)


def missing_intervals(info: RunInfo, intervals: Sequence[Interval], expected: range) -> list[str]:
    if info.intervals is None:
        span = intervals[-1].interval + 1 - intervals[0].interval if intervals else 0
        blank = span - len(intervals)
        return [f"Nobody recorded {count(blank, 'interval')} of this period."] if blank else []
    recorded = {row.interval for row in intervals}
    missing = [number for number in expected if number not in recorded]
    return [f"Nobody recorded {interval_spans(missing)}."] if missing else []


def missing_records(lacking: Iterable[tuple[int, list[str]]]) -> list[str]:
    by_names = _grouped((listing(names), number) for number, names in lacking)
    return _capped(f"There is no record from {names} of {spans}." for names, spans in by_names)


def failed_studies(info: RunInfo, studies: Iterable[StudyResult]) -> list[str]:
    ended = {(row.study, row.law): row.failure for row in studies}
    laws: dict[tuple[str, str], list[str]] = defaultdict(list)
    for study, law in dict.fromkeys([*info.study_runs, *ended]):
        if (failure := ended.get((study, law), "it never ended")) is not None:
            laws[study, failure].append(law)
    return _capped(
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
    return _capped(
        f"The grid blacked out at {row.time:%Y-%m-%d %H:%M:%S} UTC: {row.cause}."
        for row in actions
        if row.action == "blackout" and row.study is None
    )


def lost_entries(gaps: Sequence[Gap]) -> list[str]:
    if not gaps:
        return []
    lost = sum(gap.last - gap.first + 1 for gap in gaps)
    sources = listing(list(dict.fromkeys(gap.source for gap in gaps)))
    return [f"The ledger lacks {count(lost, 'record')} from {sources}. Its table gaps says why."]


def _grouped(pairs: Iterable[tuple[str, int]]) -> list[tuple[str, str]]:
    """Each distinct text with the intervals that share it."""
    groups: dict[str, list[int]] = defaultdict(list)
    for text, number in pairs:
        groups[text].append(number)
    return [(text, interval_spans(numbers)) for text, numbers in groups.items()]


def _capped(lines: Iterable[str]) -> list[str]:
    listed = list(lines)
    more = len(listed) - MOST_LISTED
    return listed if more <= 0 else [*listed[:MOST_LISTED], f"And {more:,} more of the kind."]
