"""From a ledger to `Results`."""

from os import PathLike
from pathlib import Path
from sqlite3 import Connection

from minga.record.database import LEDGER_NAME, snapshot, stored_info
from minga.record.info import RunInfo
from minga.results import findings, microgrids, outcomes, queries
from minga.results.model import Results, by_interval
from minga.results.rows import Delivery, Dispatch, Interval, Trade
from minga.results.window import Moment, Window
from minga_broker.runtime.garbage import rare_collections

MOST_READINGS = 20_000


def read_results(
    path: str | PathLike[str],
    *,
    start: Moment = None,
    end: Moment = None,
    most_readings: int | None = MOST_READINGS,
) -> Results:
    """Read a run's folder, or its ledger. A recorder may be writing to it meanwhile.

    `start` and `end` are interval numbers or times, and `end` is left out. The live grid's
    readings are merged down to about `most_readings`, or all kept if that is None.
    """
    ledger = Path(path).expanduser().absolute()
    if not ledger.is_file() and ledger.name != LEDGER_NAME:
        ledger /= LEDGER_NAME
    with snapshot(ledger) as database, rare_collections():
        info = stored_info(database, ledger)
        return _read(database, ledger, info, Window.between(info, start, end), most_readings)


def _read(
    database: Connection, ledger: Path, info: RunInfo, window: Window, most_readings: int | None
) -> Results:
    dispatch = tuple(queries.dispatch(database, info, window))
    delivery = tuple(queries.delivery(database, info, window))
    trades = tuple(queries.trades(database, info, window))
    studies = tuple(queries.studies(database, info))
    actions = tuple(queries.actions(database, info, window))
    gaps = tuple(queries.gaps(database))
    intervals, lacking = _judge(database, info, window, dispatch, delivery, trades)
    metered = {row.interval for row in delivery}
    faults = (
        *findings.held_intervals(intervals),
        *findings.missing_intervals(info, intervals, window.expected(info)),
        *findings.missing_records(lacking.items()),
        *findings.failed_studies(info, studies),
    )
    warnings = (
        *findings.blackouts(actions),
        *findings.partial_intervals(row for row in intervals if row.interval not in lacking),
        *findings.unmetered_intervals(intervals, metered),
        *findings.dark_intervals(info, intervals, metered),
        *findings.unsettled_trades(trades),
        *findings.lost_entries(gaps),
    )
    spot = microgrids.records(database, info, window)
    stride = queries.grid_stride(database, window.clocks(info), most_readings)
    return Results(
        ledger=ledger,
        info=info,
        intervals=tuple(intervals),
        dispatch=dispatch,
        trades=trades,
        studies=studies,
        traces=tuple(queries.traces(database, info)),
        grid=tuple(queries.grid(database, window.clocks(info), stride)),
        gaps=gaps,
        failures=() if info.live else faults,
        warnings=faults + warnings if info.live else warnings,
        delivery=delivery,
        costs=tuple(queries.costs(database, window)),
        actions=actions,
        window=window,
        grid_stride=stride,
        microgrids=tuple(microgrids.states(database, window, spot, dispatch)),
        events=tuple(microgrids.event_log(info, spot)),
        _spot_records=spot,
    )


def _judge(
    database: Connection,
    info: RunInfo,
    window: Window,
    dispatch: tuple[Dispatch, ...],
    delivery: tuple[Delivery, ...],
    trades: tuple[Trade, ...],
) -> tuple[list[Interval], dict[int, list[str]]]:
    """Each interval's row, and those whose record of an interval is missing."""
    agreed, metered, traded = by_interval(dispatch), by_interval(delivery), by_interval(trades)
    deviations = queries.deviations(database, window)
    intervals, lacking = [], {}
    for number, endings in queries.endings(database, window):
        rows, made = metered.get(number) or agreed.get(number, []), traded.get(number, [])
        deviation = deviations.get(number)
        intervals.append(outcomes.judge_interval(info, number, endings, rows, made, deviation))
        if names := outcomes.unrecorded(outcomes.roster(info, endings, made), endings):
            lacking[number] = names
    return intervals, lacking
