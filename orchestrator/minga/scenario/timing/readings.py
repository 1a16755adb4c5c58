"""A profile as its source has it, before it is fitted to the market's intervals."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from math import fsum

from minga.faults import UnreadableError, quote
from minga.tabular import limits
from minga.tabular.settings import FileSettings
from minga.tabular.times.columns import IN_ORDER
from minga.tabular.times.stamps import HOUR
from minga.tabular.times.timeline import Timeline, show_length

_FILL = "or set gaps to linear, previous or zero"
_FILLED = {"linear": "along a straight line", "previous": "with the value before", "zero": "with 0"}


@dataclass(slots=True, eq=False)
class Readings:
    """A value for each row, or None where it is missing."""

    origin: str  # the file and sheet, or a word for a Python object
    header: str
    line: Timeline
    values: list[float | None]
    name_of: Callable[[int], str]  # a row's cell, by the row's position
    explain_missing: Callable[[int], tuple[str, str]]  # what it holds, and a way to leave it out
    how: FileSettings = field(default_factory=FileSettings)
    scale: float = 1.0
    is_power: bool = False
    notes: list[str] = field(default_factory=list)
    has_intervals: bool = False  # whether rows without times are known to be the market's

    def between(self, slots: range, step: int) -> list[float]:
        """A value for each of these slots. Faults elsewhere in the file do not matter."""
        if len(slots) > limits.ROWS:
            raise UnreadableError(
                f"from {self._when(slots[0], step)} to {self._when(slots[-1], step)}, its steps of "
                f"{show_length(step)} pass the limit of {limits.ROWS:,}",
                "Correct a stray date, or set a shorter horizon",
            )
        rows = map(self.line.row_in.get, slots)
        found = [None if row is None else self.values[row] for row in rows]
        repeated = [slot for slot in self.line.repeats if slot in slots]
        for slot in repeated:
            found[slot - slots.start] = self._one_of(slot, step)
        if repeated:
            kept = f"the {self.how.duplicates}" if self.how.duplicates else "one"
            self.notes.append(
                f"{self.origin}: of rows with the same time, {kept} was kept "
                f"({len(repeated):,} in all, the first at {self._when(repeated[0], step)})"
            )
        if None in found:
            self._fill(found, slots, step)
        return found  # type: ignore[return-value]

    def _when(self, slot: int, step: int) -> str:
        return self.line.show(self.line.first + slot * step)

    def _one_of(self, slot: int, step: int) -> float | None:
        rows = self.line.repeats[slot]
        held = {row: value for row in rows if (value := self.values[row]) is not None}
        values = list(held.values())
        if len(set(values)) <= 1:
            return values[0] if values else None
        if self.how.duplicates:
            kept = {"first": values[0], "last": values[-1], "mean": fsum(values) / len(values)}
            return kept[self.how.duplicates]
        one, other = next(iter(held)), next(row for row in held if held[row] != values[0])
        clocks = "" if self.line.zone else "set timezone if the clocks went back then, "
        raise UnreadableError(
            f"{self.name_of(one)} and {self.name_of(other)} give different values for "
            f"{self._when(slot, step)}",
            f"Remove one, {clocks}set duplicates to first, last or mean, or {IN_ORDER}",
        )

    def _fill(self, found: list[float | None], slots: range, step: int) -> None:
        missing = [slot for slot, value in zip(slots, found, strict=True) if value is None]
        runs = groupby(enumerate(missing), key=lambda pair: pair[1] - pair[0])
        gaps = [[slot for _, slot in run] for _, run in runs]
        if not self.how.gaps:
            raise self._explain_gaps(gaps, step)
        pairs = zip(self.line.slots, self.values, strict=True)
        known = {slot: value for slot, value in pairs if value is not None}
        known |= {s: value for s, value in zip(slots, found, strict=True) if value is not None}
        order = sorted(known)
        for slot in missing:
            found[slot - slots.start] = self._estimate(slot, known, order, step)
        longest = max(gaps, key=len)
        self.notes.append(
            f"{self.origin}: in {quote(self.header)}, {len(missing):,} of {len(slots):,} values "
            f"were missing and were filled {_FILLED[self.how.gaps]}. The longest gap is "
            f"{show_length(len(longest) * step)} from {self._when(longest[0], step)}"
        )

    def _estimate(self, slot: int, known: dict[int, float], order: list[int], step: int) -> float:
        if self.how.gaps == "zero":
            return 0.0
        after = bisect_left(order, slot)
        if after == 0 or (after == len(order) and self.how.gaps == "linear"):
            raise UnreadableError(
                f"{quote(self.header)} has no value {'after' if after else 'before'} its gap at "
                f"{self._when(slot, step)} to fill it from",
                "Fill in the value, set gaps: zero, or leave it out with market.start or horizon",
            )
        low = order[after - 1]
        if self.how.gaps == "previous":
            return known[low]
        return known[low] + (known[order[after]] - known[low]) * (slot - low) / (order[after] - low)

    def _explain_gaps(self, gaps: list[list[int]], step: int) -> UnreadableError:
        gap, row_in = gaps[0], self.line.row_in
        others = ", ".join(self._when(other[0], step) for other in gaps[1:4])
        more = f" (the first of {len(gaps):,} gaps; next: {others})" if others else ""
        if gap[0] in row_in:
            holds, way_out = self.explain_missing(row_in[gap[0]])
            when = "" if self.line.kind == "rows" else f" at {self._when(gap[0], step)}"
            problem = f"{self.name_of(row_in[gap[0]])} {holds}, which leaves a gap{when}{more}"
            return UnreadableError(problem, f"Fill in the value, {way_out}{_FILL}")
        end = next((slot for slot in gap if slot in row_in), gap[-1] + 1)
        may_be_summer = self.line.zone is None and (end - gap[0]) * step == HOUR
        clocks = "set timezone if the clocks went forward then, " if may_be_summer else ""
        before = max(slot for slot in row_in if slot < gap[0])
        row = (
            self.name_of(row_in[before]).removeprefix("cell ").lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
        )
        return UnreadableError(
            f"after {'row ' * row.isdecimal()}{row} there is a gap from {self._when(gap[0], step)} "
            f"to {self._when(end, step)}{more}",
            f"Add the missing rows, {clocks}{_FILL}",
        )
