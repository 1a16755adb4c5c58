"""From one length of step to another, for profiles read from files and for plans alike."""

import math
from collections.abc import Sequence
from typing import Literal

Resampling = Literal["energy", "steps", "points"]
"""How values are read: as means of a smooth curve, as level steps, or as instants."""

Join = Literal["mean", "lowest", "highest", "first"]
"""What stands for the values that lie under one new step."""


def resample(values: Sequence[float], step: int, begins: range, join: Join = "mean") -> list[float]:
    """A value for the time from each of `begins` to the next. Each given one holds for `step`."""
    if join == "mean":
        return [_mean(values, step, begin, begin + begins.step) for begin in begins]
    if join == "first":
        return [values[begin // step] for begin in begins]
    choose = min if join == "lowest" else max
    spans = (slots_under(begin, begin + begins.step, step) for begin in begins)
    return [choose(values[span.start : span.stop]) for span in spans]


def subdivide(values: Sequence[float], parts: int, how: Resampling) -> list[float]:
    """Each step cut into so many."""
    if how == "steps":
        return [value for value in values for _ in range(parts)]
    return _between(values, parts) if how == "points" else _tilted(values, parts)


def slots_under(begin: int, end: int, step: int) -> range:
    return range(begin // step, -(-end // step))


def _mean(values: Sequence[float], step: int, begin: int, end: int) -> float:
    first, last = begin // step, (end - 1) // step
    if first == last:
        return values[first]
    parts = [value * step for value in values[first + 1 : last]]
    parts += values[first] * ((first + 1) * step - begin), values[last] * (end - last * step)
    return math.fsum(parts) / (end - begin)


def _between(values: Sequence[float], parts: int) -> list[float]:
    """A straight line from each value to the next. The last one is held."""
    pairs = zip(values, [*values[1:], values[-1]], strict=True)
    return [now + (then - now) * part / parts for now, then in pairs for part in range(parts)]


def _tilted(values: Sequence[float], parts: int) -> list[float]:
    """A line through each mean, as steep as its neighbours suggest without passing them."""
    padded, cut = [values[0], *values, values[-1]], []
    for last, now, then in zip(padded, values, padded[2:], strict=False):
        slopes = 2 * (now - last), (then - last) / 2, 2 * (then - now)
        slope = min(slopes, key=abs) if slopes[0] * slopes[2] > 0 else 0.0
        cut += [now + slope * ((part + 0.5) / parts - 0.5) for part in range(parts)]
    return cut
