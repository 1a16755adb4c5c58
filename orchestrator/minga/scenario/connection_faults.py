"""Checks of connections, which hold in a scenario and in a deployed devices file."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pydantic import ValidationError

from minga.faults import Fault, Place, quote
from minga.scenario.register_maps import map_remedy
from minga.scenario.shape import shape_of
from minga.scenario.wording import explain
from minga_agent.equipment.maps.model import RegisterMap, bundled_names, register_map
from minga_agent.market.settings import Market
from minga_broker.schema import format_duration
from minga_model.connection import Connection
from minga_model.devices.base import Band, Device
from minga_model.devices.checks import FieldFault

_SERIAL_FIELDS = ("baud", "parity", "stop_bits")
_SERIAL_UNITS = range(1, 248)


class Connected(NamedTuple):
    """`place` is that of the device."""

    owner: str
    place: Place
    device: Device
    connection: Connection

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.owner, str(self.place[-1]))))

    def fault(self, field: str | None, problem: str, remedy: str) -> Fault:
        return Fault((*self.place, "connection", *filter(None, [field])), problem, remedy)


def connection_faults(everything: Iterable[Connected], market: Market) -> Iterator[Fault]:
    by_link: dict[object, list[Connected]] = {}
    for each in everything:
        for fault in _own_faults(each.device, each.connection, market):
            yield Fault((*each.place, "connection", *fault.place), fault.problem, fault.remedy)
        if each.device.traits.is_storage and each.device.store is None:
            problem = "a real battery's charge means nothing without its capacity"
            yield Fault(each.place, problem, "Give it capacity")
        yield from _map_faults(each)
        earlier = by_link.setdefault(_link(each), [])
        yield from next(filter(None, (list(_clash(each, other)) for other in earlier)), ())
        earlier.append(each)


def can_be_driven(device: Device) -> bool:
    return device.traits.is_source or device.traits.is_storage


def _own_faults(device: Device, connection: Connection, market: Market) -> Iterator[FieldFault]:
    if market.mechanism == "spot":
        problem = "the spot mechanism cannot use real equipment"
        yield FieldFault((), problem, "Remove the connection, or use the mechanism p2p")
    elif connection.poll > market.interval:
        problem = f"an interval of {format_duration(market.interval)} would pass with no reading"
        yield FieldFault(("poll",), problem, "Shorten poll")
    yield from _link_faults(connection)
    if _is_given(connection, "start_within") and not device.traits.is_generator:
        yield FieldFault(("start_within",), "only a generator is started", "Remove start_within")
    if can_be_driven(device):
        yield from _fallback_faults(device, connection)
    elif connection.write or connection.fallback is not None:
        yield FieldFault(
            ("write" if connection.write else "fallback",),
            f"Minga can read the meter of a {device.type}, but drives only generators, PV, wind, "
            "hydro and batteries",
            "Remove write and fallback",
        )


def _is_given(connection: Connection, field: str) -> bool:
    """By its value, since a stored scenario spells out every default."""
    return bool(getattr(connection, field) != Connection.model_fields[field].default)


def _link_faults(connection: Connection) -> Iterator[FieldFault]:
    for field in _SERIAL_FIELDS if connection.serial is None else ():
        if _is_given(connection, field):
            remedy = "Remove it. Behind a gateway, set it in the gateway"
            yield FieldFault((field,), f"{field} has no effect over TCP", remedy)
    if connection.serial and connection.units[0] not in _SERIAL_UNITS:
        problem = "on a serial line units go from 1 to 247, and 0 would reach every device"
        yield FieldFault(("unit",), problem, "Give the unit that is set in the device")
    if connection.base is not None and not connection.is_sunspec:
        problem = "base is where SunSpec starts, but this device has a register map"
        yield FieldFault(("base",), problem, "Remove base or map")


def _fallback_faults(device: Device, connection: Connection) -> Iterator[FieldFault]:
    fallback, (low, high) = connection.fallback, _band(device)
    words = "run, stop, hold or release" if device.traits.is_generator else "hold or release"
    remedy = f"Give fallback a power from {low:g} to {high:g}, or {words}"
    if fallback is None and connection.write:
        problem = "writing is on, but nothing says where the device is left if its agent dies"
        yield FieldFault(("write",), problem, remedy)
    elif fallback in ("run", "stop") and not device.traits.is_generator:
        yield FieldFault(("fallback",), "only a generator is started and stopped", remedy)
    elif isinstance(fallback, float) and not low <= fallback <= high:
        yield FieldFault(("fallback",), f"{fallback:g} is beyond what this device can do", remedy)
    if connection.write and connection.fallback_after <= 2 * connection.poll:
        yield FieldFault(
            ("fallback_after",),
            "the device's timer is refreshed at half its time, and could run out between two polls",
            f"Give it more than {format_duration(2 * connection.poll)}, or shorten poll",
        )


def _band(device: Device) -> Band:
    data = device.equipment()
    if data.kind == "battery":
        return 0.0 - data.max_charge, data.max_discharge
    return 0.0, device.largest_power


def _map_faults(each: Connected) -> Iterator[Fault]:
    """The loader has checked a map from a file, but not one that was given in Python."""
    given = each.connection.map
    if isinstance(given, str) and given not in bundled_names():
        remedy = f"{map_remedy(given).rstrip('?')}. Only `parse_scenario` reads a map's file"
        yield each.fault("map", f"there is no bundled map {quote(given)}", remedy)
    elif given is not None:
        try:
            yield from _misfits(each, register_map(given))
        except ValidationError as error:
            place = (*each.place, "connection", "map")
            yield from (explain(it, given, shape_of(RegisterMap), place) for it in error.errors())


def _misfits(each: Connected, registers: RegisterMap) -> Iterator[Fault]:
    traits, connection, can = each.device.traits, each.connection, registers.abilities
    named = f"the map {quote(registers.name)}"
    if traits.is_storage and registers.read.charge is None:
        yield each.fault("map", f"{named} reads no charge", "Add charge under its read")
    if not (connection.write and can_be_driven(each.device)):
        return
    sequence = "limit" if traits.is_renewable else "set_point"
    takes_power = can.limit if traits.is_renewable else can.set_point
    if not (takes_power or (traits.is_generator and can.start)):
        yield each.fault("write", f"{named} has no {sequence}", "Add one to it, or remove write")
    elif traits.is_storage != (registers.kind == "battery"):
        problem = f"{named} is of the kind {registers.kind}, but this is a {each.device.type}"
        yield each.fault("map", problem, "Name the map of this device, or correct its kind")
    elif traits.is_storage and connection.sign < 0:
        problem = "sign turns only readings, so this battery might discharge when told to charge"
        remedy = f"Remove sign. In {named}, give a negative scale to each power that is reversed"
        yield each.fault("sign", problem, remedy)
    elif isinstance(connection.fallback, float) and not takes_power:
        yield each.fault("fallback", f"{named} has no {sequence}", "Give run, stop or hold")
    elif connection.fallback in ("run", "stop") and traits.is_generator and not can.start:
        yield each.fault("fallback", f"{named} has no start", "Give a power, hold or release")
    if (lapse := registers.write.lapses_after) and lapse <= 2 * connection.poll:
        problem = f"under {named} an order lapses after {format_duration(lapse)}"
        yield each.fault("poll", problem, f"Give poll less than {format_duration(lapse / 2)}")


def _link(each: Connected) -> object:
    """Each owner may have a host of its own, with serial ports of the same names."""
    if tcp := each.connection.tcp:
        return tcp[0].lower().replace("localhost", "127.0.0.1"), tcp[1]
    return each.owner, each.connection.serial


def _clash(each: Connected, other: Connected) -> Iterator[Fault]:
    own, others = each.connection, other.connection
    for field in _SERIAL_FIELDS if own.serial else ():
        if getattr(own, field) != getattr(others, field):
            problem = (
                f"{other.name} is on the same serial line with {field} {getattr(others, field)}"
            )
            yield each.fault(field, problem, f"Give every device on a line the same {field}")
    common = [unit for unit in own.units if unit in others.units]
    if common and not _are_channels(own, others):
        remedy = "Give each its own unit, which `minga probe` confirms"
        if each.owner != other.owner:
            remedy += ". If they are on separate networks, give one a host name"
        problem = f"{other.name} is also unit {common[0]} at {own.address or own.serial}"
        yield each.fault(None if own.unit is None else "unit", problem, remedy)


def _are_channels(one: Connection, other: Connection) -> bool:
    """Different maps may read different parts of one unit, but only one may write to it."""
    return one.map != other.map and not (one.write and other.write)
