"""The `market` section of a scenario."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, StrictBool, Tag, ValidationInfo, field_validator

from minga_broker.schema import Model, Name, NonNegative, Number, Positive, PositiveDuration
from minga_model.clock import ZoneName, in_zone

MethodName = Literal["adaptive", "relaxed"]


class Mesh(Model):
    """A seeded random connected graph, on which anyone may pass power on."""

    mesh: Annotated[int, Field(ge=2, strict=True)]
    """Neighbours of each participant."""
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    """Picks one of the possible meshes."""


def _graph_shape(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "[pairs]"
    return "[mesh]" if isinstance(value, dict | Mesh) else "[full]"


GraphChoice = Annotated[
    Annotated[Literal["full"], Tag("[full]")]
    | Annotated[Mesh, Tag("[mesh]")]
    | Annotated[tuple[tuple[Name, Name], ...], Tag("[pairs]")],
    Discriminator(_graph_shape),
]


class RelaxedGains(Model):
    """The hand-tuned settings of the method `relaxed`."""

    alpha: Positive
    """Innovation gain: price for each unit of mismatch."""
    beta: Positive
    """Consensus gain."""
    decay: NonNegative = 0.0
    """Both gains are divided by the round's number to this power."""
    eta: Positive
    """Gain of the multipliers of the power limits."""
    delta: Positive = 1.0
    """Power added to each pair's weight, so that idle pairs can wake."""
    price_tolerance: Positive
    """Settled when no price moves by more in a round."""
    power_tolerance: Positive
    """Settled when no offer moves by more in a round."""
    virtual_cost_slope: Positive
    """Cost slope that loads and microgrids take."""
    virtual_marginal_cost: Number
    """Marginal cost that loads and microgrids take."""


class LiveTiming(Model):
    """When things happen in live operation."""

    lead: PositiveDuration | None = None
    """How long before an interval its negotiation opens: 0.8 intervals, at most 5min."""
    patience: PositiveDuration | None = None
    """Silence after which a neighbour is left out: a quarter of the lead, at most 10s."""


class Market(Model):
    """The public rules, as the user writes them."""

    interval: PositiveDuration = 900.0
    """Length of one interval."""
    timezone: ZoneName | None = None
    """The zone whose clock daily profiles and windows follow, such as Europe/Madrid."""
    start: datetime | None = None
    """When interval 0 starts. Without an offset it is in `timezone`, or else in UTC."""
    price_cap: Positive | None = None
    """Price at which all load is shed: 20 times the highest cost, value or valuation."""
    price_floor: Number | None = None
    """Price at which a surplus that cannot be avoided is spilled. Near −`price_cap` if absent."""
    make_whole: StrictBool = False
    """Whether a generator that the grid needed is paid its day's loss."""
    lookahead: PositiveDuration | None = None
    """How far ahead participants plan storage, reserve and which units run, if they do."""
    replan: PositiveDuration | None = None
    """How often they plan anew when nothing surprises them: a quarter of `lookahead`."""
    method: MethodName = "adaptive"
    """How participants negotiate."""
    mechanism: Literal["p2p", "spot"] = "p2p"
    """What kind of market it is."""
    network: Literal["ac", "dc"] | None = None
    """The model by which the section `network` limits and prices trades. One bus if absent."""
    fee: NonNegative = 0.0
    """Charged to each side for each unit traded."""
    graph: GraphChoice = "full"
    """Who negotiates with whom: `full`, `{mesh: DEGREE}` or a list of pairs."""
    pass_on: bool | None = None
    """Whether anyone may pass power on. True on a mesh, else false."""
    max_rounds: Annotated[int, Field(ge=1, le=1_000_000, strict=True)] = 5000
    """Rounds after which a negotiation fails."""
    max_power: Positive | None = None
    """Larger offers are dropped as absurd: about 1,000 times all devices together."""
    seed: Annotated[int, Field(ge=0, lt=2**62, strict=True)] = 0
    """Picks the forecast errors of the devices that have a `noise`."""
    relaxed: RelaxedGains | None = None
    """Settings of the method `relaxed`."""
    live: LiveTiming = LiveTiming()
    """Timing of live operation."""

    @field_validator("start")
    @classmethod
    def _in_zone(cls, start: datetime | None, info: ValidationInfo) -> datetime | None:
        zone = info.data.get("timezone")
        return in_zone(start, zone) if start and zone else start

    @property
    def lead(self) -> float:
        return self.live.lead or min(0.8 * self.interval, 300.0)

    @property
    def patience(self) -> float:
        return self.live.patience or min(self.lead / 4, 10.0)
