"""One cell that holds a date, a time of day or both."""

import re
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from minga.faults import fold
from minga.tabular.numerals import read_number
from minga.tabular.settings import DateOrder, read_offset

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
TICK = timedelta(microseconds=1)
EPOCH = datetime(1970, 1, 1)

_MONTHS = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in (3, 4, None)
}
_CLOCK = re.compile(
    r"(?P<hour>\d{1,4})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs?\.?)? ?(?P<zone>[-+a-z][-+:\w ]*?)?(?:\[.*\])?",
    re.ASCII,
)
_CLOCK_START = re.compile(r"(?<![\d:])\d{1,4}(?:[:h]\d\d| ?[ap]\.? ?m\b)", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t :]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?)?", re.ASCII)
_NUMERIC = re.compile(r"(?:[a-z]+\.?,? )?(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_RANGE = re.compile(r"(.*?\d:\d\d.*?) (?:-|–|a|to) .*\d:\d\d.*|(\d\d?:\d\d)[-–]\d\d?:\d\d")


class WrittenDate(NamedTuple):
    """A date's three numbers, and the orders in which they may be meant."""

    numbers: tuple[int, int, int]
    orders: tuple[DateOrder, ...]

    def read(self, order: DateOrder) -> date | None:
        """The date in this order, or in its own if it shows one. None if there is no such day."""
        parts = dict(zip(order if self.is_doubtful else self.orders[0], self.numbers, strict=True))
        year = parts["y"] + (0 if parts["y"] >= 100 else 2000 if parts["y"] < 70 else 1900)
        try:
            return date(year, parts["m"], parts["d"]) if 1900 < year < 2200 else None
        except ValueError:
            return None

    @property
    def is_doubtful(self) -> bool:
        return len(self.orders) > 1


class Stamp(NamedTuple):
    date: WrittenDate | None
    time: int | None  # since midnight
    offset: int | None = None
    zone: str = ""  # an abbreviation such as CST, which several zones share


def read_stamp(cell: str) -> Stamp | None:
    """None if the cell is no date or time. Of a range, such as 06:00 - 06:15, its start."""
    if len(cell) > 80:
        return None
    before, _, after = cell.partition("T" if cell[10:11] == "T" else " ")
    if (plain := _plain_clock(after)) and (written := _plain_date(before)):
        return Stamp(written, plain.time, plain.offset)
    text = " ".join(cell.lower().split()) if cell.isascii() else fold(cell.replace("−", "-"))
    text = text.removeprefix("'")
    if span := _RANGE.fullmatch(text):
        text = span[1] or span[2]
    if not text.isdecimal() and _COMPACT.fullmatch(text):
        return _compact(text)
    found = _CLOCK_START.search(text)
    split = found.start() if found else len(text)
    day = _date(text[:split].removesuffix("t").rstrip(" ,_-")) if split else None
    clock = _clock(text[split:]) if found else Stamp(None, None)
    if clock is None or (day is None and (split or not found)):
        return None
    return Stamp(day, *clock[1:])


@lru_cache(maxsize=4096)
def _plain_clock(text: str) -> Stamp | None:
    """The halves of the commonest stamps come again and again, so each is read once."""
    is_plain = re.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?", text, re.ASCII)
    return _clock(text.lower()) if is_plain else None


@lru_cache(maxsize=4096)
def _plain_date(text: str) -> WrittenDate | None:
    return _date(text) if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", text, re.ASCII) else None


def plain_moment(text: str) -> datetime | None:
    """What a date such as 14/03/2025 stands for, if it is one thing only. ISO is left alone."""
    stamp = None if re.match(r"\d{4}-\d\d-\d\d", text) else read_stamp(text)
    if stamp is None or stamp.date is None or stamp.zone or (stamp.time or 0) > DAY:
        return None
    days = {day for order in stamp.date.orders if (day := stamp.date.read(order))}
    if len(days) != 1:
        return None
    zone = None if stamp.offset is None else timezone(stamp.offset * TICK)
    return datetime.combine(days.pop(), EPOCH.time(), zone) + (stamp.time or 0) * TICK


def read_numeric_stamp(cell: str, counts_hours: bool) -> Stamp | None:
    """A bare number under a header that speaks of time."""
    if _COMPACT.fullmatch(cell) and cell.isdecimal():
        return _compact(cell)
    number = read_number(cell, "," if "," in cell else ".")
    if number is None:
        return None
    if counts_hours and 0 <= number < 20_000:
        return Stamp(None, round(number * 3600) * SECOND)
    if 20_000 < number < 80_000:  # a spreadsheet's days since 1900, often cut to five decimals
        seconds = (number - 25_569) * 86_400
        minute = round(seconds / 60) * 60
        return _since_1970(minute if abs(seconds - minute) < 1 else round(seconds), None)
    if 1e9 <= number < 4e9 or 1e12 <= number < 4e12:
        return _since_1970(round(number if number < 4e9 else number / 1000), 0)
    return None


def _since_1970(seconds: int, offset: int | None) -> Stamp:
    day = EPOCH + timedelta(seconds=seconds)
    written = WrittenDate((day.year, day.month, day.day), ("ymd",))
    return Stamp(written, seconds * SECOND % DAY, offset)


def _compact(text: str) -> Stamp | None:
    form = r"\1-\2-\3" if len(text) == 8 else r"\1-\2-\3 \4:\5:\6 \7"
    return read_stamp(_COMPACT.sub(form, text).replace(": ", " "))


@lru_cache(maxsize=4096)
def _clock(text: str) -> Stamp | None:
    match = _CLOCK.fullmatch(text)
    if match is None or (match["half"] and int(match["hour"]) > 12):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    # Whole seconds, since a spreadsheet's filled-down times drift by milliseconds.
    seconds = round(float((match["second"] or "0").replace(",", ".")))
    time = hour * HOUR + int(match["minute"] or 0) * MINUTE + seconds * SECOND
    zone = match["zone"] or ""
    if (offset := read_offset(zone)) is not None:
        return Stamp(None, time, offset // TICK)
    return Stamp(None, time, None, zone) if re.fullmatch(r"([a-z]{2,4}t)?", zone) else None


@lru_cache(maxsize=4096)
def _date(text: str) -> WrittenDate | None:
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    match = _NUMERIC.fullmatch(text)
    if match is None:
        return _date_in_words(text)
    numbers = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4 and len(match[4]) <= 2:
        return WrittenDate(numbers, ("ymd",))
    if len(match[1]) > 2 or len(match[4]) not in (2, 4):
        return None
    may_lead_with_year = match[2] == "-" and len(match[1]) == len(match[4]) == 2
    return WrittenDate(numbers, ("dmy", "mdy", "ymd") if may_lead_with_year else ("dmy", "mdy"))


def _date_in_words(text: str) -> WrittenDate | None:
    """The last name of a month counts, since `mar` is also a Spanish Tuesday."""
    months = [MONTH_OF[word] for word in re.findall("[a-z]+", text) if word in MONTH_OF]
    numbers = re.findall("[0-9]+", text)
    if not months or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    return WrittenDate((int(year), months[-1], int(day)), ("ymd",))
