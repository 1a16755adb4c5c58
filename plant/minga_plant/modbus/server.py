"""The Modbus TCP server: one port, and a unit for each device. It has a thread of its own."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from minga_broker.core import CoreError
from minga_plant.modbus.device import Device
from minga_plant.modbus.plant import ModbusPlant

READS = (3, 4, 23)
WRITES = (6, 16, 23)


async def _answer(
    plant: ModbusPlant,
    device: Device,
    function: int,
    start: int,
    address: int,
    count: int,
    registers: list[int],
    values: list[int] | list[bool] | None,
) -> ExcCodes | None:
    if device.drive.fault == "cut":
        raise asyncio.CancelledError  # which ends this request with no reply, as a cut cable does
    if function not in READS + WRITES:
        return ExcCodes.ILLEGAL_FUNCTION
    with plant.lock:
        if values is not None:
            refusal = device.write(address - start, values, plant.uptime)
            return None if refusal is None else ExcCodes(refusal)
        if function in READS:  # and not the echo of a single write
            words = device.read(plant.uptime)
            registers[: len(words)] = words
    return None


def _simulated(name: str, device: Device, plant: ModbusPlant) -> SimDevice:
    served, words = device.served, device.image.words
    if served.base + len(words) > 2**16:
        raise CoreError(
            f"{name} needs {len(words)} registers, which do not fit from {served.base} on. "
            "Lower its connection's base."
        )
    block = SimData(served.base, values=list(words), datatype=DataType.REGISTERS)
    return SimDevice(served.unit, simdata=[block], action=partial(_answer, plant, device))


def _why_not(host: str, port: int) -> str:
    """pymodbus only says that it could not listen."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        return str(error.strerror or error).partition(" (")[0]
    return "The port was in use"


async def _serve(
    units: list[SimDevice], host: str, port: int, bound: Future[int], stop: Future[None]
) -> None:
    server = ModbusTcpServer(units, address=(host, port))
    if not await server.listen():
        raise CoreError(
            f"Modbus cannot be served on port {port} of {host}: {_why_not(host, port)}. "
            "Give --modbus a free port above 1023, on an address of this host."
        )
    try:
        bound.set_result(server.transport.sockets[0].getsockname()[1])  # type: ignore[attr-defined]
        await asyncio.wrap_future(stop)
    finally:
        server.close()


@contextlib.contextmanager
def serving_modbus(plant: ModbusPlant, host: str, port: int) -> Iterator[int]:
    """Gives the port, which is a free one for 0. Raises `CoreError` if it cannot listen."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # a client's errors are its own
    units = [_simulated(name, device, plant) for name, device in plant.devices.items()]
    bound: Future[int] = Future()
    stop: Future[None] = Future()

    def run() -> None:
        try:
            asyncio.run(_serve(units, host, port, bound, stop))
        except Exception as error:
            if bound.done():
                raise
            bound.set_exception(error)

    thread = threading.Thread(target=run, name="modbus")
    thread.start()
    try:
        yield bound.result()
    finally:
        stop.set_result(None)
        thread.join()
