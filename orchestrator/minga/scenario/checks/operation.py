"""Checks that what a device carries over time, and what it really does, is given in one way."""

from collections.abc import Iterator

from minga.faults import Fault
from minga.scenario.checks.context import CheckContext
from minga.scenario.own import device_faults
from minga.scenario.sections import Battery, Generator


def devices_agree_with_themselves(context: CheckContext) -> Iterator[Fault]:
    for owner, name, device in context.draft.devices():
        place = ("participants", owner, "devices", name)
        # A battery's checks read defaults, which a field that was set aside would fall back to.
        if not isinstance(device, Battery) or context.is_whole(*place):
            yield from device_faults(device, place)


def ramps_agree_with_commitment(context: CheckContext) -> Iterator[Fault]:
    for owner, name, device in context.draft.devices():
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
