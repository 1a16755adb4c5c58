"""What a device has been told to do, in the scenario's power unit."""

import math
from dataclasses import dataclass

from minga_model.bounds import clip


@dataclass(frozen=True)
class Droop:
    """IEEE 1547's frequency droop. Dead bands are in Hz, and droops per unit."""

    over_band: float
    under_band: float
    over_droop: float
    under_droop: float
    response: float  # seconds to nine tenths of a step
    least: float  # share of the rating under which it does not push

    def change(self, deviation: float, nominal: float) -> float:
        """In the steady state, as a share of the rating."""
        over, under = deviation - self.over_band, -deviation - self.under_band
        return (max(under, 0.0) / self.under_droop - max(over, 0.0) / self.over_droop) / nominal

    def weight(self, seconds: float) -> float:
        """The part of the way to the steady state that it goes in this time."""
        return 1 - 0.1 ** (seconds / self.response) if self.response else 1.0


@dataclass(frozen=True)
class Orders:
    """With none of them, a device does what it did before anyone controlled it."""

    run: bool = True
    set_point: float | None = None
    floor: float = -math.inf
    ceiling: float = math.inf
    droop: Droop | None = None

    def window(self, low: float, high: float) -> tuple[float, float]:
        """What they leave of a range. A ceiling wins over a floor and over a set-point."""
        top = clip(self.ceiling, low, high)
        bottom = clip(self.floor, low, top)
        if self.set_point is None:
            return bottom, top
        power = clip(self.set_point, bottom, top)
        return power, power
