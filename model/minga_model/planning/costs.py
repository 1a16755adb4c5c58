"""A convex cost through the periods of a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from minga_model.cost import Cost, Kink
from minga_model.datasheet import Points, slopes

Array = NDArray[Any]

_NO_KINK = Kink(math.inf, 0.0)


@dataclass(frozen=True)
class Costs:
    """A `Cost` with a value for each period in each field. A kink is its powers and its rises."""

    marginal: Array
    slope: Array
    fixed: Array
    kinks: tuple[tuple[Array, Array], ...] = ()

    @classmethod
    def of(cls, costs: Sequence[Cost]) -> Self:
        """From one cost for each period."""
        marginal, slope, fixed = np.array([(it.marginal, it.slope, it.fixed) for it in costs]).T
        kinks = map(np.array, zip_longest(*(it.kinks for it in costs), fillvalue=_NO_KINK))
        return cls(marginal, slope, fixed, tuple((it[:, 0], it[:, 1]) for it in kinks))

    @classmethod
    def through(cls, points: Points, periods: int) -> Self:
        """The same in every period: straight between these powers and costs."""
        (power, cost), rates = points[0], slopes(points) or [0.0]
        inner = zip(points[1:], pairwise(rates), strict=False)
        kinks = tuple(Kink(at, after - before) for (at, _), (before, after) in inner)
        return cls.of([Cost(rates[0], 0.0, cost - rates[0] * power, kinks)] * periods)

    def at(self, power: Array) -> Array:
        smooth: Array = self.fixed + (self.marginal + self.slope * power / 2) * power
        return sum((rise * np.maximum(power - at, 0.0) for at, rise in self.kinks), smooth)

    def of_last(self, power: Array) -> Array:
        """The marginal cost just under this power."""
        smooth = self.marginal + self.slope * power
        return sum((rise * (at < power) for at, rise in self.kinks), smooth)

    def corners(self, low: Array, high: Array, segments: int) -> list[Array]:
        """The powers between which it is taken as straight, in rising order."""
        even = np.linspace(low, high, segments + 1 if self.slope.any() else 2)
        return list(np.sort([*even, *(np.clip(at, low, high) for at, _ in self.kinks)], axis=0))

    def error(self, low: Array, high: Array, segments: int) -> Array:
        """The most by which a chord lies above the curve."""
        excess: Array = self.slope * ((high - low) / segments) ** 2 / 8
        return excess
