"""What a device's power costs its owner. Bids, audits, bills and plans all start from this."""

from typing import NamedTuple


class Cost(NamedTuple):
    """An hour of injecting p costs fixed + marginal·p + slope·p²/2. Demand has a negative p."""

    marginal: float = 0.0
    slope: float = 0.0
    fixed: float = 0.0

    def at(self, power: float) -> float:
        return self.fixed + (self.marginal + self.slope * power / 2) * power

    def marginal_at(self, power: float) -> float:
        return self.marginal + self.slope * power


FREE = Cost()
