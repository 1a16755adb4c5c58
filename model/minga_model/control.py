"""The constants of the frequency laws, and the public part of the plant that a site is told."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from minga_broker.schema import Duration, Fraction, Model, NonNegative, Positive, PositiveDuration

Law = Literal["none", "droop", "price", "damped"]

INVERTER_DELAY = 1.0
"""Seconds that a real inverter is taken to need before it acts on an order."""
FIRMWARE_RESPONSE = 1.0
"""Seconds in which a frequency-watt curve is asked to make 90 % of its change."""
LONGEST_RESET = 15.0
"""Seconds. A derived gain that would take longer to come in is lowered, so that it settles."""


class StorageRange(NamedTuple):
    """What a law needs of a device that moves either way, at one operating point."""

    low: float
    high: float  # which is also its rating
    valuation: float
    elasticity: float
    gain: float | None


class CurtailmentRange(NamedTuple):
    """Likewise of one that can only give up power that the weather allows."""

    rating: float
    high: float
    span: float  # how far below 0 the price must fall to curtail all of it
    gain: float | None

    @property
    def low(self) -> float:
        return 0.0


Regulation = StorageRange | CurtailmentRange


class ControlSettings(Model):
    """The same for every controller. None depends on the power unit or the currency."""

    dead_band: NonNegative = 0.03
    """Deviation in Hz that a controller lets pass."""
    rocof_filter: Duration = 0.05
    """Time constant of the filter on the rate of change of frequency."""
    timeout: PositiveDuration = 0.25
    """Live, the age past which a measurement or a command is dropped. At least 3 samples."""

    droop_gain: NonNegative = 20.0
    """Law `droop`: per-unit power for each per-unit frequency. 20 is a droop of 5 %."""
    virtual_inertia: Duration = 3.5
    """Law `droop`: the inertia constant that an inverter imitates."""

    discount_band: Positive = 0.09
    """A battery with no gain: Hz past the dead band at which its discount reaches its cap."""
    narrowest_band: Positive = 0.015
    """A battery with no gain: the fewest Hz in which it may move by its whole rating."""
    sweep_time: Duration = 0.018
    """That band is at least what all batteries together move the frequency in this time."""
    curtailment_onset: NonNegative = 0.211
    """PV with no gain: Hz past the dead band at which it starts to curtail."""
    curtailment_band: Positive = 4 / 3
    """PV with no gain: further Hz in which it curtails all that is available."""

    battery_lead: Duration = 0.2
    """Law `damped`: how far ahead a battery extrapolates the frequency."""
    pv_lead: Duration = 0.1
    """Law `damped`: how far ahead PV extrapolates the frequency."""
    prompt_share: Fraction = 0.1
    """Law `damped`: the part of a battery's gain that acts at once."""
    slow_lag: PositiveDuration = 5.0
    """Law `damped`: time constant with which the rest of that gain comes in."""
    slow_bound: Positive = 1.05
    """Law `damped`: bound on the slow part, as a multiple of the battery's whole range."""


class Gains(Model):
    """What a slow loop allows an inverter, in per-unit power for each per-unit frequency."""

    droop: NonNegative
    """The part that acts at once."""
    inertia: NonNegative = 0.0
    """The inertia constant that it imitates, in seconds."""
    reset: NonNegative = 0.0
    """Law `damped`: how much of the rest of its gain may come in each second."""

    @property
    def steepest(self) -> float:
        """Law `damped`: the most that it comes to in the steady state."""
        return self.droop + self.reset * LONGEST_RESET


class LawGains(Model):
    """The same for every battery, and for every source that the weather drives."""

    battery: Gains
    pv: Gains

    def of(self, scope: Regulation) -> Gains:
        return self.pv if isinstance(scope, CurtailmentRange) else self.battery


class LoopGains(Model):
    """Derived gains that follow the loop's delay. A law that is absent runs as on a quick loop."""

    droop: LawGains | None = None
    price: LawGains | None = None
    damped: LawGains | None = None
    firmware: LawGains | None = None
    """On real equipment, the steepest frequency-watt curves."""
    given: LawGains | None = None
    """On real equipment, the steepest response that a given `gain` may ask of the live law."""
    longest_delay: NonNegative | None = None
    """On real equipment, seconds from a reading to its effect past which the live law swings."""


class ControlBrief(Model):
    """What every participant is told about the grid that it is on."""

    frequency: Positive = 60.0
    """Nominal frequency in Hz."""
    sample: PositiveDuration = 0.01
    """Time between two measurements."""
    law: Law = "damped"
    """The law in live operation. A study names its own."""
    control: ControlSettings = ControlSettings()
    """The constants of the laws."""
    battery_rocof: Annotated[float, Field(ge=0)] = 0.0
    """Hz a second that all batteries' ratings together cause on the grid's inertia, or 0."""
    loop: LoopGains | None = None
    """What the loop's delay allows, where that is less than `control` asks."""

    @model_serializer(mode="wrap")
    def _as_earlier_releases_wrote_it(self, write: SerializerFunctionWrapHandler) -> Any:
        fields = write(self)
        if self.loop is None:
            fields.pop("loop", None)
        return fields

    @property
    def narrowest_band(self) -> float:
        """The fewest Hz in which a battery with no gain may move by its whole rating."""
        return max(self.control.narrowest_band, self.control.sweep_time * self.battery_rocof)

    @property
    def timeout(self) -> float:
        """Seconds past which a measurement or a command is stale."""
        return max(self.control.timeout, 3 * self.sample)
