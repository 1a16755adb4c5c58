"""A device's limits and costs in one interval, as the segments of a central problem."""

from minga.scenario.sections import Device
from minga_agent.answers import ramp_of
from minga_agent.devices import PV, FlexibleLoad, Generator, Load, value_at
from minga_dispatch.case import Segment

Offer = tuple[tuple[Segment, ...], float]
"""The segments, and the fixed cost an hour."""


def offer_of(device: Device, interval: int, hours: float) -> Offer:
    """The limits are those that the device's own model gives the market."""
    ramp = ramp_of(device, interval, hours, getattr(device, "soc", None))
    low, high = ramp.low, ramp.high
    if isinstance(device, Load):
        return (Segment(low, high),), 0.0
    if isinstance(device, Generator):
        price = value_at(device.marginal_cost, interval)
        return (Segment(low, high, price, device.cost_slope),), device.fixed_cost
    if isinstance(device, FlexibleLoad):
        price = value_at(device.marginal_value, interval)
        return (Segment(low, high, price, device.value_slope),), 0.0
    if isinstance(device, PV):  # what curtailing costs its owner, which is nothing at full power
        span = device.curtailment_span
        return (Segment(low, high, -span, span / high if high else 0.0),), span * high / 2
    return (Segment(low, high, value_at(device.valuation, interval), 1 / device.elasticity),), 0.0
