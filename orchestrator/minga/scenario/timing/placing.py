"""Moves profiles onto the scenario's calendar and its whole hours, before a period is chosen."""

from dataclasses import replace
from datetime import datetime

from minga.faults import UnreadableError
from minga.scenario.timing.any_year import AnyYear, has_any_year
from minga.scenario.timing.period import Period
from minga.scenario.timing.readings import Readings
from minga.scenario.timing.time_base import TimeBase
from minga.tabular.times.stamps import DAY, HOUR, MINUTE, TICK
from minga.tabular.times.timeline import Timeline

_LABEL = 15 * MINUTE
"""An hourly time that is less than this past the hour is the label of that hour."""


class Placing:
    """Each profile ends up in `placed` or in `refused`. Raises what `Period` raises."""

    def __init__(self, time_base: TimeBase, profiles: list[Readings]) -> None:
        self.placed = {each: each for each in profiles}
        self.refused: dict[Readings, UnreadableError] = {}
        self._time_base = time_base
        if not time_base.joins_a_market:
            self._fit_whole_hours()
        if loose := [each for each, it in self.placed.items() if has_any_year(it)]:
            self._lay_on_calendar(loose)

    def _fit_whole_hours(self) -> None:
        """Unless the scenario itself starts at such a time."""
        start, moved = self._time_base.start, dict[Timeline, Timeline]()
        finer = {each.line.first for each in self.placed if each.line.step != HOUR}
        for each in self.placed:
            line, past = each.line, each.line.past_the_hour
            is_meant = (
                start.minute * MINUTE == past // MINUTE * MINUTE if start else line.first in finer
            )
            if 0 < past < _LABEL and each.header and not (each.how.stamps or is_meant):
                note = (
                    f"its times are {past / MINUTE:g} minutes past the hour, and each was taken "
                    "for its whole hour. Set stamps: start if its steps do begin then"
                )
                if line not in moved:
                    moved[line] = replace(line, first=line.first - past, notes=[*line.notes, note])
                self.placed[each] = replace(each, line=moved[line])

    def _lay_on_calendar(self, loose: list[Readings]) -> None:
        period = Period(
            self._time_base, [it for key, it in self.placed.items() if key not in loose]
        )
        start = period.start
        if start is None and self._is_undated(loose):
            return self._drop_dates(loose)
        for each in loose:
            readings = self.placed.pop(each)
            try:
                year = AnyYear(readings, period.step_of(readings.line))
                start = start or year.own_start()
                self.placed[each] = _on_clock_of(start, year.laid_from(start, period.length))
            except UnreadableError as error:
                self.refused[each] = error
        return None

    def _is_undated(self, loose: list[Readings]) -> bool:
        """Whether nothing names a year, and the files are in order from one common day."""
        lines = [self.placed[each].line for each in loose]
        are_plain = not any(line.has_year or line.zone or line.slots[0] for line in lines)
        return are_plain and len({line.first for line in lines}) == 1

    def _drop_dates(self, loose: list[Readings]) -> None:
        for each in loose:
            line = self.placed[each].line
            line = replace(line, kind="times of day", first=line.first % DAY)
            self.placed[each] = replace(self.placed[each], line=line)


def _on_clock_of(start: datetime, readings: Readings) -> Readings:
    """Times with no zone are read on the clock of the start."""
    line = readings.line
    if line.zone is None and (offset := start.utcoffset()) is not None:
        line.first -= offset // TICK
        line.zone = start.tzinfo
        clock = start.isoformat()[-6:]
        line.notes.append(f"its times were read at {clock}. Set timezone if it keeps another")
    return readings
