"""Checks that what the network says of devices fits those devices."""

from collections.abc import Iterator

from minga.scenario.checks.review import Review
from minga.scenario.faults import Fault, Place, quote
from minga.scenario.own import EQUAL_LENGTHS
from minga.scenario.sections import Device
from minga_dispatch.case import DEMAND
from minga_dispatch.network import Terminal


def terminals_fit_their_devices(review: Review) -> Iterator[Fault]:
    network = review.draft.network
    if network is None:
        return
    count = review.draft.intervals if review.is_whole("participants") else None
    for address, terminal in network.devices.items():
        place = ("network", "devices", address)
        yield from review.device_exists(place, address)
        if device := review.device_at(address):
            yield from _fields_suit(place, terminal, device)
        for field in ("power", "reactive"):
            values = getattr(terminal, field)
            if isinstance(values, tuple) and count not in (None, len(values)):
                yield Fault(
                    (*place, field),
                    f"this profile's length is {len(values):,}, but the devices' is {count:,}",
                    EQUAL_LENGTHS,
                )


def loss_formula_names_devices(review: Review) -> Iterator[Fault]:
    formula = review.draft.network.loss_formula if review.draft.network else None
    for index, address in enumerate(formula.devices if formula else ()):
        yield from review.device_exists(("network", "loss_formula", "devices", index), address)


def _fields_suit(place: Place, terminal: Terminal, device: Device) -> Iterator[Fault]:
    name = quote(str(place[-1]))
    if device.type == "load" and terminal.power is not None:
        problem = f"{name} is a fixed load, which has no set-point"
        yield Fault((*place, "power"), problem, "Remove this, and give the load itself its power")
    for field in ("min_reactive", "max_reactive"):
        if device.type in DEMAND and getattr(terminal, field) is not None:
            problem = f"{name} is a {device.type}, which does not regulate its reactive power"
            yield Fault((*place, field), problem, "Give it reactive or power_factor instead")
