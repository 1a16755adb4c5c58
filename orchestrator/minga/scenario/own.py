"""Checks of one participant by itself, which hold in a scenario and in a deployed devices file."""

from collections import Counter
from collections.abc import Iterator, Mapping

from minga.faults import Fault, Place, quote, suggest
from minga.scenario.shape import listed_profiles
from minga_agent.market.participant import Participant
from minga_agent.market.settings import Market
from minga_model.devices import PV, Battery, Device, Generator, Load, values_of

OR_P2P = "or use the mechanism p2p"
EQUAL_LENGTHS = "Give every profile one value for each interval, or a single number for all"

_NEED_CAPACITY = ("soc_min", "soc_max", "efficiency", "valuation_slope")


def participant_faults(own: Participant, market: Market) -> Iterator[Fault]:
    """Every check of this module, for a participant that stands alone in its file."""
    lengths: dict[Place, int] = {}
    for name, device in own.devices.items():
        place = "devices", name
        lengths |= {(*place, field): len(values) for field, values in listed_profiles(device)}
        yield from device_faults(device, place)
    yield from length_faults(lengths)
    if market.method == "relaxed" and any(own.preferences.values()):
        yield Fault(("preferences",), "this market's method, relaxed, has none", "Remove them")
    yield from microgrid_faults(own, market.mechanism == "spot")


def length_faults(lengths: Mapping[Place, int]) -> Iterator[Fault]:
    """The commonest length is taken as the right one, so the odd ones out are blamed."""
    for usual, _ in Counter(lengths.values()).most_common(1):
        model = next(place for place, length in lengths.items() if length == usual)
        name = ".".join(map(str, (*model[1:-3], *model[-2:])))  # any owner, device and field
        for place, length in lengths.items():
            if length != usual:
                problem = f"this profile's length is {length:,}, but that of {name} is {usual:,}"
                yield Fault(place, problem, EQUAL_LENGTHS)


def device_faults(device: Device, place: Place) -> Iterator[Fault]:
    """What a device carries over time, and what it really does, is given in one way."""
    if isinstance(device, Battery):
        yield from (_charge_faults if device.capacity else _idle_storage_fields)(device, place)
    elif isinstance(device, Load | PV) and device.actual is not None and device.noise:
        problem = "both actual and noise say how it differs from its forecast"
        yield Fault((*place, "noise"), problem, "Remove one of them")


def _idle_storage_fields(battery: Battery, place: Place) -> Iterator[Fault]:
    for field in _NEED_CAPACITY:
        if getattr(battery, field) != Battery.model_fields[field].default:
            problem = f"{field} has no effect on a battery with no capacity"
            yield Fault((*place, field), problem, f"Give it a capacity, or remove {field}")


def _charge_faults(battery: Battery, place: Place) -> Iterator[Fault]:
    low, high = battery.soc_min, battery.soc_max
    if low >= high:
        problem = f"soc_min ({low:g}) is not below soc_max ({high:g})"
        yield Fault((*place, "soc_min"), problem, "Lower soc_min or raise soc_max")
    elif not low <= battery.soc <= high:
        yield Fault(
            (*place, "soc"),
            f"the battery starts at a state of charge of {battery.soc:g}, outside its bounds",
            f"Set soc from {low:g} to {high:g}",
        )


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
    changeable = [name for name, it in own.devices.items() if isinstance(it, Load | Generator)]
    for index, event in enumerate(own.events):
        if event.device not in changeable:
            yield Fault(
                (*place, "events", index, "device"),
                f"this participant has no load or generator {quote(event.device)}",
                suggest(event.device, changeable) if changeable else "Remove the event",
            )


def _spot_device_faults(device: Device, place: Place) -> Iterator[Fault]:
    if not isinstance(device, Generator | Load | PV):
        problem = f"the spot mechanism knows generators, PV and loads, but no {device.type}"
        yield Fault(place, problem, f"Remove it, {OR_P2P}")
        return
    if isinstance(device, Generator):
        given = {"min": any(values_of(device.min)), "footroom": any(values_of(device.footroom))}
        given |= {"ramp_up": bool(device.ramp_up), "ramp_down": bool(device.ramp_down)}
    else:
        given = {"actual": device.actual is not None, "noise": device.noise > 0}
    for field in filter(given.get, given):
        problem = f"the spot mechanism cannot follow a device's {field}"
        yield Fault((*place, field), problem, f"Remove it, {OR_P2P}")
