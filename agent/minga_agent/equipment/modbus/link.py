"""One unit on a Modbus line. Every write of every adapter passes the one gate in this file."""

import time
from collections.abc import Awaitable, Sequence
from typing import TYPE_CHECKING, Literal

from minga_agent.equipment.modbus.address import Address, SerialAddress, TcpAddress
from minga_agent.equipment.modbus.line import CannotConnect, Line, Request, join, leave
from minga_agent.equipment.port import Refused, Unreachable, WriteForbidden
from minga_model.connection import Connection

if TYPE_CHECKING:
    from pymodbus.client import ModbusBaseClient
    from pymodbus.pdu import ModbusPDU

Table = Literal["holding", "input", "coil", "discrete"]

MOST_REGISTERS = 125
"""What Modbus lets one request read."""
TIMEOUT = 3.0
REST = 3
"""Timeouts for which a unit on a shared line is not asked, once it has missed two in a row."""
WRITE_BUDGET = 24
READ_BACK_PAUSES = (0.0, 0.1, 0.3, 0.6)
"""Seconds before each look. Some devices show a write only after their own next cycle."""
NO_SUCH_FUNCTION, NO_SUCH_ADDRESS = 1, 2
REASONS = {
    NO_SUCH_FUNCTION: "it does not have that function",
    NO_SUCH_ADDRESS: "it has no such address",
    3: "it does not take that value",
    4: "it has failed",
}
PASSING = {
    5: "is still working on a request",
    6: "is busy",
    10: "cannot be reached by its gateway",
    11: "does not answer its gateway",
}
"""Exception codes that say nothing of the request, so that it may succeed later."""


class Link:
    """Addresses are those on the wire, which start at 0."""

    def __init__(
        self,
        address: Address,
        unit: int = 1,
        *,
        write: bool = False,
        timeout: float = TIMEOUT,
        write_budget: int = WRITE_BUDGET,
    ) -> None:
        self.address = address
        self.unit = unit
        self.units: tuple[int, ...] = (unit,)
        """Where the device may be, for an adapter that can recognise it."""
        self.writes = 0
        self.write_budget = write_budget
        """How often a day an adapter may write a setting that could be kept in flash."""
        self._may_write = write
        self._timeout = timeout
        self._line: Line | None = None
        self._silences: dict[int, tuple[int, float, str]] = {}
        self._by_function_6: set[int] = set()

    def __str__(self) -> str:
        return f"unit {self.unit} at {self.address}"

    async def read(self, start: int, count: int, table: Table = "holding") -> list[int]:
        """Read registers, or bits as 0 and 1, in one request."""
        unit = self.unit
        requests: dict[Table, Request] = {
            "holding": lambda c: c.read_holding_registers(start, count=count, device_id=unit),
            "input": lambda c: c.read_input_registers(start, count=count, device_id=unit),
            "coil": lambda c: c.read_coils(start, count=count, device_id=unit),
            "discrete": lambda c: c.read_discrete_inputs(start, count=count, device_id=unit),
        }
        answer = await self._ask(requests[table], f"read {count} from address {start}")
        values = answer.bits[:count] if table in ("coil", "discrete") else answer.registers
        if len(values) != count:
            raise Refused(f"{self} gave {len(values)} values for {count} at address {start}")
        return [int(value) for value in values]

    async def write(self, start: int, words: Sequence[int]) -> None:
        """Write holding registers in one request, with function 16."""
        await self._write(
            lambda c: c.write_registers(start, list(words), device_id=self.unit), start
        )

    async def write_register(self, address: int, word: int) -> None:
        """Write one holding register with function 6, for a device that lacks 16."""
        await self._write(lambda c: c.write_register(address, word, device_id=self.unit), address)

    async def write_either_way(self, start: int, words: Sequence[int]) -> None:
        """As `write`, but one register goes by function 6 where 16 has been refused."""
        if len(words) > 1 or start not in self._by_function_6:
            try:
                return await self.write(start, words)
            except Refused as error:
                if len(words) > 1 or error.code not in (NO_SUCH_FUNCTION, NO_SUCH_ADDRESS):
                    raise
        await self.write_register(start, words[0])
        self._by_function_6.add(start)
        return None

    async def write_coil(self, address: int, on: bool) -> None:
        await self._write(lambda c: c.write_coil(address, on, device_id=self.unit), address)

    def check_writable(self) -> None:
        if not self._may_write:
            raise WriteForbidden(f"writing is switched off for {self}")
        if self.unit == 0 and isinstance(self.address, SerialAddress):
            raise WriteForbidden(f"a write to {self} would go to every device on the line")

    async def close(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            leave(line)

    async def _write(self, request: Request, start: int) -> None:
        self.check_writable()

        def counted(client: "ModbusBaseClient") -> "Awaitable[ModbusPDU]":
            self.writes += 1
            return request(client)

        await self._ask(counted, f"write to address {start}")

    async def _exchange(self, request: Request) -> "ModbusPDU":
        """A unit that stays silent sits out some turns, or it would starve the rest of its line."""
        if self._line is None:
            self._line = join(self.address)
        misses, last_miss, reason = self._silences.get(self.unit, (0, 0.0, ""))
        is_resting = misses > 1 and time.monotonic() < last_miss + REST * self._timeout
        if is_resting and self._line.users > 1:
            raise Unreachable(reason)
        try:
            answer = await self._line.ask(request, self._timeout)
        except CannotConnect:
            raise
        except Unreachable as error:
            reason = f"{self} {error}"
            self._silences[self.unit] = misses + 1, time.monotonic(), reason
            raise Unreachable(reason) from error
        self._silences.pop(self.unit, None)
        return answer

    async def _ask(self, request: Request, what: str) -> "ModbusPDU":
        answer = await self._exchange(request)
        if not answer.isError():
            return answer
        code = answer.exception_code
        if code in PASSING:
            raise Unreachable(f"{self} {PASSING[code]} (Modbus exception {code})")
        reason = REASONS.get(code, "it gave no known reason")
        raise Refused(f"{self} refused to {what}: {reason} (Modbus exception {code})", code)


def link_to(connection: Connection) -> Link:
    """A device's link, which can write only if its owner has switched that on."""
    address: Address
    if (tcp := connection.tcp) is not None:
        address = TcpAddress(*tcp)
    else:
        parity = connection.parity[0].upper()
        address = SerialAddress(
            str(connection.serial), connection.baud, parity, connection.stop_bits
        )
    link = Link(
        address,
        connection.units[0],
        write=connection.write,
        timeout=connection.timeout,
        write_budget=connection.write_budget,
    )
    link.units = connection.units
    return link
