"""Checks of one participant by itself, which hold in a scenario and in a deployed devices file."""

from collections import Counter
from collections.abc import Iterator, Mapping

from minga.faults import Fault, Place, quote, suggest
from minga.scenario.shape import listed_profiles
from minga_agent.market.participant import Participant
from minga_agent.market.settings import Market
from minga_model.datasheet import fuel_points, is_straight
from minga_model.devices.base import Device
from minga_model.profiles import values_of

OR_P2P = "or use the mechanism p2p"
EQUAL_LENGTHS = "Give every profile one value for each interval, or a single number for all"

OPERATORS_FIELDS = {"inverter"}
"""What a participant is not handed of its own devices."""

_BEYOND_SPOT = ("min", "footroom", "ramp_up", "ramp_down", "noise")


def participant_faults(own: Participant, market: Market) -> Iterator[Fault]:
    """Every check of this module, for a participant that stands alone in its file."""
    lengths: dict[Place, int] = {}
    for name, device in own.devices.items():
        place = "devices", name
        lengths |= {(*place, field): len(values) for field, values in listed_profiles(device)}
        yield from device_faults(device, place)
        yield from _operators_fields(device, place)
    for name, terminal in own.terminals.items():
        place = "terminals", name
        lengths |= {(*place, field): len(values) for field, values in listed_profiles(terminal)}
        if name not in own.devices:
            problem = f"this participant has no device {quote(name)}"
            yield Fault(place, problem, "Give the terminal its device's name, or remove it")
    yield from length_faults(lengths)
    yield from _connection_faults(own, market)
    if market.method == "relaxed" and any(own.preferences.values()):
        yield Fault(("preferences",), "this market's method, relaxed, has none", "Remove them")
    yield from microgrid_faults(own, market.mechanism == "spot")


def _connection_faults(own: Participant, market: Market) -> Iterator[Fault]:
    devices = own.devices.items()
    if real := [
        ("", ("devices", name), it, it.connection) for name, it in devices if it.connection
    ]:
        from minga.scenario.connection_faults import Connected, connection_faults

        yield from connection_faults(map(Connected._make, real), market)


def length_faults(lengths: Mapping[Place, int]) -> Iterator[Fault]:
    """The commonest length is taken as the right one, so the odd ones out are blamed."""
    for usual, _ in Counter(lengths.values()).most_common(1):
        model = next(place for place, length in lengths.items() if length == usual)
        name = ".".join(map(str, (*model[1:-3], *model[-2:])))  # any owner, device and field
        for place, length in lengths.items():
            if length != usual:
                problem = f"this profile's length is {length:,}, but that of {name} is {usual:,}"
                yield Fault(place, problem, EQUAL_LENGTHS)


def device_faults(device: Device, place: Place, is_whole: bool = True) -> Iterator[Fault]:
    for fault in device.faults(is_whole):
        yield Fault((*place, *fault.place), fault.problem, fault.remedy)


def takes_events(device: Device) -> bool:
    """Whether a spot event can change its demand or its capacity."""
    return device.traits.is_fixed or device.traits.is_generator


def _operators_fields(device: Device, place: Place) -> Iterator[Fault]:
    for field in sorted(OPERATORS_FIELDS & device.model_fields_set):
        problem = f"{field} has no effect here, since the operator holds it"
        yield Fault((*place, field), problem, "Remove it, and ask the operator to deploy it")


def microgrid_faults(own: Participant, is_spot: bool, place: Place = ()) -> Iterator[Fault]:
    """Those of one participant by itself. Its `spot` section is harmless under any mechanism."""
    if not is_spot:
        if own.events:
            problem = "only the spot mechanism takes a participant's events"
            yield Fault((*place, "events"), problem, "Remove them, and use profiles")
        return
    if any(own.preferences.values()):
        yield Fault((*place, "preferences"), "the spot mechanism has none", "Remove them")
    for name, device in own.devices.items():
        yield from _spot_device_faults(device, (*place, "devices", name))
    changeable = [name for name, it in own.devices.items() if takes_events(it)]
    for index, event in enumerate(own.events):
        if event.device not in changeable:
            yield Fault(
                (*place, "events", index, "device"),
                f"this participant has no load or generator {quote(event.device)}",
                suggest(event.device, changeable) if changeable else "Remove the event",
            )


def _spot_device_faults(device: Device, place: Place) -> Iterator[Fault]:
    if not (device.traits.is_source or device.traits.is_fixed):
        problem = (
            f"the spot mechanism knows generators, PV, wind, hydro and loads, but no {device.type}"
        )
        yield Fault(place, problem, f"Remove it, {OR_P2P}")
        return
    for field, value in device:
        if value is None:
            continue
        if field == "fuel_curve" and not is_straight(fuel_points(tuple(value.items()), 1.0)):
            problem = "the spot mechanism can follow a fuel_curve only if it is one straight line"
            yield Fault((*place, field), problem, f"Give its litres at 0% and 100% only, {OR_P2P}")
        elif field == "actual" or (field in _BEYOND_SPOT and any(values_of(value))):
            problem = f"the spot mechanism cannot follow a device's {field}"
            yield Fault((*place, field), problem, f"Remove it, {OR_P2P}")
