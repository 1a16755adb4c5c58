"""Checks that what a device carries over time, and what it really does, is given in one way."""

from collections.abc import Iterator

from minga.scenario.checks.review import Review
from minga.scenario.faults import Fault
from minga.scenario.sections import PV, Battery, Generator
from minga_agent.devices import Load

_NEED_CAPACITY = ("soc_min", "soc_max", "efficiency", "valuation_slope")


def storage_has_a_capacity(review: Review) -> Iterator[Fault]:
    for owner, name, device in review.draft.devices():
        place = ("participants", owner, "devices", name)
        if not isinstance(device, Battery) or device.capacity or not review.is_whole(*place):
            continue
        for field in _NEED_CAPACITY:
            if getattr(device, field) != Battery.model_fields[field].default:
                problem = f"{field} has no effect on a battery with no capacity"
                yield Fault((*place, field), problem, f"Give it a capacity, or remove {field}")


def charge_starts_within_its_bounds(review: Review) -> Iterator[Fault]:
    for owner, name, device in review.draft.devices():
        place = ("participants", owner, "devices", name)
        if not isinstance(device, Battery) or not device.capacity or not review.is_whole(*place):
            continue
        low, high = device.soc_min, device.soc_max
        if low >= high:
            problem = f"soc_min ({low:g}) is not below soc_max ({high:g})"
            yield Fault((*place, "soc_min"), problem, "Lower soc_min or raise soc_max")
        elif not low <= device.soc <= high:
            yield Fault(
                (*place, "soc"),
                f"the battery starts at a state of charge of {device.soc:g}, outside its bounds",
                f"Set soc from {low:g} to {high:g}",
            )


def ramps_agree_with_commitment(review: Review) -> Iterator[Fault]:
    for owner, name, device in review.draft.devices():
        if not isinstance(device, Generator) or device.commitment is None:
            continue
        for field in ("ramp_up", "ramp_down"):
            own, planned = getattr(device, field), getattr(device.commitment, field)
            if own and planned and own != planned:
                yield Fault(
                    ("participants", owner, "devices", name, field),
                    f"{field} is {own:g} an hour here, but {planned:g} under commitment",
                    "Give both the same value",
                )


def actuals_have_one_source(review: Review) -> Iterator[Fault]:
    for owner, name, device in review.draft.devices():
        if isinstance(device, Load | PV) and device.actual is not None and device.noise:
            yield Fault(
                ("participants", owner, "devices", name, "noise"),
                "both actual and noise say how it differs from its forecast",
                "Remove one of them",
            )
