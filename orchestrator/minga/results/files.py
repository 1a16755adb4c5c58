"""Writes the CSV files, the summary and the report of a run."""

import csv
import json
import math
import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import datetime, timedelta
from functools import lru_cache, partial
from itertools import repeat
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import to_json

from minga.audit.rows import AuditedInterval, Move, Violation
from minga.errors import RunError
from minga.record.database import snapshot
from minga.results import queries
from minga.results.audit import audit_summary
from minga.results.comparison import Comparison, comparison_totals
from minga.results.microgrids import LoggedEvent, MicrogridState
from minga.results.model import REPORT_NAME, Results
from minga.results.reading import read_results
from minga.results.rows import Action, Delivery, Dispatch, Interval, Statement, StudyResult, Trade
from minga.results.totals import Totals, add_up
from minga.results.wording import timestamp

SUMMARY_FORMAT = 1
SUMMARY_NAME = "summary.json"

_Rows = Iterable[Sequence[object]]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class CsvFile(NamedTuple):
    """One table of a run. `rows` gives its header first."""

    name: str
    rows: Callable[[Results], _Rows]
    applies: Callable[[Results], object] = lambda results: True


def _audit_file(name: str, kind: type, table: str, needs: str = "intervals") -> CsvFile:
    return CsvFile(
        name,
        lambda it: plain_rows(kind, getattr(it.audit, table)),
        lambda it: it.audit and getattr(it.audit, needs),
    )


def _is_spot(results: Results) -> bool:
    return results.info.mechanism == "spot"


CSV_FILES = (
    CsvFile("intervals.csv", lambda it: plain_rows(Interval, it.intervals)),
    CsvFile("dispatch.csv", lambda it: plain_rows(Dispatch, it.dispatch)),
    CsvFile("trades.csv", lambda it: plain_rows(Trade, it.trades)),
    CsvFile("statements.csv", lambda it: plain_rows(Statement, it.statements)),
    CsvFile(
        "delivery.csv", lambda it: plain_rows(Delivery, it.delivery), lambda it: it.info.metered
    ),
    CsvFile("studies.csv", lambda it: plain_rows(StudyResult, it.studies)),
    CsvFile("frequency.csv", lambda it: _frequency_rows(it)),
    CsvFile("actions.csv", lambda it: plain_rows(Action, it.actions), lambda it: it.actions),
    CsvFile("grid.csv", lambda it: _grid_rows(it), lambda it: it.info.live),
    _audit_file("audit.csv", AuditedInterval, "intervals"),
    _audit_file("audit-violations.csv", Violation, "violations", needs="worst"),
    _audit_file("audit-redispatch.csv", Move, "redispatch", needs="worst"),
    CsvFile("microgrids.csv", lambda it: plain_rows(MicrogridState, it.microgrids), _is_spot),
    CsvFile("events.csv", lambda it: plain_rows(LoggedEvent, it.events), _is_spot),
    CsvFile("comparison.csv", lambda it: plain_rows(Comparison, it.comparison), _is_spot),
)
"""A new table needs only a line here."""

FILE_NAMES = (*(file.name for file in CSV_FILES), SUMMARY_NAME, REPORT_NAME)
"""Every file that `write_results` may make."""


def write_results(directory: str | PathLike[str]) -> Results:
    """Make every result file from a run's ledger. A reader never sees half of one."""
    from minga.report import render_report  # its libraries are slow to load

    results = read_results(directory)
    totals = add_up(results)
    for file in CSV_FILES:
        if file.applies(results):
            write_csv(results.directory / file.name, partial(file.rows, results))
    write_file(results.report, render_report(results, totals).encode())
    write_json(results.directory / SUMMARY_NAME, summary(results, totals))
    return results


def summary(results: Results, totals: Totals | None = None) -> dict[str, Any]:
    """The contents of summary.json."""
    info, totals = results.info, totals or add_up(results)
    energies = ("traded", "passed_on", "served", "unserved", "spilled", "curtailed")
    return {
        "format": SUMMARY_FORMAT,
        "status": results.status,
        "failures": results.failures,
        "warnings": results.remarks,
        **info.model_dump(include={"name", "live", "method", "power_unit", "currency"}),
        "mechanism": info.mechanism,
        "interval_seconds": info.interval,
        "participants": len(info.participants),
        "intervals": len(results.intervals),
        "outcomes": totals.outcomes,
        "most_rounds": totals.most_rounds,
        "price": {
            "mean": totals.mean_price,
            "lowest": totals.lowest_price,
            "highest": totals.highest_price,
        },
        "energy": {name: getattr(totals, name) for name in (*energies, "unserved_alone")},
        "sources": totals.energy_by_source,
        "renewable_share": totals.renewable_share,
        "diesel": asdict(totals.diesel) if totals.diesel else None,
        "cost": totals.cost,
        "gain": totals.gain,
        "comparison": comparison_totals(results.comparison),
        "undisclosed": totals.undisclosed,
        "worst_deviation": totals.worst_deviation,
        "blackouts": totals.blackouts,
        "audit": audit_summary(results.audit, info) if results.audit else None,
        "studies": [asdict(row) for row in results.studies],
    }


def plain_rows(kind: type, rows: Iterable[object]) -> _Rows:
    """A header of a dataclass's fields, then each row's values."""
    columns = [field.name for field in fields(kind)]
    yield columns
    yield from map(attrgetter(*columns), rows)


def _frequency_rows(results: Results) -> _Rows:
    devices = list(dict.fromkeys(name for trace in results.traces for name in trace.powers))
    yield "study", "law", "time", "frequency", *devices
    for trace in results.traces:
        powers = [trace.powers.get(name, repeat(None)) for name in devices]
        names = repeat(trace.study), repeat(trace.law)
        yield from zip(*names, trace.times, trace.frequencies, *powers, strict=False)


def _grid_rows(results: Results) -> _Rows:
    """Every reading, straight from the ledger, since `results` may hold them merged."""
    devices = list(dict.fromkeys(name for row in results.grid for name in row.powers))
    columns = "time", "frequency", "lowest", "highest", "dark", "shed_power", "unserved_kwh"
    yield *columns, *devices
    figures = attrgetter(*columns)
    with snapshot(results.ledger) as database:
        for row in queries.grid(database, results.window.clocks(results.info), stride=1):
            yield *figures(row), *map(row.powers.get, devices)


def write_csv(path: Path, make_rows: Callable[[], _Rows]) -> None:
    """Plain ASCII if the names allow, else UTF-8 with the byte order mark that Excel needs.

    A reader that does not expect the mark takes it for part of the first column's name, so that
    column is then repeated at the end, where such a reader finds it.
    """
    with _replacing(path) as draft:
        try:
            _write_rows(draft, make_rows(), "ascii")
        except UnicodeEncodeError:
            _write_rows(draft, ((*row, row[0]) for row in make_rows()), "utf-8-sig")


def _write_rows(path: Path, rows: _Rows, encoding: str) -> None:
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    """Numbers keep every digit. Text that a spreadsheet would run gets an apostrophe."""
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding 0 takes the sign off -0.0
    if isinstance(value, str):
        return _text(value)
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, tuple):
        return _text("; ".join(value))
    return timestamp(value) if isinstance(value, datetime | timedelta) else value


@lru_cache(maxsize=65536)
def _text(text: str) -> str:
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Strict JSON in ASCII, which reads the same in any default encoding."""
    finite = json.loads(to_json(content, inf_nan_mode="null"))
    write_file(path, json.dumps(finite, indent=2).encode() + b"\n")


def write_file(path: Path, content: bytes) -> None:
    with _replacing(path) as draft:
        draft.write_bytes(content)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the file's place in one step."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror}. Close it in other programs and check the "
            "disk, then make the files again with `minga report`."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()
