"""A real pymodbus server with plain registers, on loopback or on a pair of pseudo-terminals."""

import asyncio
import contextlib
import os
import tty

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from support.ports import free_port

_TABLES = {1: "coil", 5: "coil", 2: "discrete", 4: "input"}


class Registers:
    """Only the addresses that it is given exist. Writes to those in `deaf` change nothing."""

    def __init__(self, holding=(), **tables):
        self.tables = {"holding": dict(holding), "coil": {}, "discrete": {}, "input": {}} | tables
        self.holding = self.tables["holding"]
        self.reads, self.writes, self.deaf = [], [], set()

    def device(self, unit):
        def block(kind, value, count):
            return [SimData(0, count=count, values=value, datatype=kind)]

        bits = [block(DataType.BITS, False, 64) for _ in range(2)]
        words = [block(DataType.REGISTERS, 0, 4200) for _ in range(2)]
        return SimDevice(unit, (*bits, *words), action=self._act)

    async def _act(self, function, first, address, count, registers, values):
        name = _TABLES.get(function, "holding")
        table, is_bit = self.tables[name], name in ("coil", "discrete")
        addresses = range(address, address + (len(values) if values else 1 if is_bit else count))
        if not all(each in table for each in addresses):
            return ExcCodes.ILLEGAL_ADDRESS
        if values:
            self.writes.append((function, address, [int(value) for value in values]))
            table |= {
                a: int(v) for a, v in zip(addresses, values, strict=True) if a not in self.deaf
            }
        elif function in (1, 2, 3, 4):
            self.reads.append((address, len(addresses)))
            for each in addresses:
                if is_bit:
                    registers[each // 16 - first] = table[each] << each % 16
                else:
                    registers[each - first] = table[each]
        return None


@contextlib.asynccontextmanager
async def served(units, transport="tcp"):
    """Gives the fields of a connection that reaches these `Registers`, by unit."""
    devices = [registers.device(unit) for unit, registers in units.items()]
    with contextlib.ExitStack() as stack:
        if transport == "tcp":
            port = free_port()
            server = ModbusTcpServer(devices, address=("127.0.0.1", port))
            fields = {"address": f"127.0.0.1:{port}"}
        else:
            ours, theirs = stack.enter_context(_null_modem())
            server = ModbusSerialServer(devices, port=theirs, baudrate=115200)
            fields = {"serial": ours, "baud": 115200}
        await server.serve_forever(background=True)
        try:
            yield fields
        finally:
            await server.shutdown()


@contextlib.contextmanager
def _null_modem():
    loop, pairs = asyncio.get_running_loop(), [os.openpty(), os.openpty()]
    for (master, terminal), (other, _) in zip(pairs, reversed(pairs), strict=True):
        tty.setraw(terminal)
        loop.add_reader(master, lambda a=master, b=other: os.write(b, os.read(a, 512)))
    try:
        yield [os.ttyname(terminal) for _, terminal in pairs]
    finally:
        for master, terminal in pairs:
            loop.remove_reader(master)
            os.close(master)
            os.close(terminal)
