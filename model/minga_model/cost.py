"""What a device's power costs its owner. Bids, audits, bills and plans all start from this."""

from typing import NamedTuple


class Kink(NamedTuple):
    """From this power up, each unit costs `rise` more."""

    power: float
    rise: float


class Cost(NamedTuple):
    """An hour of injecting p costs fixed + marginal·p + slope·p²/2, and what the kinks add.

    Demand has a negative p. It is convex, and its kinks are in rising order.
    """

    marginal: float = 0.0
    slope: float = 0.0
    fixed: float = 0.0
    kinks: tuple[Kink, ...] = ()

    def at(self, power: float) -> float:
        cost = self.fixed + (self.marginal + self.slope * power / 2) * power
        for kink in self.kinks:
            cost += kink.rise * max(power - kink.power, 0.0)
        return cost

    def of_next(self, power: float) -> float:
        """The marginal cost just above this power."""
        return self._marginal(power) + sum(it.rise for it in self.kinks if it.power <= power)

    def of_last(self, power: float) -> float:
        """The marginal cost just under it."""
        return self._marginal(power) + sum(it.rise for it in self.kinks if it.power < power)

    def _marginal(self, power: float) -> float:
        return self.marginal + self.slope * power


FREE = Cost()
