"""A scenario's real equipment: what it needs, and what `minga check` says of it."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from minga.scenario.sections import Draft
from minga_agent.market.participant import Participant
from minga_model.connection import Connection
from minga_model.devices.base import Device

if TYPE_CHECKING:
    from minga_agent.equipment.maps.model import RegisterMap

_FALLBACKS = {
    "release": "its own control",
    "hold": "its last order",
    "run": "running",
    "stop": "stopped",
}


def needs_plant(scenario: Draft) -> bool:
    """Whether a live run has anything to emulate."""
    return scenario.plant is not None and any(not it.connection for *_, it in scenario.devices())


def serial_ports(owners: Iterable[Participant]) -> list[str]:
    links = (device.connection for owner in owners for device in owner.devices.values())
    return sorted({link.serial for link in links if link and link.serial})


def equipment_lines(scenario: Draft, most: int | None = None) -> list[str]:
    """What is controlled and what is only watched. Those that are controlled come first."""
    if not (real := sorted(_real(scenario), key=lambda each: not each[2].write)):
        return []
    controlled = sum(connection.write for *_, connection in real)
    counts = f"{controlled} controlled, {len(real) - controlled} watched"
    if others := sum(1 for _ in scenario.devices()) - len(real):
        counts += f", {others} {'emulated' if scenario.plant else 'not connected'}"
    lines = [f"Real equipment, in live runs only: {counts}."]
    lines += (f"  {device_line(*each, scenario.power_unit)}" for each in real[:most])
    if more := len(real[most:]) if most else 0:
        lines.append(f"  `minga check --all` lists {more:,} more.")
    return lines


def device_line(name: str, device: Device, connection: Connection, power_unit: str) -> str:
    registers = _map_of(connection)
    link = f"{connection.where}, {f'map {registers.name}' if registers else 'SunSpec'}"
    if not connection.write:
        return f"{name} is watched, and never written to ({link})."
    if isinstance(fallback := connection.fallback, str):
        state = _FALLBACKS[fallback]
    else:
        state = f"{'a limit of ' if device.traits.is_renewable else ''}{fallback:g} {power_unit}"
    return f"{name} is controlled ({link}). Its fallback is {state}."


def equipment_notes(scenario: Draft) -> Iterator[str]:
    real = list(_real(scenario))
    maps = (_map_of(connection) for *_, connection in real)
    for untried in dict.fromkeys(each.name for each in maps if each and not each.tried):
        yield (
            f"the register map {untried} has not been tried on hardware. Compare its readings with "
            "the device's own display"
        )
    for name, device, connection in real:
        yield from _fallback_notes(name, device, connection)
        if device.learns_forecast:
            power = max(map(abs, device.limits_at(0)))
            yield (
                f"{name} has no profile, so live it is forecast from its own readings. Studies "
                f"take it to be {power:g} {scenario.power_unit} at all hours"
            )
    yield from _stops_never_obeyed(scenario)
    yield from _shared_ports(scenario)


def _real(scenario: Draft) -> Iterator[tuple[str, Device, Connection]]:
    for owner, name, device in scenario.devices():
        if device.connection:
            yield f"{owner}.{name}", device, device.connection


def _map_of(connection: Connection) -> "RegisterMap | None":
    from minga_agent.equipment.maps.model import register_map

    return None if connection.map is None else register_map(connection.map)


def _fallback_notes(name: str, device: Device, connection: Connection) -> Iterator[str]:
    """What a SunSpec device's timer can do is known only once it answers."""
    registers = _map_of(connection)
    if not (connection.write and registers):
        return
    can = registers.abilities
    has_timer = can.limit_timer if device.traits.is_renewable else can.set_point_timer
    if has_timer and connection.fallback != "release":
        outcome = "its timer hands it back to its own control"
    elif not has_timer and connection.fallback != "hold":
        outcome = "it keeps its last order, since its map has no timer"
    else:
        return
    yield (
        f"{name} gets its fallback only from an agent that stops cleanly. If the agent is killed "
        f"or the link is cut, {outcome}"
    )


def _stops_never_obeyed(scenario: Draft) -> Iterator[str]:
    """An agent stops a set only while it sees another of its own devices hold the grid."""
    for owner, member in scenario.participants.items():
        links = {
            name: it.connection
            for name, it in member.devices.items()
            if it.connection and (it.forms_grid or it.traits.is_generator)
        }
        for name, link in links.items():
            if len(links) == 1 and link.write and link.fallback == "stop":
                yield (
                    f"{owner}.{name} has the fallback stop, but will be left running: its owner "
                    "has no other real device that could be seen to form the grid"
                )


def _shared_ports(scenario: Draft) -> Iterator[str]:
    owners: dict[str, set[str]] = {}
    for owner, _, device in scenario.devices():
        if device.connection and device.connection.serial:
            owners.setdefault(device.connection.serial, set()).add(owner)
    for port, names in owners.items():
        if len(names) > 1:
            yield f"{len(names)} owners name the serial port {port}, so each needs its own host"
