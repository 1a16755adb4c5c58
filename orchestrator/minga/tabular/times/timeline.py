"""The rows of a table on a regular grid of time."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import Literal

from minga.faults import UnreadableError
from minga.tabular.settings import FileSettings, zone_named
from minga.tabular.sheet import Row
from minga.tabular.times.calendar import WallTimes, read_wall_times
from minga.tabular.times.columns import IN_ORDER, TimeColumn
from minga.tabular.times.stamps import DAY, EPOCH, MINUTE, SECOND, TICK
from minga_broker.schema import format_duration

Cite = Callable[[int], str]
"""Names the time of the row at a position, as in `cell A7 holds '06:00'`."""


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
        if how.timezone or how.stamps or how.date_order:
            problem = "no time column was found for timezone, stamps or date_order to apply to"
            raise UnreadableError(problem, "Set time to its header, or remove those settings")
        return Timeline("rows", 0, step, list(range(len(rows))))

    def cite(position: int) -> str:
        return columns[-1].cite(rows[position])

    wall = read_wall_times(columns, rows, how)
    if not how.stamps:
        _refuse_ending_stamps(wall, columns[-1], cite)
    zone = zone_named(how.timezone) if how.timezone else None
    if zone is None and wall.has_dates and not wall.offsets:
        zone = UTC if columns[-1].says_utc else zone_named(local) if local else None
    times = wall.times
    if wall.offsets:
        times = [time - offset for time, offset in zip(times, wall.offsets, strict=True)]
        zone = zone or timezone(wall.offsets[times.index(min(times))] * TICK)
    elif zone:
        late = (step or _usual_step(times) or 0) if how.stamps == "end" else 0
        times = _to_utc_either_way(times, zone, late, cite)
    line = regular_timeline(times, zone, wall.has_dates, step, cite)
    line.notes += wall.notes
    if how.stamps == "end":
        if line.step is None:
            raise UnreadableError("one row cannot show when its step began", "Set step")
        line.first -= line.step
        line.first += DAY * (line.first < 0 and not wall.has_dates)
    return line


def regular_timeline(
    times: list[int], zone: tzinfo | None, has_dates: bool, given: int | None, cite: Cite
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
    if max(strays) > slack:
        row = next(row for row, stray in enumerate(strays) if stray > slack)
        hint = "check step" if given else "set step if the times stray only a little from it"
        raise UnreadableError(
            f"{cite(row)}, which is off the step of {show_length(step)} that the other rows keep",
            f"Correct it, {hint}, or {IN_ORDER}",
        )
    lowest = min(slots)
    line = Timeline(kind, phase + lowest * step, step, [slot - lowest for slot in slots], zone)
    if moved := sum(map(bool, strays)):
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


def _to_utc_either_way(times: list[int], zone: tzinfo, late: int, cite: Cite) -> list[int]:
    """As the clocks change, a step's end is written by the old clock or by the new one."""
    readings, errors = [], []
    for shift in dict.fromkeys((0, late)):
        try:
            shifted = _to_utc([time - shift for time in times], zone, cite)
            readings.append([time + shift for time in shifted])
        except UnreadableError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return max(readings, key=lambda reading: len(set(reading)))


def _to_utc(times: list[int], zone: tzinfo, cite: Cite) -> list[int]:
    """In the hour that comes twice, the order of the rows tells the first from the second."""
    rows = range(len(times))[:: -1 if times[0] > times[-1] else 1]
    instants, seen, repeated = [0] * len(times), set(), None
    for row in rows:
        moment = EPOCH + times[row] * TICK
        early, late = (zone.utcoffset(moment.replace(fold=n)) or timedelta(0) for n in (0, 1))
        if early < late:
            raise UnreadableError(
                f"{cite(row)}, a time that the clocks of {zone} skipped",
                "If the meter keeps one time all year, set timezone to its offset, such as +01:00",
            )
        is_second = early != late and moment in seen
        if early != late:
            seen.add(moment)
        repeated = row if is_second else repeated
        instants[row] = times[row] - (late if is_second else early) // TICK
    in_order = (all(each[a] <= each[b] for a, b in pairwise(rows)) for each in (instants, times))
    if repeated is not None and not any(in_order):
        raise UnreadableError(
            f"{cite(repeated)}, which came twice that day, and the rows are not in order",
            "Put the rows in the order of time, or give each time its offset from UTC",
        )
    return instants
