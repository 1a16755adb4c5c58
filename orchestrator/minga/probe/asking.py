"""Ask a device through the adapter that an agent would use, on a link that cannot write."""

import asyncio
import re
from dataclasses import asdict, dataclass
from typing import Any

from minga.errors import RunError
from minga_agent.equipment.adapters import adapter_on
from minga_agent.equipment.modbus.line import CannotConnect
from minga_agent.equipment.modbus.link import link_to
from minga_agent.equipment.port import EquipmentError, Nameplate, Reading, Unreachable
from minga_agent.equipment.sunspec.adapter import SunSpecAdapter
from minga_agent.equipment.sunspec.discovery import NoSunSpec
from minga_model.connection import Connection

FORMAT = 1


@dataclass(frozen=True, slots=True)
class Findings:
    connection: Connection
    """With the unit and the base at which the device was found."""
    nameplate: Nameplate
    reading: Reading
    models: tuple[int, ...]

    def as_json(self) -> dict[str, Any]:
        connection, plate = self.connection, self.nameplate
        return {
            "format": FORMAT,
            "address": connection.address or connection.serial,
            "unit": connection.unit,
            "base": connection.base,
            "models": list(self.models),
            "kind": plate.kind or None,
            "maker": plate.maker or None,
            "model": plate.model or None,
            "serial_number": plate.serial or None,
            "version": plate.version or None,
            "rated_watts": plate.watts,
            "rated_charge_watts": plate.charge_watts,
            "rated_watt_hours": plate.watt_hours,
            **asdict(self.reading),
            "can": asdict(plate.can),
            "notes": list(plate.notes),
        }


def probe(connection: Connection) -> Findings:
    try:
        return asyncio.run(_ask(connection.model_copy(update={"write": False})))
    except EquipmentError as error:
        said = re.sub("^unit ", "Unit ", str(error))
        raise RunError(f"{said}. {_remedy(error, connection)}") from error


async def _ask(connection: Connection) -> Findings:
    link = link_to(connection)
    adapter = adapter_on(link, connection)
    try:
        nameplate, reading = await adapter.describe(), await adapter.read()
    finally:
        await adapter.close()
    found = adapter.map if isinstance(adapter, SunSpecAdapter) else None
    place = {"unit": link.unit, "base": found.base if found else None}
    models = tuple(model.id for model in found.models) if found else ()
    return Findings(connection.model_copy(update=place), nameplate, reading, models)


def _remedy(error: EquipmentError, connection: Connection) -> str:
    is_serial = connection.serial is not None
    if isinstance(error, CannotConnect):
        if is_serial:
            return "Check the path, that you may use the port, and that no agent has it open."
        return (
            "Check the address, and that Modbus TCP is switched on in the device. Some inverters "
            "close their port at night, and some take only one connection."
        )
    if isinstance(error, Unreachable):
        line = "--baud, --parity and the wiring" if is_serial else "that the port speaks Modbus TCP"
        return f"Give the device's own unit with --unit, and check {line}."
    if isinstance(error, NoSunSpec):
        return (
            "Switch SunSpec on in the device, give another --unit or --base, or describe its "
            "registers with --map."
        )
    return "Check --unit" + (
        "." if connection.is_sunspec else ", and that the map fits the device."
    )
