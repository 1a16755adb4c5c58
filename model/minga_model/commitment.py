"""What unit commitment is told: a generator's `commitment`, and the grid's `reserve`."""

from typing import Self

from pydantic import StrictBool, model_validator

from minga_broker.schema import Duration, Fraction, Model, NonNegative, Positive, PositiveDuration
from minga_model.dates import Profiled
from minga_model.profiles import PowerProfile


class InitialState(Model):
    """How a unit stands just before interval 0."""

    running: StrictBool = False
    """Whether it is on."""
    duration: Duration | None = None
    """How long it has been on, or off. If absent, long enough to be free to change."""
    power: NonNegative | None = None
    """What it gives. If absent, no ramp limits its first interval."""

    @model_validator(mode="after")
    def _off_gives_nothing(self) -> Self:
        if self.power and not self.running:
            raise ValueError(
                f"a unit that is off cannot give {self.power:g}. Set running: true, or remove power"
            )
        return self


class Commitment(Model):
    """Ramps are for an hour and minimum times are durations, so they hold for any interval."""

    start_cost: NonNegative = 0.0
    """Cost of each start."""
    min_up: Duration = 0.0
    """Least time on after a start."""
    min_down: Duration = 0.0
    """Least time off after a stop."""
    ramp_up: Positive | None = None
    """Greatest rise of power in an hour. Unlimited if absent."""
    ramp_down: Positive | None = None
    """Greatest fall of power in an hour, given positive. Unlimited if absent."""
    must_run: StrictBool = False
    """Whether it is on whenever it is available."""
    initial: InitialState = InitialState()
    """How it stands before interval 0. Off and free to start if absent."""


class Reserve(Profiled):
    """What a plan keeps in hand in every interval."""

    up: PowerProfile = 0.0
    """Spinning reserve: power that units on line, grid ties and batteries can add."""
    load_share: Fraction = 0.0
    """Adds this share of the fixed demand to `up`."""
    pv_share: Fraction = 0.0
    """Adds this share of the available PV and wind power to `up`."""
    largest_unit: StrictBool = False
    """Whether the others' reserve must also cover the power of any one generator."""
    down: PowerProfile = 0.0
    """Power that they can give up, as when a feeder trips."""
    inertia: NonNegative = 0.0
    """Least Σ inertia·rating of all that forms the grid, in the power unit times seconds."""
    batteries: StrictBool = True
    """Whether batteries may carry reserve."""
    response: PositiveDuration = 600.0
    """A generator carries no more than it can ramp in this time."""
    duration: Duration = 900.0
    """A battery carries no more than its charge can keep up for this time."""
