"""Reads a map's registers in as few requests as is safe."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from minga_agent.equipment.maps.registers import Readable
from minga_agent.equipment.modbus.link import MOST_REGISTERS, Link, Table
from minga_agent.equipment.port import Refused


class _Request(NamedTuple):
    table: Table
    optional: bool
    start: int
    stop: int


def _requests(registers: Iterable[Readable]) -> Iterator[_Request]:
    """Only neighbours are joined, since many devices refuse a request that covers a gap."""
    wanted = sorted(
        {_Request(it.table, it.optional, it.span.start, it.span.stop) for it in registers}
    )
    while wanted:
        joined = wanted.pop(0)
        while wanted and _may_join(joined, wanted[0]):
            joined = joined._replace(stop=max(joined.stop, wanted.pop(0).stop))
        yield joined


def _may_join(first: _Request, second: _Request) -> bool:
    """One that is optional goes alone, so that its refusal costs no other."""
    is_alike = first.table == second.table and not (first.optional or second.optional)
    return is_alike and second.start <= first.stop and second.stop - first.start <= MOST_REGISTERS


async def fetch(link: Link, registers: Iterable[Readable]) -> dict[Readable, list[int]]:
    """The words of each register's span, all from one request. A refused optional one is absent."""
    wanted, found = list(registers), {}
    for request in _requests(wanted):
        try:
            words = await link.read(request.start, request.stop - request.start, request.table)
        except Refused:
            if request.optional:
                continue
            raise
        for register in (it for it in wanted if it.table == request.table):
            if request.start <= register.span.start and register.span.stop <= request.stop:
                found[register] = [words[address - request.start] for address in register.span]
    return found
