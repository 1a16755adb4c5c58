"""What a load really draws and the sun really gives, as against the forecast."""

import hashlib
from statistics import NormalDist

from minga_broker.schema import Fraction, Model, Positive
from minga_model.profiles import PowerProfile, value_at

_NORMAL = NormalDist()


class Actual(Model):
    """A profile of its own, or else the forecast with a seeded error."""

    profile: PowerProfile | None = None
    """The power in each interval, given positive."""
    noise: Fraction = 0.0
    """Standard deviation of the error, as a share of the forecast."""
    key: str = ""
    """The seed and the device's name. With the interval, it alone decides the error."""
    most: Positive | None = None
    """A power that no error takes it past."""

    def at(self, interval: int, forecast: float) -> float:
        if self.profile is not None:
            return value_at(self.profile, interval)
        power = forecast * max(1 + self.noise * _gauss(f"{self.key} {interval}"), 0.0)
        return power if self.most is None else min(power, self.most)


def _gauss(key: str) -> float:
    """A standard normal number that is the same in any process, and in any order of asking."""
    bits = int.from_bytes(hashlib.blake2b(key.encode(), digest_size=6).digest())
    return _NORMAL.inv_cdf((bits + 0.5) / 2**48)
