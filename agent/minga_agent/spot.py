"""A participant's `spot` section: how a microgrid prices its spare power."""

from minga_broker.schema import Fraction, Model, NonNegative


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
