"""Values that are not what they say: a logger's code for a gap, and a small draw at night."""

from dataclasses import fields, replace

from minga.faults import UnreadableError, quote
from minga.scenario.timing.readings import Readings
from minga.tabular.numerals import read_number

_LOW = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0)
_HIGH = (999.9, 9999.0, 9999.9, 99999.0, 999999.0, 32767.0, 65535.0, 2.0**31 - 1, 2.0**32 - 1)
_CODES = frozenset((*_LOW, -9900.0, -32768.0, *_HIGH))
_APART = 5
"""A code is this many times further from 0 than any real value on its side."""


class _Doubted(Readings):
    """Asks about a likely code only if the scenario's period reaches it."""

    __slots__ = ()

    def between(self, slots: range, step: int) -> list[float]:
        found = super().between(slots, step)
        codes = _likely_codes(self.values)
        if code := next((value for value in found if value in codes), None):
            rows = (self.line.row_in[slot] for slot in slots if slot in self.line.row_in)
            row = next((n for n in rows if self.values[n] == code), self.values.index(code))
            gaps = "" if self.how.gaps else " and gaps to linear, previous or zero"
            raise UnreadableError(
                f"{self.name_of(row)} holds {code:.12g}, which looks like a code for no value",
                f"Set missing: [{', '.join(f'{each:.12g}' for each in sorted(codes))}]{gaps} "
                "if it is, or missing: [] if it is a value",
            )
        return found


def _likely_codes(values: list[float | None]) -> set[float]:
    codes = {code for code in _CODES.intersection(values) if code}
    if not codes:
        return codes
    others = [value for value in values if value is not None and value not in codes]
    low, high = _APART * min(others, default=0), _APART * max(others, default=0)
    return {code for code in codes if code < min(low, 0) or code > high > 0}


def without_codes(readings: Readings) -> Readings:
    """The codes of `missing` become gaps."""
    numbers = (read_number(code, ".") for code in readings.how.missing or ())
    if not (codes := {number for number in numbers if number is not None}):
        return readings
    return replace(readings, values=[None if each in codes else each for each in readings.values])


def questioned(readings: Readings) -> Readings:
    """Without `missing`, a likely code is a question."""
    if readings.how.missing is not None or not _likely_codes(readings.values):
        return readings
    return _Doubted(**{f.name: getattr(readings, f.name) for f in fields(Readings) if f.init})


def without_negatives(readings: Readings) -> Readings:
    """It is the sign after `scale` that counts. A likely code is left to be asked about."""
    if readings.how.negatives != "zero":
        return readings
    codes = _likely_codes(readings.values) if readings.how.missing is None else set()
    values = list(readings.values)
    below = {n: v for n, v in enumerate(values) if v and v * readings.scale < 0 and v not in codes}
    if not below:
        return readings
    for row in below:
        values[row] = 0.0
    row = max(below, key=lambda n: abs(below[n]))
    note = (
        f"{readings.origin}: in {quote(readings.header)}, values below 0 were taken as 0 "
        f"({len(below):,} in all, the largest {below[row]:g} in {readings.name_of(row)})"
    )
    return replace(readings, values=values, notes=[*readings.notes, note])
