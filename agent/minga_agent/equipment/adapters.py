"""The adapter that a connection asks for. An agent and `minga probe` get the same one."""

from minga_agent.equipment.maps.adapter import MapAdapter
from minga_agent.equipment.maps.model import register_map
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.port import Adapter
from minga_agent.equipment.sunspec.adapter import SunSpecAdapter
from minga_model.connection import Connection


def adapter_on(
    link: Link, connection: Connection, most_watts: float | None = None, *, meter: bool = False
) -> Adapter:
    if connection.map is None:
        return SunSpecAdapter(link, connection.base, connection.sign, most_watts, meter=meter)
    return MapAdapter(link, register_map(connection.map), connection.sign, most_watts)
