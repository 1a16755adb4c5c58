"""A typical year, or another year's readings, laid on the scenario's calendar day by day."""

from calendar import isleap
from dataclasses import replace
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise

from minga.faults import UnreadableError
from minga.scenario.timing.readings import Readings
from minga.tabular import limits
from minga.tabular.times.stamps import DAY, EPOCH, TICK
from minga.tabular.times.timeline import Timeline, show_length

_YEAR = 366 * DAY
_LEAP_DAY = (2, 29)

_Place = tuple[tuple[int, int], int]
"""The month and day, and the time since midnight."""


@lru_cache(maxsize=1024)
def _date(day: int) -> date:
    return EPOCH.date() + timedelta(days=day)


def _place(wall: int) -> _Place:
    day = _date(wall // DAY)
    return (day.month, day.day), wall % DAY


def _day_name(wall: int) -> str:
    day = _date(wall // DAY)
    return f"{day.day} {day:%B}"


def has_any_year(readings: Readings) -> bool:
    line = readings.line
    if line.kind != "dates":
        return False
    return readings.how.year == "any" or not line.has_year or _is_typical(line)


def _is_typical(line: Timeline) -> bool:
    """Whether the months follow each other, while the year jumps between them."""
    step = line.step
    if not step or line.count * step < 300 * DAY or not 3 < len(line.slots) <= _YEAR // step:
        return False
    jumps = [(a, b) for a, b in pairwise(line.slots) if abs(b - a) * step > 300 * DAY]
    for before, after in jumps:
        due, found = (line.moment(line.first + slot * step) for slot in (before + 1, after))
        if (due.month, due.day) == _LEAP_DAY != (found.month, found.day):
            due += timedelta(days=1)
        is_turn = (found + timedelta(days=3)).day <= 4 and (found.month, found.day) != (1, 1)
        if not is_turn or f"{due:%m%d%H%M}" != f"{found:%m%d%H%M}":
            return False
    return bool(jumps)


class AnyYear:
    """The rows of a profile by their place in the year.

    Places are told by one offset from UTC, since the sun does not follow the clocks' changes.
    """

    def __init__(self, readings: Readings, step: int) -> None:
        self._readings, self._step, line = readings, step, readings.line
        if DAY % step:
            raise UnreadableError(
                f"its steps of {show_length(step)} do not divide a day, so they fit no other year",
                "Give the file the scenario's dates, and remove year",
            )
        self._offset = (line.moment(line.first).utcoffset() or timedelta(0)) // TICK
        self._walls = [line.first + self._offset + slot * step for slot in line.slots]
        self._rows: dict[_Place, list[int]] = {}
        for row, wall in enumerate(self._walls):
            self._rows.setdefault(_place(wall), []).append(row)
        self._has_leap_day = any(day == _LEAP_DAY for day, _ in self._rows)
        self._begin = self._first_wall()
        begin = _place(self._begin)
        self._last = max(self._rows, key=lambda place: (place < begin, place))
        self._keep_one_year()

    def _first_wall(self) -> int:
        """Where years are mixed, only the order of the rows shows where the file begins."""
        walls = self._walls
        line = self._readings.line
        if line.has_year and max(walls) - min(walls) <= _YEAR + DAY and not _is_typical(line):
            return min(walls)
        rising = sum(after > before for before, after in pairwise(walls))
        return walls[0] if 2 * rising >= len(walls) - 1 else walls[-1]

    def _keep_one_year(self) -> None:
        """A year's export may run a few hours into the next."""
        walls = self._walls
        twice = [rows for rows in self._rows.values() if len({walls[row] for row in rows}) > 1]
        if len(twice) * self._step <= DAY < len(self._rows) * self._step:
            for rows in twice:
                nearest = min((walls[row] for row in rows), key=lambda it: abs(it - self._begin))
                rows[:] = [row for row in rows if walls[row] == nearest]
        elif twice and not self._readings.how.duplicates:
            years = sorted({_date(walls[row] // DAY).year for row in twice[0]})
            raise UnreadableError(
                f"it holds {_day_name(walls[twice[0][0]])} of both {years[0]} and {years[-1]}",
                "Keep one year with first_row and last_row, or set duplicates to first, last or "
                "mean",
            )

    def own_start(self) -> datetime:
        """Its first time, in the latest year up to its own that neither adds nor drops a day."""
        start = EPOCH + self._begin * TICK
        day, last = _place(self._begin)[0], self._last[0]
        is_next = day > _LEAP_DAY  # whether its February is that of the following year
        if (last < day and (last >= _LEAP_DAY or not is_next)) or day <= _LEAP_DAY <= last:
            years = range(start.year, 0, -1)
            start = start.replace(
                year=next(year for year in years if isleap(year + is_next) == self._has_leap_day)
            )
        zone = self._readings.line.zone
        return start.replace(tzinfo=timezone(self._offset * TICK)) if zone else start

    def laid_from(self, start: datetime, length: int | None) -> Readings:
        """Without a `length`, as far as the file's last row."""
        readings, line = self._readings, self._readings.line
        begin = (start.replace(tzinfo=None) - EPOCH) // TICK
        if line.zone and start.tzinfo:
            begin += self._offset - (start.utcoffset() or timedelta(0)) // TICK
        walls = self._span(begin, length)
        taken = [(wall, row) for wall in walls for row in self._rows_at(wall)]
        if not taken:
            days = (date(2000, *place[0]) for place in (_place(self._begin), self._last))
            raise UnreadableError(
                f"it runs from {' to '.join(f'{day.day} {day:%B}' for day in days)}, but the "
                f"scenario starts on {_day_name(begin)}",
                "Set market.start to a day of the year that the file covers",
            )
        first, rows = taken[0][0], [row for _, row in taken]
        slots = [(wall - first) // self._step for wall, _ in taken]
        laid = Timeline("dates", first - self._offset, self._step, slots, line.zone)
        laid.notes = [note for note in line.notes if "sorted" not in note]
        laid.notes += self._notes(range(first, taken[-1][0] + 1, self._step))
        laid.strays = {
            slot: line.strays[line.slots[row]]
            for slot, row in zip(slots, rows, strict=True)
            if line.slots[row] in line.strays
        }
        return replace(
            readings,
            line=laid,
            values=[readings.values[row] for row in rows],
            name_of=lambda position: readings.name_of(rows[position]),
            explain_missing=lambda position: readings.explain_missing(rows[position]),
            notes=list(readings.notes),
        )

    def _span(self, begin: int, length: int | None) -> range:
        first = begin - (begin - self._begin) % self._step
        walls = range(first, begin + (length or _YEAR), self._step)
        if len(walls) > limits.ROWS:
            raise UnreadableError(
                f"its steps of {show_length(self._step)} pass the limit of {limits.ROWS:,}",
                "Set a shorter horizon",
            )
        if length is None:
            ends = (n for n, wall in enumerate(walls) if _place(wall) == self._last)
            return walls[: next(ends, len(walls)) + 1]
        return walls

    def _rows_at(self, wall: int) -> list[int]:
        day, clock = _place(wall)
        is_lent = day == _LEAP_DAY and not self._has_leap_day
        return self._rows.get(((2, 28) if is_lent else day, clock), [])

    def _notes(self, walls: range) -> list[str]:
        line = self._readings.line
        years = sorted({_date(day).year for day in {wall // DAY for wall in self._walls}})
        if not line.has_year:
            source = "it has no year, so its days"
        elif self._readings.how.year:
            source = f"its days of {' to '.join(map(str, sorted({years[0], years[-1]})))}"
        else:
            source = "its months come from different years, so as with year: any, its days"
        notes = [f"{source} were laid on the same days from {_date(walls[0] // DAY)}"]
        days = [_place(day * DAY)[0] for day in range(walls[0] // DAY, walls[-1] // DAY + 1)]
        if _LEAP_DAY in days and not self._has_leap_day:
            notes.append("it has no 29 February, so 28 February was taken twice")
        elif self._has_leap_day and ((2, 28), (3, 1)) in pairwise(days):
            notes.append("its 29 February was left out, since the scenario's year has none")
        return notes
