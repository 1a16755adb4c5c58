"""A generator's rotating machine."""

from typing import Literal

from minga_broker.schema import Model, NonNegative, Positive, PositiveDuration
from minga_model.dynamics.governors import Governor
from minga_model.dynamics.relays import MachineTripping


class Machine(Model):
    """A generator's rotating machine."""

    rating: Positive
    """Rated power, the base of its per-unit values."""
    inertia: PositiveDuration
    """H: kinetic energy at nominal speed, divided by the rating."""
    governor: Governor | None = None
    """What moves its power with the frequency. Without one it holds its set-point."""
    when_idle: Literal["spins", "stops"] = "spins"
    """Whether it stays on line at a set-point of 0. It never does while its `max` is 0."""
    participation: NonNegative = 1.0
    """Times its rating, its weight in secondary control. With 0 it takes no part."""
    tripping: MachineTripping | None = None
    """Its frequency relays. It has none if absent."""

    @property
    def follows_secondary(self) -> bool:
        """Whether secondary control moves it. That takes a governor with a droop."""
        return bool(self.participation and self.governor and self.governor.stiffness)
