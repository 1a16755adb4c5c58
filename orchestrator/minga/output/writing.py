"""Writes CSV, JSON and other files. Each takes its place in one step, so none is seen half made."""

import csv
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import datetime, timedelta
from functools import lru_cache
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryFile

from pydantic_core import to_json

from minga.errors import RunError
from minga.output.wording import timestamp

REPORT_NAME = "report.html"
SUMMARY_NAME = "summary.json"
SUMMARY_FORMAT = 1

Rows = Iterable[Sequence[object]]
"""A header, then the rows."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_outputs(
    folder: Path, tables: Mapping[str, Rows], page: str, summary: Mapping[str, object]
) -> None:
    """The CSV files, the report, and last the summary, which shows that the rest is there."""
    for name, rows in tables.items():
        write_csv(folder / name, rows)
    write_file(folder / REPORT_NAME, page.encode())
    write_json(folder / SUMMARY_NAME, {"format": SUMMARY_FORMAT, **summary})


def plain_rows(kind: type, rows: Iterable[object]) -> Rows:
    """A header of a dataclass's fields, then each row's values."""
    columns = [field.name for field in fields(kind)]
    yield columns
    yield from map(attrgetter(*columns), rows)


def write_csv(path: Path, rows: Rows) -> None:
    """Plain ASCII if the text allows, else UTF-8 with the byte order mark that Excel needs."""
    with (
        _replacing(path) as draft,
        TemporaryFile("w+", encoding="utf-8", newline="", dir=path.parent) as text,
    ):
        csv.writer(text).writerows(map(_cell, row) for row in rows)
        text.seek(0)
        encoding = "ascii" if all(map(str.isascii, text)) else "utf-8-sig"
        text.seek(0)
        with draft.open("w", encoding=encoding, newline="") as file:
            shutil.copyfileobj(text, file)


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Strict JSON in ASCII, which reads the same in any default encoding."""
    finite = json.loads(to_json(content, inf_nan_mode="null"))
    write_file(path, json.dumps(finite, indent=2).encode() + b"\n")


def write_file(path: Path, content: bytes) -> None:
    with _replacing(path) as draft:
        draft.write_bytes(content)


def _cell(value: object) -> object:
    """Numbers keep every digit. Text that a spreadsheet would run gets an apostrophe."""
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding 0 takes the sign off -0.0
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, int):
        return int(value)  # yes and no are 1 and 0
    if isinstance(value, tuple):
        return _text("; ".join(value))
    return timestamp(value) if isinstance(value, datetime | timedelta) else value


@lru_cache(maxsize=65536)
def _text(text: str) -> str:
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the file's place."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        remedy = "Close it in other programs and check the disk"
        if any(path.parent.glob("*.sqlite")):
            remedy += ", then make the files again with `minga report`"
        raise RunError(f"Cannot write {path}: {error.strerror}. {remedy}.") from error
    finally:
        if draft.exists():
            draft.unlink()
