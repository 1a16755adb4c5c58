"""Reads a run's results, which are audited when they are first asked for their audit."""

from os import PathLike
from pathlib import Path

from minga.record.database import LEDGER_NAME, snapshot, stored_info
from minga.results.alternative_rows import Alternatives
from minga.results.audit_rows import Audit
from minga.results.model import Results
from minga.results.reading import read_tables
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
        window = Window.between(info, start, end)
        return read_tables(database, ledger, info, window, most_readings, _audit, _alternatives)


def _audit(results: Results) -> Audit | None:
    from minga.audit.gap import audit_of  # it loads the whole reader of scenarios

    return audit_of(results)


def _alternatives(results: Results) -> Alternatives:
    from minga.audit.alternatives import alternatives_of

    return alternatives_of(results)
