"""A microgrid's part of a scenario: how it prices its spare power, and what happens to it."""

from minga_broker.schema import Duration, Fraction, Model, NonNegative, Number


class SpotTerms(Model):
    """Selling a power P costs A·P² + B·P an hour.

    limit = usable·capacity
    generating = load·(1 + losses) + exports
    A = volume_weight·cost_low / (limit − generating)
    B = cost_high + reserve_weight·cost_low·generating / limit
    """

    usable: Fraction = 1.0
    """Share of its generators' capacity that it will use."""
    losses: Fraction = 0.0
    """Its own losses, as a share of its load."""
    cost_high: NonNegative
    """Base price of what it sells."""
    cost_low: NonNegative
    """Price that scales both surcharges."""
    reserve_weight: NonNegative = 0.5
    """Weight of the surcharge for the share of its limit already in use."""
    volume_weight: NonNegative = 0.5
    """Weight of the surcharge for the share of its spare power that is bought."""

    @property
    def highest_price(self) -> float:
        """No unit that it sells costs more."""
        return self.cost_high + (self.reserve_weight + self.volume_weight) * self.cost_low


class SpotEvent(Model):
    """A change that the spot mechanism answers."""

    at: Duration
    """Time since the start."""
    device: str
    """Where it happens: `participant.device`, or within a participant the device's name."""
    change: Number
    """Step in a load's demand or in a generator's capacity."""
