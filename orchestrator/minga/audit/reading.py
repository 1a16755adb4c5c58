"""Reads a run's results, which are audited when they are first asked for their audit."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from minga.record.database import LEDGER_NAME, snapshot, stored_info
from minga.results.alternative_rows import Alternatives
from minga.results.audit_rows import Audit
from minga.results.model import Results
from minga.results.period import PeriodChoice
from minga.results.reading import read_tables
from minga.results.window import Moment, Window
from minga_broker.runtime.garbage import rare_collections

MOST_READINGS = 20_000
PERIODS = "periods"
"""The folder, among the results, that holds one for each billing period."""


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
    ledger = _ledger_of(path)
    with snapshot(ledger) as database, rare_collections():
        info = stored_info(database, ledger)
        window = Window.between(info, start, end)
        return read_tables(database, ledger, info, window, most_readings, _audit, _alternatives)


def read_period(path: Path, choice: PeriodChoice, out: Path | None) -> Results:
    """A billing period, or with none the whole run, whose files are to go to `out`."""
    ledger = _ledger_of(path)
    with snapshot(ledger) as database, rare_collections():
        info = stored_info(database, ledger)
        period = choice.period_in(database, info)
        window = period.window if period else Window()
        found = read_tables(database, ledger, info, window, MOST_READINGS, _audit, _alternatives)
    if period is None:
        return replace(found, _out=out)
    out, warnings = out or ledger.parent / PERIODS / period.name, period.warnings + found.warnings
    return replace(found, warnings=warnings, _period=period, _out=out)


def _ledger_of(path: str | PathLike[str]) -> Path:
    given = Path(path).expanduser().absolute()
    return given if given.is_file() or given.name == LEDGER_NAME else given / LEDGER_NAME


def _audit(results: Results) -> Audit | None:
    from minga.audit.gap import audit_of  # it loads the whole reader of scenarios

    return audit_of(results)


def _alternatives(results: Results) -> Alternatives:
    from minga.audit.alternatives import alternatives_of

    return alternatives_of(results)
