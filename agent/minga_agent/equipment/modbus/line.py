"""One socket or serial port, shared by every unit behind it.

- Requests go in turn: the next is sent only when the last has ended.
- A request that ends without its answer closes the socket, so a late reply is never taken for
  the answer to another. pymodbus drops a reply whose transaction or unit id is wrong.
- RTU has no transaction ids, so a serial line is also left quiet for a while.
- Nothing is sent twice. Whether to repeat a write is the caller's decision.
"""

import asyncio
import contextlib
import logging
import os
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import TYPE_CHECKING

from minga_agent.equipment.modbus.address import Address, SerialAddress, TcpAddress
from minga_agent.equipment.port import Unreachable

if TYPE_CHECKING:
    from pymodbus.client import ModbusBaseClient
    from pymodbus.pdu import ModbusPDU

Request = Callable[["ModbusBaseClient"], Awaitable["ModbusPDU"]]

LIBRARY_TIMEOUT = 3600.0
"""Out of the way, since each request brings its own."""
LAST_WORDS = 0.05
"""Seconds left to a request whose socket has closed, in case its answer came just before."""


class CannotConnect(Unreachable):
    """Nothing listens at the address, as opposed to a unit that keeps silent."""

    def __init__(self, address: Address) -> None:
        serial = isinstance(address, SerialAddress)
        super().__init__(f"{address} {'cannot be opened' if serial else 'accepts no connection'}")


def _new_client(address: Address, on_change: Callable[[bool], None]) -> "ModbusBaseClient":
    from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient

    # It logs each failure with a dump of frames. Ours are raised, and their owner logs them once.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    if isinstance(address, TcpAddress):
        return AsyncModbusTcpClient(
            address.host,
            port=address.port,
            timeout=LIBRARY_TIMEOUT,
            retries=0,
            reconnect_delay=0,
            trace_connect=on_change,
        )
    return AsyncModbusSerialClient(
        address.path,
        baudrate=address.baud,
        parity=address.parity,
        stopbits=address.stop_bits,
        timeout=LIBRARY_TIMEOUT,
        retries=0,
        reconnect_delay=0,
        trace_connect=on_change,
    )


def _drop_garbled_replies(client: "ModbusBaseClient") -> None:
    """pymodbus raises one into the event loop, which prints a traceback each time."""
    from pymodbus import ModbusException

    take = client.ctx.callback_data

    def take_or_drop(data: bytes, addr: tuple[object, ...] | None = None) -> int:
        try:
            return take(data, addr)
        except ModbusException:
            return len(data)

    client.ctx.callback_data = take_or_drop  # type: ignore[method-assign]


@contextlib.contextmanager
def _cancellable() -> Iterator[None]:
    """Python 3.11's `wait_for`, which pymodbus uses, loses a cancellation that meets an answer."""
    task = asyncio.current_task()
    assert task is not None
    before = task.cancelling()
    try:
        yield
    finally:
        if task.cancelling() > before:
            raise asyncio.CancelledError


class Line:
    def __init__(self, address: Address) -> None:
        self.address = address
        self.users = 0
        self._client: ModbusBaseClient | None = None
        self._turn = asyncio.Lock()
        self._quiet_until = 0.0
        self._deadline: asyncio.Timeout | None = None

    async def ask(self, request: Request, patience: float) -> "ModbusPDU":
        """Send a request when its turn comes, and wait `patience` seconds for the answer."""
        async with self._turn:
            await asyncio.sleep(max(0.0, self._quiet_until - time.monotonic()))
            with _cancellable():
                client = await self._connected(patience)
            with _cancellable():
                return await self._exchange(client, request, patience)

    async def _exchange(
        self, client: "ModbusBaseClient", request: Request, patience: float
    ) -> "ModbusPDU":
        from pymodbus import ModbusException

        try:
            async with asyncio.timeout(patience) as self._deadline:
                answer = await request(client)
        except (ModbusException, OSError) as error:
            silent = f"gave no answer within {patience:g} s"
            reason = silent if client.connected else "closed the connection"
            self._abandon(patience)
            raise Unreachable(reason) from error
        except asyncio.CancelledError:
            self._abandon(patience)
            raise
        finally:
            self._deadline = None
        self._quiet_until = time.monotonic() + self._frame_gap()
        return answer

    def _on_change(self, is_up: bool) -> None:
        """pymodbus would let a request wait out its time on a socket that has closed."""
        if not is_up and self._deadline is not None and not self._deadline.expired():
            self._deadline.reschedule(asyncio.get_running_loop().time() + LAST_WORDS)

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close()

    def _abandon(self, patience: float) -> None:
        self.close()
        if isinstance(self.address, SerialAddress):
            self._quiet_until = time.monotonic() + patience

    def _frame_gap(self) -> float:
        """The silence that parts two RTU frames: 3.5 characters of 11 bits, or 1.75 ms."""
        if isinstance(self.address, SerialAddress):
            return max(3.5 * 11 / self.address.baud, 0.00175)
        return 0.0

    async def _connected(self, patience: float) -> "ModbusBaseClient":
        if self._client is not None and self._client.connected:
            return self._client
        self.close()
        client = self._client = _new_client(self.address, self._on_change)
        _drop_garbled_replies(client)
        try:
            async with asyncio.timeout(patience):
                if await client.connect():
                    return client
        except Exception:  # pyserial passes on termios.error, and a bad host name is a ValueError.
            pass
        self.close()
        raise CannotConnect(self.address)


_lines: dict[tuple[asyncio.AbstractEventLoop, str], Line] = {}


def _key(address: Address) -> tuple[asyncio.AbstractEventLoop, str]:
    serial = isinstance(address, SerialAddress)
    name = os.path.realpath(str(address)) if serial else str(address).lower()
    return asyncio.get_running_loop(), name


def join(address: Address) -> Line:
    """The line to an address, which is new only if nobody in this event loop uses it yet."""
    line = _lines.setdefault(_key(address), Line(address))
    line.users += 1
    return line


def leave(line: Line) -> None:
    line.users -= 1
    if not line.users:
        line.close()
        for key in [key for key, known in _lines.items() if known is line]:
            del _lines[key]
