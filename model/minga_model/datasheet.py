"""Curves as datasheets give them: a few points, with straight lines between."""

import math
import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from minga_broker.schema import NonNegative

Points = Sequence[tuple[float, float]]

_SHARE = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*%\s*")
_EXAMPLE = "as in {25%: 20, 50%: 32, 75%: 44, 100%: 56}"
MOST_OVERLOAD = 150


def interpolate(points: Points, at: float) -> float:
    """Past either end, the nearest line goes on."""
    right = min(max(bisect_right(points, at, key=lambda it: it[0]), 1), len(points) - 1)
    (start, first), (end, last) = points[right - 1], points[right]
    return first + (last - first) * (at - start) / (end - start)


def slopes(points: Points) -> list[float]:
    return [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]


def is_straight(points: Points) -> bool:
    return all(math.isclose(before, after) for before, after in pairwise(slopes(points)))


def convex_hull(points: Points) -> Points:
    """The highest convex curve that lies above none of the points."""
    hull: list[tuple[float, float]] = []
    for point in points:
        while len(hull) > 1:
            before, after = slopes([*hull[-2:], point])
            if after > before * (1 + 1e-9):
                break
            hull.pop()
        hull.append(point)
    return hull


def _as_shares(curve: object) -> object:
    if not isinstance(curve, Mapping):
        raise ValueError(f"a fuel curve gives litres an hour at shares of max. Write it {_EXAMPLE}")
    shares = {}
    for key, litres in curve.items():
        if not (match := _SHARE.fullmatch(str(key))):
            raise ValueError(f"{str(key)!r} is not a share of max. Add a % sign, {_EXAMPLE}")
        if (percent := float(match[1].replace(",", "."))) > MOST_OVERLOAD:
            raise ValueError(f"{key} is far above max. Give shares up to {MOST_OVERLOAD}%")
        if (share := f"{percent:g}%") in shares:
            raise ValueError(f"{share} is given twice. Remove one")
        shares[share] = litres
    return shares


def _rising(curve: dict[str, float]) -> dict[str, float]:
    if len(curve) < 2:
        raise ValueError(f"a curve needs two points or more. Give them {_EXAMPLE}")
    ordered = sorted(curve.items(), key=lambda item: float(item[0][:-1]))
    for (lower, less), (higher, more) in pairwise(ordered):
        if more <= less:
            raise ValueError(
                f"it burns {more:g} at {higher}, which is no more than {less:g} at {lower}. "
                "Give litres an hour, and not litres or grams for each kWh"
            )
    return dict(ordered)


FuelCurve = Annotated[dict[str, NonNegative], BeforeValidator(_as_shares), AfterValidator(_rising)]


@lru_cache(4096)
def fuel_points(curve: tuple[tuple[str, float], ...], rating: float) -> Points:
    """Powers and litres an hour, from no load up. The first line says what no load burns."""
    points = [(float(share[:-1]) / 100 * rating, litres) for share, litres in curve]
    return points if not points[0][0] else [(0.0, max(interpolate(points, 0.0), 0.0)), *points]
