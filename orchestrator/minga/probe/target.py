"""Turn the command's words into a connection, by the rules that a scenario's connection has."""

from collections.abc import Mapping
from pathlib import Path

from minga.errors import InputError
from minga.faults import Fault, quote
from minga.scenario.prepare import Preparation
from minga_model.connection import Connection

SERIAL_OPTIONS = ("baud", "parity", "stop_bits")


def connection_to(
    address: str, register_map: str | None, options: Mapping[str, object]
) -> Connection:
    """An option of None was not given."""
    is_serial = address.startswith("/") or (address[:3] == "COM" and address[3:].isdecimal())
    given = {name: it for name, it in {**options, "map": register_map}.items() if it is not None}
    if not is_serial and (stray := [name for name in SERIAL_OPTIONS if name in given]):
        raise InputError(
            f"{_option(stray[0])} is for a serial port, but {quote(address)} is none. "
            "Leave it out, or give a path such as /dev/ttyUSB0."
        )
    if {"base", "map"} <= given.keys():
        raise InputError("--base is for SunSpec, and --map for a device without it. Give one.")
    preparation = Preparation(Path())
    fields = {"serial" if is_serial else "address": address, **given}
    connection = preparation.validate(fields, Connection)
    if connection is None or preparation.faults:
        raise InputError("\n".join(map(_in_the_commands_words, preparation.faults)))
    return connection


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _in_the_commands_words(fault: Fault) -> str:
    is_option = bool(fault.place) and fault.place[0] not in ("address", "serial")
    place = (_option(str(fault.place[0])),) if is_option else ()
    return str(Fault(place, fault.problem, fault.remedy))
