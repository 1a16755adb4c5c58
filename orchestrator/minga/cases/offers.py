"""A device's limits and costs in one interval, as a segment of a central problem."""

from minga_dispatch.opf.case import Segment
from minga_model.bids import BidSegment
from minga_model.devices import Device, is_on_line, value_at

Offer = tuple[tuple[Segment, ...], float]
"""The segments, and the fixed cost an hour."""


def offer_of(device: Device, interval: int, ramp: BidSegment) -> Offer:
    """`ramp` is the device's own answer to prices, which holds the limits in force."""
    low, high = ramp.low, ramp.high
    if device.type == "load":
        return (Segment(low, high),), 0.0
    if device.type == "generator":
        segment = Segment(low, high, value_at(device.marginal_cost, interval), device.cost_slope)
        return (segment,), device.fixed_cost if is_on_line(device, interval) else 0.0
    if device.type == "flexible_load":
        value = value_at(device.marginal_value, interval)
        return (Segment(low, high, value, device.value_slope),), 0.0
    if device.type == "pv":  # what curtailing costs its owner, which is nothing at full power
        span = device.curtailment_span
        return (Segment(low, high, -span, span / high if high else 0.0),), span * high / 2
    slope = 1 / device.elasticity
    return (Segment(low, high, ramp.low_price - slope * low, slope),), 0.0
