"""The rows of a table on a regular grid of time."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import groupby, pairwise
from typing import Literal

from minga.faults import UnreadableError, quote
from minga.tabular.settings import FileSettings, zone_named
from minga.tabular.sheet import Row
from minga.tabular.times.calendar import WallTimes, read_wall_times
from minga.tabular.times.clock_changes import counted_to_utc, day_length, to_utc_either_way
from minga.tabular.times.columns import IN_ORDER
from minga.tabular.times.stamps import DAY, EPOCH, HOUR, MINUTE, SECOND, TICK
from minga.tabular.times.time_column import Cite as Cite
from minga.tabular.times.time_column import TimeColumn
from minga_broker.schema import format_duration


@dataclass(slots=True, eq=False)
class Timeline:
    """Slot n covers the time from `first` + n·`step`.

    `first` counts from 1970 in UTC if there is a `zone`, from 1970 on the wall clock if there
    are only dates, from a midnight if there are only times of day, and else is 0.
    """

    kind: Literal["dates", "times of day", "rows"]
    first: int
    step: int | None  # None where the rows cannot show it, and then it is the market's
    slots: list[int]  # of each row
    zone: tzinfo | None = None
    notes: list[str] = field(default_factory=list)
    offsets: list[tuple[int, int]] = field(default_factory=list)  # when the rows' own changes
    has_year: bool = True  # if not, one stands in until the rows are laid on a calendar
    strays: dict[int, UnreadableError] = field(default_factory=dict)  # raised if the slot is used
    row_in: dict[int, int] = field(init=False)  # the first row of each slot that has one
    repeats: dict[int, list[int]] = field(init=False)  # every row of each slot that has several
    count: int = field(init=False)

    def __post_init__(self) -> None:
        self.row_in, self.repeats, self.count = {}, {}, max(self.slots) + 1
        for row, slot in enumerate(self.slots):
            if (earlier := self.row_in.setdefault(slot, row)) != row:
                self.repeats.setdefault(slot, [earlier]).append(row)

    def moment(self, time: int) -> datetime:
        """A time of this timeline, with the fixed offset that its zone has then."""
        plain = EPOCH + time * TICK
        if self.zone is None:
            return plain
        local = plain.replace(tzinfo=UTC).astimezone(self.zone)
        return local.replace(tzinfo=timezone(local.utcoffset() or timedelta(0)), fold=0)

    @property
    def past_the_hour(self) -> int:
        """How long after the whole hours of its own clock its hourly steps begin."""
        return self.into_step(HOUR) if self.step == HOUR else 0

    def into_step(self, step: int) -> int:
        offset = self.moment(self.first).utcoffset() if self.zone else None
        return (self.first + (offset or timedelta(0)) // TICK) % step

    def refuse_strays(self, begin: int, end: int) -> None:
        """Between these times from its start. A row off the step matters nowhere else."""
        step = self.step or 0
        for slot, error in self.strays.items():
            if begin < (slot + 1) * step and slot * step < end:
                raise error

    def show(self, time: int) -> str:
        if self.kind == "rows":
            return f"{show_length(time)} after the start"
        text = self.moment(time).isoformat(" ", "seconds" if time % MINUTE else "minutes")
        if self.kind == "dates":
            return text
        return text[11:] + (f" of day {time // DAY + 1}" if time // DAY else "")


def show_length(length: int) -> str:
    return f"{length // DAY}d" if length and not length % DAY else format_duration(length / SECOND)


def ticks(seconds: float) -> int:
    return max(round(seconds * SECOND), 1)


def read_timeline(
    columns: list[TimeColumn], rows: list[Row], how: FileSettings, local: str | None = None
) -> Timeline:
    """`local` is the zone of dates that say nothing of theirs."""
    step = ticks(how.step) if how.step else None
    if not columns:
        if how.timezone or how.stamps or how.date_order or how.year:
            problem = (
                "no time column was found for timezone, stamps, date_order or year to apply to"
            )
            raise UnreadableError(problem, "Set time to its header, or remove those settings")
        return Timeline("rows", 0, step, list(range(len(rows))))

    def cite(position: int) -> str:
        return columns[-1].cite(rows[position])

    wall, is_counted = read_wall_times(columns, rows, how), columns[-1].counts_from_one
    if how.year and not wall.has_dates:
        problem = f"{cite(0)}, with no date for year to apply to"
        raise UnreadableError(problem, "Add the dates, or remove year")
    if not how.stamps and not is_counted:
        _refuse_ending_stamps(wall, columns[-1], cite)
    zone = _zone(columns, wall, how.timezone, local)
    ends = how.stamps == "end" and not is_counted
    if is_counted:
        times = _counted(wall, zone, cite)
        times = [time + HOUR for time in times] if how.stamps == "start" else times
    elif wall.offsets:
        times = [time - offset for time, offset in zip(wall.times, wall.offsets, strict=True)]
        zone = zone or timezone(wall.offsets[times.index(min(times))] * TICK)
    else:
        late = (step or _usual_step(wall.times) or 0) if ends else 0
        times = to_utc_either_way(wall.times, zone, late, cite) if zone else wall.times
    line = regular_timeline(times, zone, wall.has_dates, step, cite, ends)
    line.notes += wall.notes + _remarks(columns, how)
    line.has_year, line.offsets = columns[0].has_year, _changes(times, wall.offsets)
    if ends or (how.stamps == "middle" and not is_counted):
        _move_to_starts(line, ends)
    return line


def _zone(
    columns: list[TimeColumn], wall: WallTimes, given: str | None, local: str | None
) -> tzinfo | None:
    if given:
        return zone_named(given) if columns[0].has_year else standard_time(zone_named(given))
    if not wall.has_dates or wall.offsets:
        return None
    if columns[-1].says_utc:
        return UTC
    return zone_named(local) if local and columns[0].has_year else None


def _changes(times: list[int], offsets: list[int] | None) -> list[tuple[int, int]]:
    if not offsets or len(set(offsets)) == 1:
        return []
    runs = groupby(sorted(zip(times, offsets, strict=True)), key=lambda pair: pair[1])
    return [next(run) for _, run in runs]


def standard_time(zone: tzinfo) -> tzinfo:
    """Without a year, the days on which the clocks changed are not known."""
    days = (datetime(2025, month, 1) for month in (1, 7))
    return timezone(min(zone.utcoffset(day) or timedelta(0) for day in days))


def _remarks(columns: list[TimeColumn], how: FileSettings) -> list[str]:
    if columns[-1].counts_from_one and not how.stamps:
        return ["its hours count from 1, so hour 1 was read as 00:00 to 01:00"]
    if columns[-1].unread:
        return [
            f"its column {quote(columns[-1].unread)} gives no date, so its rows run on from the "
            "scenario's first day. A date needs a month and a day, or a day of the year"
        ]
    return []


def _counted(wall: WallTimes, zone: tzinfo | None, cite: Cite) -> list[int]:
    for row, (time, day) in enumerate(zip(wall.times, wall.days, strict=True)):
        if time - day >= DAY and not (zone and time - day < day_length(day, zone)):
            raise UnreadableError(
                f"{cite(row)}, which is past the end of that day",
                "Correct it, or set timezone to the zone whose clocks went back then",
            )
    return counted_to_utc(wall.times, wall.days, zone, cite) if zone else wall.times


def _move_to_starts(line: Timeline, ends: bool) -> None:
    """From times that end their steps, or else lie within them."""
    if line.step is None:
        raise UnreadableError("one row cannot show when its step began", "Set step")
    line.first -= line.step if ends else line.into_step(line.step) or line.step // 2
    line.first += DAY * (line.first < 0 and line.kind != "dates")


def regular_timeline(
    times: list[int],
    zone: tzinfo | None,
    has_dates: bool,
    given: int | None,
    cite: Cite,
    ends: bool = False,
) -> Timeline:
    """Times may stray by a tenth of a step that was given, as a logger's do."""
    step = given or _usual_step(times)
    kind: Literal["dates", "times of day"] = "dates" if has_dates else "times of day"
    if step is None:
        return Timeline(kind, times[0], None, [0] * len(times), zone)
    slack = step // 10 if given else 0
    phase = Counter(time % step for time in times).most_common(1)[0][0]
    phase = 0 if min(phase, step - phase) <= min(slack, MINUTE) else phase
    slots = [(time - phase + step // 2) // step for time in times]
    strays = [abs(time - phase - slot * step) for time, slot in zip(times, slots, strict=True)]
    off = [row for row, stray in enumerate(strays) if stray > slack] if max(strays) else []
    for row in off:  # into the step that holds its time
        slots[row] = (times[row] - phase) // step + ends
    lowest = min(slots)
    line = Timeline(kind, phase + lowest * step, step, [slot - lowest for slot in slots], zone)
    hint = "check step" if given else "set step if the times stray only a little from it"
    kept = f"which is off the step of {show_length(step)} that the other rows keep"
    for row in off:
        if line.slots[row] not in line.strays:
            line.strays[line.slots[row]] = UnreadableError(
                f"{cite(row)}, {kept}", f"Correct it, {hint}, or {IN_ORDER}"
            )
    if moved := sum(map(bool, strays)) - len(off):
        line.notes.append(f"the times of {moved:,} of its rows were rounded to the step")
    if slots != sorted(slots):
        line.notes.append("its rows were sorted by time")
    return line


def _usual_step(times: list[int]) -> int | None:
    steps = Counter(after - before for before, after in pairwise(sorted(set(times))))
    return min(steps, key=lambda step: (-steps[step], step), default=None)


def _refuse_ending_stamps(wall: WallTimes, column: TimeColumn, cite: Cite) -> None:
    """Taking the end of a step for its start would shift the whole profile."""
    first, last, step = min(wall.times), max(wall.times), _usual_step(wall.times)
    if wall.day_end is not None:
        problem = f"{cite(wall.day_end)}, at the end of a day"
    elif column.says_end:
        problem = f"{cite(0)}, under a header that speaks of an end"
    elif first % DAY == step and last % DAY == 0:
        problem = f"{cite(wall.times.index(first))}, and the last row is at midnight"
    else:
        return
    raise UnreadableError(
        f"{problem}, so each time may be the end of its step",
        "Set stamps: end if it is, or stamps: start if it is not",
    )
