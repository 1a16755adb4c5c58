"""When a scenario starts and how long it lasts, from its settings and its files.

Nothing is cut unasked: without `market.start` all files with times begin together, and without
a `horizon` they end together.
"""

from datetime import UTC, timedelta

from minga.faults import UnreadableError
from minga.scenario.timing.readings import Readings
from minga.scenario.timing.time_base import TimeBase
from minga.tabular.times.stamps import DAY, EPOCH, MINUTE, TICK
from minga.tabular.times.timeline import Timeline, show_length, ticks
from minga_model.clock import in_zone

_YEAR = 365 * DAY + DAY // 4


class Period:
    """Raises `UnreadableError` if the profiles disagree with the time base or with each other."""

    def __init__(self, time_base: TimeBase, profiles: list[Readings]) -> None:
        self._time_base = time_base
        self._timed = {each.line: each.origin for each in profiles if each.line.kind != "rows"}
        dated = [line for line in self._timed if line.kind == "dates"]
        self._check_zones(dated)
        self.start = time_base.start or max(
            (line.moment(line.first) for line in dated), default=None
        )
        if self.start and time_base.zone:
            self.start = in_zone(self.start, time_base.zone)
        if time_base.start is None:
            self._check_starts(dated)
        if time_base.horizon is None:
            self._check_ends()

    @property
    def length(self) -> int | None:
        """None if neither the horizon nor a file with dates gives one."""
        if self._time_base.horizon:
            return ticks(self._time_base.horizon)
        left = (self._left(line) for line in self._timed if line.kind == "dates")
        return min((each for each in left if each > 0), default=None)

    def step_of(self, line: Timeline) -> int:
        return line.step or ticks(self._time_base.interval or 3600)

    def assumes_step(self, line: Timeline) -> bool:
        return line.kind == "rows" and line.step is None and bool(self._time_base.interval)

    def interval_of(self, line: Timeline) -> int:
        return ticks(self._time_base.interval) if self._time_base.interval else self.step_of(line)

    def span_of(self, line: Timeline) -> range:
        """The start of each interval, measured from the start of the timeline's first slot."""
        skipped, left = self._skipped(line), self._left(line)
        end, interval = line.first + skipped + left, self.interval_of(line)
        if skipped < 0 or left <= 0:
            raise UnreadableError(
                f"it runs from {line.show(line.first)} to {line.show(end)}, but the scenario "
                f"starts at {line.show(line.first + skipped)}",
                self._way_to_meet(
                    line, line.first + skipped, "Set market.start to a time that the file covers"
                ),
            )
        length = ticks(self._time_base.horizon) if self._time_base.horizon else left
        line.refuse_strays(skipped, skipped + length)
        if length > left:
            raise UnreadableError(
                f"it ends at {line.show(end)}, short of the horizon of {show_length(length)}",
                f"Add the missing rows, or set horizon: {show_length(left)}",
            )
        if length % interval:
            whole = length - length % interval
            raise UnreadableError(
                f"its {show_length(length)} are no whole number of intervals of "
                f"{show_length(interval)}",
                f"Set horizon: {show_length(whole)}" if whole else "Shorten market.interval",
            )
        return range(skipped, skipped + length, interval)

    def _way_to_meet(self, line: Timeline, time: int, otherwise: str) -> str:
        """The remedy for a timeline that does not begin at a time of the scenario."""
        past, origin = line.past_the_hour, self._timed.get(line)
        if past and line.first - time == past:
            return (
                f"Set stamps: middle for {origin} if each time stands for its whole hour. "
                f"If its steps do begin {past / MINUTE:g} minutes past, s{otherwise[1:]}"
            )
        if self._covers_in_another_year(line, time):
            remedy = f"Set year: any for {origin} to take the same days of its own year"
            return f"{remedy}, or s{otherwise[1:]}"
        return otherwise

    def _covers_in_another_year(self, line: Timeline, time: int) -> bool:
        length = line.count * self.step_of(line)
        if line.kind != "dates" or -300 * DAY < time - line.first < length:
            return False
        return length >= 365 * DAY or (time - line.first + DAY) % _YEAR < length + DAY

    def _skipped(self, line: Timeline) -> int:
        """How long after the timeline's start the scenario starts."""
        if line.kind == "rows":
            return 0
        if self.start is None:
            return max(other.first for other in self._timed) - line.first
        wall = (self.start.replace(tzinfo=None) - EPOCH) // TICK
        if line.kind == "times of day":
            return wall % DAY - line.first
        offset = (self.start.utcoffset() or timedelta(0)) // TICK if line.zone else 0
        return wall - offset - line.first

    def _left(self, line: Timeline) -> int:
        return line.count * self.step_of(line) - self._skipped(line)

    def _check_zones(self, dated: list[Timeline]) -> None:
        """A time with no zone is never compared with one that has a zone by a guess."""
        start = self._time_base.start
        zoned = [line for line in dated if line.zone]
        if not zoned or (start and start.tzinfo):
            return
        for line in dated:
            if line.zone is None:
                raise UnreadableError(
                    f"the times of {self._timed[zoned[0]]} have a time zone, but those of "
                    f"{self._timed[line]} have none",
                    "Set timezone for the second, or give market.start its offset from UTC",
                )
            local = start.replace(tzinfo=line.zone) if start else None
            if start and local and local.utcoffset():
                raise UnreadableError(
                    f"market.start has no offset from UTC, but the times of {self._timed[line]} do",
                    f"Write start: {local.isoformat(' ')} for that file's clock, "
                    f"or start: {start.replace(tzinfo=UTC).isoformat(' ')} for UTC",
                )

    def _check_starts(self, dated: list[Timeline]) -> None:
        early = [line for line in self._timed if self._skipped(line)]
        if early:
            latest = next(line for line in dated or self._timed if line not in early)
            start = latest.show(latest.first)
            raise UnreadableError(
                f"{self._timed[early[0]]} starts at {early[0].show(early[0].first)}, but "
                f"{self._timed[latest]} at {start}",
                self._way_to_start(early[0], latest, bool(dated)),
            )

    def _way_to_start(self, early: Timeline, latest: Timeline, has_dates: bool) -> str:
        if self._left(early) > 0:
            start = latest.show(latest.first) + ("" if has_dates else " on any date")
            remedy = f"Set market.start to a time that both cover, such as {start}"
            is_label = self._skipped(early) == latest.past_the_hour
            return (
                self._way_to_meet(latest, latest.first - latest.past_the_hour, remedy)
                if is_label
                else remedy
            )
        for line, other in ((early, latest), (latest, early)):
            if self._covers_in_another_year(line, other.first):
                return (
                    f"No time is in both. Set year: any for {self._timed[line]} to lay its days on "
                    f"the calendar of {self._timed[other]}"
                )
        return "No time is in both. Take files that cover the same days"

    def _check_ends(self) -> None:
        covering = (line for line in self._timed if self._skipped(line) >= 0)
        lengths = {left: line for line in covering if (left := self._left(line)) > 0}
        if len(lengths) > 1:
            short, long = min(lengths), max(lengths)
            raise UnreadableError(
                f"from the start, {self._timed[lengths[short]]} covers {show_length(short)}, but "
                f"{self._timed[lengths[long]]} covers {show_length(long)}",
                f"Add the missing rows, or set horizon: {show_length(short)} to use what all cover",
            )
