"""What a user may say about how a table is read."""

import posixpath
import re
import unicodedata
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from minga.faults import fold, nearest, quote
from minga.tabular.numerals import Decimal
from minga_broker.schema import Model, Number, PositiveDuration

DateOrder = Literal["dmy", "mdy", "ymd"]
Unit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"]
Text = Annotated[str, Field(min_length=1)]
_RowNumber = Annotated[int, Field(ge=1, strict=True)]
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")


def read_offset(text: str) -> timedelta | None:
    """The offset that `z`, `-05:00` or `utc-5` stands for."""
    if text in ("z", "utc", "gmt"):
        return timedelta(0)
    match = _OFFSET.fullmatch(text)
    if match is None:
        return None
    size = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return -size if match[1] == "-" else size


def zone_named(name: str) -> tzinfo:
    if (offset := read_offset(fold(name))) is not None:
        return timezone(offset) if offset else UTC
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        cities = {zone.rpartition("/")[2]: zone for zone in sorted(available_timezones())}
        meant = nearest(name.rpartition("/")[2], cities)
        remedy = "Write one such as America/Bogota, UTC or -05:00"
        remedy = f"Did you mean {quote(cities[meant])}?" if meant else remedy
        raise ValueError(f"there is no time zone {quote(name)}. {remedy}") from None


def _check_zone(name: str) -> str:
    zone_named(name)
    return name


def _one_or_two(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError("this is not two headers. Write one header, or [date, time of day]")
    is_text = all(isinstance(part, str) for part in value) if isinstance(value, list) else False
    if not (value is None or is_text or isinstance(value, str | tuple)):
        raise ValueError("this is not a header. Write one header, [date, time of day] or none")
    return value


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


Cell = Annotated[Text, BeforeValidator(_as_text)]
"""What a cell holds. From Python it may be given as a number."""


def is_unit(cell: str) -> bool:
    """Whether a cell holds nothing but a unit of power or energy, such as `[kWh]`."""
    return re.fullmatch(r"[(\[]?[kmg]?wh?[)\]]?", cell, re.IGNORECASE) is not None


def path_key(file: str) -> str:
    """One spelling for the ways to write a path."""
    return posixpath.normpath(unicodedata.normalize("NFC", file).replace("\\", "/"))


class Layout(Model):
    """How a table stands in its file."""

    sheet: Text | None = None
    """The sheet of a workbook. Needed only if several hold the column."""
    decimal: Decimal | None = None
    """The decimal mark."""
    delimiter: Annotated[str, Field(pattern=r'^[^"\n\r]$')] | None = None
    """The character between the cells of a CSV file."""
    encoding: str | None = None
    """A CSV file's encoding, such as cp1252."""
    first_row: _RowNumber | None = None
    """The first row to read, counted from 1 as a spreadsheet does."""
    last_row: _RowNumber | None = None
    """The last row to read."""


class FileSettings(Layout):
    """How the profiles of a file are read. Most files need none of this."""

    header: Literal["none"] | None = None
    """Says that the file has no header. Its columns then go by number, from 1."""
    layout: Literal["day_per_row"] | None = None
    """Says that each row is a day, with its hours across."""
    where: dict[Cell, Cell] = Field(default_factory=dict)
    """Picks the rows that hold these values under these headers, as in {meter: M-2}."""
    time: Annotated[str | tuple[str, ...] | None, BeforeValidator(_one_or_two)] = None
    """Header of the time column, a pair [date, time of day], or `none` to take rows in order."""
    date_order: DateOrder | None = None
    """Whether 01/03/2025 is day first (dmy) or month first (mdy)."""
    timezone: Annotated[str, AfterValidator(_check_zone)] | None = None
    """The zone of times that have no offset, such as America/Bogota or -05:00."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Whether a row's time is the start of its step, within it, or its end."""
    step: PositiveDuration | None = None
    """The time that one row covers."""
    unit: Unit | None = None
    """The unit of powers in the file. One of energy means energy in each step."""
    year: Literal["any"] | None = None
    """Lays a typical year, or another year, on the scenario's calendar."""
    readings: Literal["cumulative", "interval"] | None = None
    """Whether values are those of a running register, or each stands for its own step."""
    rollover: Annotated[Number, Field(gt=0)] | None = None
    """The reading at which a running register starts again from 0."""
    missing: Annotated[tuple[Cell, ...] | None, BeforeValidator(_as_list)] = None
    """The codes that stand for a missing value, such as [-999]."""
    negatives: Literal["zero", "keep"] | None = None
    """Whether values below 0, such as an inverter's draw at night, are taken as 0."""
    gaps: Literal["linear", "previous", "zero"] | None = None
    """How missing values are filled. Without it they are faults."""
    duplicates: Literal["first", "last", "mean"] | None = None
    """Which value counts where rows have the same time and differ."""
    empty_rows: Literal["skip"] | None = None
    """Says that empty rows in a file without times are layout rather than gaps."""
    repeat: StrictBool = False
    """Says that a file with dates is a typical day or week, which never runs out."""
