"""The limits and cost curves with which a report prices what Minga would have done."""

from collections.abc import Mapping

from minga_broker.messages.records import DevicePower, DeviceTerms
from minga_model.devices.base import Device

STEPS = 20
"""Of a generator's curve. They meet a datasheet's points, which lie at multiples of 5 %."""


def device_terms(devices: Mapping[str, Device], interval: int) -> list[DeviceTerms]:
    """Of the generators, ties and batteries. Give them as their owner did, before any plan."""
    return [
        _terms(name, it, interval)
        for name, it in devices.items()
        if it.traits.costs_money or it.traits.is_storage
    ]


def _terms(name: str, device: Device, interval: int) -> DeviceTerms:
    low, high = device.limits_at(interval)
    most = device.largest_power
    if device.traits.is_generator:
        up, down = device.room_kept(interval)
        low, high = low - down, high + up
        powers = sorted({most * step / STEPS for step in range(STEPS + 1)})
    else:
        powers = sorted({-most, 0.0, most})
    costs = [device.running_cost(interval, DevicePower(name, it)) for it in powers]
    terms = DeviceTerms(name, float(low), float(high), powers, costs)
    if device.litres(interval, 0.0) is not None:
        terms.litres = [device.litres(interval, it) or 0.0 for it in powers]
    if device.switching:
        terms.start_cost = device.switching.start_cost
    if store := device.store:
        terms.capacity, terms.soc_min, terms.soc_max, terms.efficiency = store
    return terms
