"""Numbers, times and lists as people read them."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

NOTHING = "–"
SMALLEST_GAP = 1e-6
"""A share of a cost. A gap below it is said to be under it."""
SMALLEST_PRICE = 1e-6
"""For a kWh or a MWh, in any currency. A smaller price is printed as 0."""


def decimals(values: Iterable[float | None], digits: int = 4) -> int:
    """The decimals that give the largest of a column's values so many significant digits.

    From 1 up they are never three, since 6.500 reads as thousands beside 19,267.
    """
    largest = max((abs(v) for v in values if v and math.isfinite(v)), default=0.0)
    places = min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12) if largest else 0
    if places == 3 and round(largest, 3) >= 1:
        return 2 if digits <= 4 else 4
    return places


def fixed(value: float | None, places: int, *, signed: bool = False) -> str:
    """A number with grouped thousands, and no sign on a zero."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if abs(value) >= 1e15:
        return f"{value:.3e}"
    sign = "+" if signed and round(value, places) else ""
    return f"{value:{sign}z,.{places}f}"


def number(value: float | None, digits: int = 4) -> str:
    """A number by itself, to so many significant digits."""
    return fixed(value, decimals([value], digits))


def money(amount: float) -> str:
    """An amount in a sentence: to the cent, or to four digits if it is under 1."""
    return fixed(amount, 2) if abs(amount) >= 1 else number(amount)


def plain_price(price: float | None, power_unit: str) -> float | None:
    """A price to print. A negotiation that settles at 0 ends a hair to either side of it."""
    least = SMALLEST_PRICE / 1000 if power_unit == "W" else SMALLEST_PRICE
    return 0.0 if price is not None and abs(price) < least else price


def gap_percent(share: float | None) -> str:
    """A gap to an optimum in per cent, without the sign %."""
    if share is not None and abs(share) < SMALLEST_GAP:
        return f"< {100 * SMALLEST_GAP:.4f}"
    return number(share and 100 * share, 3)


def count(amount: int, noun: str) -> str:
    """`1 interval`, `3 intervals`."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def called(kind: str, name: str) -> str:
    """`bus 4`, but not `bus Bus 4`."""
    return name if name.lower().startswith(f"{kind.lower()} ") else f"{kind} {name}"


def listing(items: Sequence[str], most: int = 5) -> str:
    """`a`, `a and b`, or `a, b, c and 7 more`."""
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def interval_spans(numbers: Sequence[int]) -> str:
    """`interval 3` or `intervals 0–2 and 7`, from numbers in rising order."""
    runs: list[list[int]] = []
    for item in numbers:
        if runs and runs[-1][1] == item - 1:
            runs[-1][1] = item
        else:
            runs.append([item, item])
    spans = [str(first) if first == last else f"{first}–{last}" for first, last in runs]
    return f"interval{'' if len(numbers) == 1 else 's'} {listing(spans)}"


def timestamp(time: datetime | timedelta) -> str:
    """ISO 8601, or elapsed time as HH:MM:SS with hours that go past 24."""
    if isinstance(time, datetime):
        return time.isoformat()
    minutes, seconds = divmod(time // timedelta(seconds=1), 60)
    fraction = f".{time.microseconds:06d}".rstrip("0").rstrip(".")
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}{fraction}"


def short_time(time: datetime | timedelta, interval: float) -> str:
    """An interval's start, with no more detail than its length calls for."""
    whole = interval % 60 == 0
    if isinstance(time, timedelta):
        return timestamp(time)[:-3] if whole else timestamp(time)
    detail = "minutes" if whole else "seconds" if interval % 1 == 0 else "milliseconds"
    return time.replace(tzinfo=None).isoformat(" ", detail)


def duration(seconds: float) -> str:
    """`15 min`, in the largest unit that divides it."""
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return f"{seconds / length:g} {unit}"
    return f"{seconds:g} s"


def sentence(text: str) -> str:
    """Text on one line, with a full stop."""
    text = " ".join(text.split())
    return text if text.endswith((".", "!", "?")) else text + "."


def limit_title(kind: str, name: str, side: str | None) -> str:
    """`line b1–b3` or `max voltage at field`."""
    if kind == "flow":
        return f"line {name}"
    if kind == "power":
        return f"balance of slack bus {name}"
    return f"{side} voltage at {name}" if kind == "voltage" else f"{side} {kind} of line {name}"


def limit_in_words(kind: str, name: str, side: str | None) -> str:
    """`the limit of line b1–b3` or `the max voltage at field`."""
    title = limit_title(kind, name, side)
    return f"the limit of {title}" if kind == "flow" else f"the {title}"
