"""From a ledger to `Results`."""

from os import PathLike
from pathlib import Path
from sqlite3 import Connection

from minga.record.database import LEDGER_NAME, snapshot, stored_info
from minga.results import outcomes, queries
from minga.results.model import Results, rows_of


def read_results(path: str | PathLike[str]) -> Results:
    """Read a run's folder, or its ledger. A recorder may be writing to it meanwhile."""
    ledger = Path(path).expanduser().absolute()
    if not ledger.is_file() and ledger.name != LEDGER_NAME:
        ledger /= LEDGER_NAME
    with snapshot(ledger) as database:
        return _read(database, ledger)


def _read(database: Connection, ledger: Path) -> Results:
    info = stored_info(database, ledger)
    dispatch = tuple(queries.dispatch(database, info))
    trades = tuple(queries.trades(database, info))
    studies = tuple(queries.studies(database, info))
    gaps = tuple(queries.gaps(database))
    intervals, lacking = [], []
    for number, endings in queries.endings(database):
        rows = rows_of(dispatch, number), rows_of(trades, number)
        intervals.append(outcomes.judge_interval(info, number, endings, *rows))
        if names := outcomes.unrecorded(outcomes.roster(info, endings, rows[1]), endings):
            lacking.append((number, names))
    faults = (
        *outcomes.held_intervals(intervals),
        *outcomes.missing_intervals(info, intervals),
        *outcomes.missing_records(lacking),
        *outcomes.failed_studies(info, studies),
    )
    incomplete = {number for number, _ in lacking}
    warnings = (
        *outcomes.partial_intervals(row for row in intervals if row.interval not in incomplete),
        *outcomes.unsettled_trades(trades),
        *outcomes.lost_entries(gaps),
    )
    return Results(
        ledger=ledger,
        info=info,
        intervals=tuple(intervals),
        dispatch=dispatch,
        trades=trades,
        studies=studies,
        traces=tuple(queries.traces(database, info)),
        grid=tuple(queries.grid(database)),
        gaps=gaps,
        failures=() if info.live else faults,
        warnings=faults + warnings if info.live else warnings,
    )
