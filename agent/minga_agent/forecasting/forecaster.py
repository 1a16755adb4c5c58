"""One device's forecast: a baseline, and the recent readings' departure from it, which fades.

Invariants:
- Powers are given positive, and times in seconds since 1970.
- A reading that was curtailed or shed gives only bounds. It moves a forecast that lies outside.
- With no readings the departure fades and the baseline is left. With no baseline either, the
  last level stands, except for the sun, which is not counted on at an hour not yet seen.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from minga_agent.forecasting.history import SLOT, History
from minga_model.bounds import clip

FADING = 2 * 3600.0
"""Seconds in which a departure falls to 1/e."""
LONGEST_SMOOTHING = 300.0
"""Seconds over which readings are averaged, unless half an interval is shorter."""
LONGEST_STEP = 120.0
"""Seconds for which one reading may stand in the history."""
DIM = 0.05
"""Of a rating. It is added to both sides of a ratio, which would be wild at dawn."""

Baseline = Callable[[float], float | None]


class Shape(NamedTuple):
    """How a device's power departs from its baseline."""

    rating: float | None = None  # a source's, which departs by a ratio. A load does by a difference
    is_solar: bool = False


class _Recent(NamedTuple):
    time: float
    level: float
    baseline: float | None  # averaged like the level


class Forecaster:
    """The baseline is a `profile` by time, or a history, which this feeds."""

    def __init__(
        self, shape: Shape, interval: float, profile: Baseline | History, first_guess: float = 0.0
    ) -> None:
        self.history = profile if isinstance(profile, History) else None
        self.baseline = profile.usual if isinstance(profile, History) else profile
        self._shape, self._first_guess = shape, first_guess
        self._smoothing = min(interval / 2, LONGEST_SMOOTHING)
        self._recent: _Recent | None = None
        self._read_at = -math.inf

    def read(self, time: float, least: float, most: float | None = None) -> None:
        """Take a reading. With `most`, the true power lies anywhere from `least` up to that."""
        if -LONGEST_STEP < (step := time - self._read_at) <= 0:
            return
        if step < 0:  # the clock was set back
            self._recent, step = None, math.inf
        self._read_at, power = time, least
        is_news = most is None or self._recent is None
        if most is not None:
            power = clip(expected := self.at(time), least, most)
            is_news = is_news or power != expected
        if self.history:
            self.history.add(time, power, min(step, LONGEST_STEP))
        if is_news:
            self._follow(time, power)

    def at(self, time: float) -> float:
        baseline, recent, rating = self.baseline(time), self._recent, self._shape.rating
        if recent is None:
            return self._first_guess if baseline is None else baseline
        weight = math.exp(-max(time - recent.time, 0.0) / FADING)
        if baseline is None:
            power = recent.level * (weight if self._shape.is_solar else 1.0)
        else:
            power = baseline + weight * self._departure(recent, baseline)
        return clip(power, 0.0, rating or math.inf)

    def over(self, start: float, seconds: float) -> float:
        """The mean."""
        parts = math.ceil(seconds / SLOT)
        return sum(self.at(start + (n + 0.5) * seconds / parts) for n in range(parts)) / parts

    def _departure(self, recent: _Recent, baseline: float) -> float:
        """From this later baseline, if today went on as it is now."""
        if recent.baseline is None:
            return recent.level - baseline
        difference = recent.level - recent.baseline
        if (rating := self._shape.rating) is None:
            return difference
        if self._shape.is_solar and recent.baseline and not baseline:  # after sunset
            return 0.0
        return difference * (baseline + DIM * rating) / (recent.baseline + DIM * rating)

    def _follow(self, time: float, power: float) -> None:
        baseline = self.baseline(time)
        if (old := self._recent) is not None:
            kept = math.exp(-(time - old.time) / self._smoothing)
            power += kept * (old.level - power)
            if baseline is not None and old.baseline is not None:
                baseline += kept * (old.baseline - baseline)
        self._recent = _Recent(time, power, baseline)
