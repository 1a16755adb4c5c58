"""Writes the CSV files, the summary and the report of a run."""

import csv
import io
import json
import math
import os
import secrets
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, fields
from datetime import datetime, timedelta
from itertools import repeat
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from minga.errors import RunError
from minga.results.model import Results
from minga.results.reading import read_results
from minga.results.rows import Dispatch, Interval, StudyResult, Trade
from minga.results.totals import add_up
from minga.results.wording import timestamp

SUMMARY_FORMAT = 1

FILE_NAMES = (
    *("intervals.csv", "dispatch.csv", "trades.csv", "studies.csv", "frequency.csv", "grid.csv"),
    *("summary.json", "report.html"),
)
"""Every file that `write_results` may make."""

_Rows = Iterable[Sequence[object]]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_results(directory: str | PathLike[str]) -> Results:
    """Make every result file from a run's ledger. A reader never sees half of one."""
    from minga.report import render_report  # its libraries are slow to load

    results = read_results(directory)
    for name, make_rows in _tables(results):
        _replace(results.directory / name, _csv(make_rows))
    _replace(results.report, render_report(results).encode())
    _replace(results.directory / "summary.json", _json(summary(results)))
    return results


def summary(results: Results) -> dict[str, Any]:
    """The contents of summary.json."""
    info, totals = results.info, add_up(results)
    return {
        "format": SUMMARY_FORMAT,
        "status": results.status,
        "failures": results.failures,
        "warnings": results.warnings,
        **info.model_dump(include={"name", "live", "method", "power_unit", "currency"}),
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
        "energy": {
            name: getattr(totals, name) for name in ("traded", "served", "unserved", "spilled")
        },
        "studies": [asdict(row) for row in results.studies],
    }


def _tables(results: Results) -> Iterator[tuple[str, Callable[[], _Rows]]]:
    yield "intervals.csv", lambda: _plain_rows(Interval, results.intervals)
    yield "dispatch.csv", lambda: _plain_rows(Dispatch, results.dispatch)
    yield "trades.csv", lambda: _plain_rows(Trade, results.trades)
    yield "studies.csv", lambda: _plain_rows(StudyResult, results.studies)
    yield "frequency.csv", lambda: _frequency_rows(results)
    if results.info.live:
        yield "grid.csv", lambda: _grid_rows(results)


def _plain_rows(kind: type, rows: Iterable[object]) -> _Rows:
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
    devices = list(dict.fromkeys(name for row in results.grid for name in row.powers))
    yield "time", "frequency", "lowest", "highest", *devices
    for row in results.grid:
        yield row.time, row.frequency, row.lowest, row.highest, *map(row.powers.get, devices)


def _csv(make_rows: Callable[[], _Rows]) -> bytes:
    """Plain ASCII if the names allow, else UTF-8 with the byte order mark that Excel needs.

    A reader that does not expect the mark takes it for part of the first column's name, so that
    column is then repeated at the end, where such a reader finds it.
    """
    if (text := _csv_text(make_rows())).isascii():
        return text.encode()
    return BOM_UTF8 + _csv_text((*row, row[0]) for row in make_rows()).encode()


def _csv_text(rows: _Rows) -> str:
    text = io.StringIO(newline="")
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """Numbers keep every digit. Text that a spreadsheet would run gets an apostrophe."""
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding 0 takes the sign off -0.0
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, tuple):
        return _cell("; ".join(value))
    return timestamp(value) if isinstance(value, datetime | timedelta) else value


def _json(content: dict[str, Any]) -> bytes:
    """Strict JSON in ASCII, which reads the same in any default encoding."""
    finite = json.loads(to_json(content, inf_nan_mode="null"))
    return json.dumps(finite, indent=2).encode() + b"\n"


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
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
