"""Checks that each device agrees with itself."""

from collections.abc import Iterator

from minga.faults import Fault
from minga.scenario.checks.context import CheckContext
from minga.scenario.own import device_faults


def devices_agree_with_themselves(context: CheckContext) -> Iterator[Fault]:
    for owner, name, device in context.draft.devices():
        place = ("participants", owner, "devices", name)
        yield from device_faults(device, place, context.is_whole(*place))
