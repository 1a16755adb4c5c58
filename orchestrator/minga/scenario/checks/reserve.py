"""Checks that the reserve fits the devices."""

from collections.abc import Iterator

from minga.faults import Fault
from minga.scenario.checks.context import CheckContext


def profiles_are_as_long_as_the_devices(context: CheckContext) -> Iterator[Fault]:
    for field, values in context.draft.reserve or ():
        yield from context.lasts_the_intervals(("reserve", field), values)


def machines_can_give_the_inertia(context: CheckContext) -> Iterator[Fault]:
    draft = context.draft
    if draft.reserve is None or not context.is_whole("participants"):
        return
    most = sum(device.kinetic_energy for *_, device in draft.devices())
    if draft.reserve.inertia > most * (1 + 1e-12):
        yield Fault(
            ("reserve", "inertia"),
            f"{draft.reserve.inertia:g} {draft.power_unit}·s is asked for, but all machines "
            f"and grid-forming batteries together store {most:g}",
            "Lower it, give more generators a machine with its rating and inertia, or raise a "
            "battery's grid_forming.inertia",
        )
