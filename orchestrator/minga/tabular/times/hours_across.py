"""A header whose cells are the times of a day: 00:00, 00:15 and so on, or H1 to H24."""

import re
from dataclasses import dataclass
from itertools import pairwise

from minga.faults import fold
from minga.tabular.sheet import Row
from minga.tabular.times.stamps import DAY, HOUR, MINUTE, read_stamp

_UNIT = re.compile(r"\(.*\)|\[.*\]|(?<![a-z])[kmg]?wh?(?![a-z])")
_NUMBERED = re.compile(
    r"([a-z ]*?) ?(\d{1,4})(?:\.0)? ?(?:h|hrs?)?(?: ?[-–a] ?\d\d? ?h?)?(?: ?([abx*]|dst|bis))?"
)
_AGAIN = re.compile(r"(?<=\d) ?([abx*]|dst|bis)$")
_OF_TIME = re.compile(r"|[hpqt]|h[ebr]|hh|qh|(.* )?(hour|hora|period|interval).*")
_STEPS = [minutes * MINUTE for minutes in (60, 30, 15, 10, 5)]
_FEWEST = 8


@dataclass(frozen=True, slots=True)
class HoursAcross:
    """For each column of values, by its index, how long after midnight its step begins."""

    starts: dict[int, int]
    step: int

    @property
    def of_plain_day(self) -> dict[int, int]:
        """Without the columns that only a day of 25 hours fills."""
        firsts = {start: index for index, start in reversed(self.starts.items()) if start < DAY}
        return {index: start for start, index in sorted(firsts.items())}


def hours_across(header: Row, stamps: str | None, is_told: bool) -> HoursAcross | None:
    """Only where the layout `is_told` may the headers be few, or number something unknown."""
    if len(header.cells) < (2 if is_told else _FEWEST):
        return None
    texts = [_UNIT.sub("", fold(cell).replace("_", " ")).strip() for cell in header.cells]
    return _clocks(texts, stamps, is_told) or _numbered(texts, is_told)


def _clocks(texts: list[str], stamps: str | None, is_told: bool) -> HoursAcross | None:
    bare = (re.sub(r"^[a-z ]+", "", _AGAIN.sub("", text)) for text in texts)
    found = {n: it for n, text in enumerate(bare) if (it := read_stamp(text)) and not it.date}
    times = {index: stamp.time or 0 for index, stamp in found.items()}
    if len(set(times.values())) < (2 if is_told else _FEWEST):
        return None
    *_, before, last = times
    if times[last] == 0 and times[before] == max(times.values()):
        times[last] = DAY
    step = min(after - before for before, after in pairwise(sorted(set(times.values()))))
    is_ending = min(times.values()) == step and max(times.values()) >= DAY
    if stamps == "end" or (stamps is None and is_ending):
        times = {index: time - step for index, time in times.items()}
    elif stamps == "middle":
        times = {index: time - (time % step or step // 2) for index, time in times.items()}
    return HoursAcross(times, step)


def _numbered(texts: list[str], is_told: bool) -> HoursAcross | None:
    """From 0 or from 1, the numbers of a whole day's steps also show how long these are."""
    matches = {n: match for n, text in enumerate(texts) if (match := _NUMBERED.fullmatch(text))}
    for prefix in dict.fromkeys(match[1] for match in matches.values()):
        numbers = {n: int(match[2]) for n, match in matches.items() if match[1] == prefix}
        distinct = sorted(set(numbers.values()))
        low, count = distinct[0], len(distinct)
        if low > 1 or distinct[-1] - low >= count or not (is_told or _OF_TIME.fullmatch(prefix)):
            continue
        for step in _STEPS:
            if count * step in (DAY, DAY + HOUR):
                return HoursAcross({n: (it - low) * step for n, it in numbers.items()}, step)
    return None
