"""Checks that the reserve, and each unit's initial state, fit the devices."""

from collections.abc import Iterator

from minga.faults import Fault
from minga.scenario.checks.context import CheckContext
from minga.scenario.sections import Generator
from minga_model.devices import values_of


def profiles_are_as_long_as_the_devices(context: CheckContext) -> Iterator[Fault]:
    for field, values in context.draft.reserve or ():
        yield from context.lasts_the_intervals(("reserve", field), values)


def machines_can_give_the_inertia(context: CheckContext) -> Iterator[Fault]:
    draft = context.draft
    if draft.reserve is None or not context.is_whole("participants"):
        return
    machines = (each.machine for *_, each in draft.devices() if isinstance(each, Generator))
    most = sum(machine.inertia * machine.rating for machine in machines if machine)
    if draft.reserve.inertia > most * (1 + 1e-12):
        yield Fault(
            ("reserve", "inertia"),
            f"{draft.reserve.inertia:g} {draft.power_unit}·s is asked for, but all machines "
            f"together store {most:g}",
            "Lower it, or give more generators a machine with its rating and inertia",
        )


def initial_powers_are_possible(context: CheckContext) -> Iterator[Fault]:
    for owner, name, device in context.draft.devices():
        if not isinstance(device, Generator) or device.commitment is None:
            continue
        power, most = device.commitment.initial.power, max(values_of(device.max))
        if power is not None and power > most > 0:
            yield Fault(
                ("participants", owner, "devices", name, "commitment", "initial", "power"),
                f"the initial power ({power:g}) is above max ({most:g})",
                "Lower it or raise max",
            )
