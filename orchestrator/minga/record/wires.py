"""The network's terms and its state of the wires, as the ledger keeps them.

A feeder has hundreds of figures in each interval, and few readers want more than the extremes. So
those have columns, and the rest is packed by column.
"""

from collections.abc import Mapping
from dataclasses import fields
from sqlite3 import Connection
from typing import Any, TypeVar

from pydantic import TypeAdapter

from minga.record.packing import pack, unpack
from minga_broker.charges import charges_in
from minga_broker.core import NETWORK
from minga_broker.messages.records import IntervalEnded
from minga_broker.messages.wires import BindingLimit, BusState, LineState, WiresState

_Part = TypeVar("_Part", BusState, LineState)
_Columns = dict[str, list[Any]]

_WHAT = "The state of the wires"
_LIMITS = TypeAdapter(list[BindingLimit])
_COLUMNS = TypeAdapter(_Columns)
_BUSES, _LINES = TypeAdapter(dict[str, BusState]), TypeAdapter(dict[str, LineState])


def check_network(source: str, entry: IntervalEnded, peers: Mapping[str, object] | None) -> None:
    """Raise ValueError for terms that are not this source's to give, or name none of `peers`."""
    if (entry.network if source == NETWORK else entry.wires) is not None:
        raise ValueError("it speaks for the other end of the network's terms")
    names = {charge.peer for charge, _ in charges_in(entry)}
    if source in names or (peers is not None and not names <= peers.keys()):
        raise ValueError("the network's terms name no other participant")


def write_network(database: Connection, source: str, entry: IntervalEnded) -> None:
    """Of the network's terms with an absent participant, nothing is kept."""
    places = entry.wires.places if entry.wires else {}
    rows = [
        (
            *(entry.interval, source, it.peer, entry.revision, it.power, it.price, it.peer_journal),
            *(terms.losses, None if entry.wires else terms.energy_price),
            *(places.get(it.peer), terms.kept),
        )
        for it, terms in charges_in(entry)
        if not (entry.wires and terms.kept)
    ]
    database.executemany("INSERT INTO charges VALUES (?,?,?,?,?,?,?,?,?,?,?)", rows)
    if entry.wires is not None:
        _write_wires(database, entry, entry.wires)


def limits_in(content: bytes) -> list[BindingLimit]:
    return unpack(content, _LIMITS.validate_json, _WHAT)


def buses_in(content: bytes) -> dict[str, BusState]:
    return unpack(content, lambda text: _BUSES.validate_python(_by_name(text)), _WHAT)


def lines_in(content: bytes) -> dict[str, LineState]:
    return unpack(content, lambda text: _LINES.validate_python(_by_name(text)), _WHAT)


def _write_wires(database: Connection, entry: IntervalEnded, wires: WiresState) -> None:
    """A revision takes the place of the state before, but the losses are the interval's mean."""
    query = "SELECT losses, latest_losses FROM wires WHERE interval = ?"
    mean, before = database.execute(query, (entry.interval,)).fetchone() or (wires.losses,) * 2
    mean += (wires.losses - before) * (1 - entry.since)
    voltages = [(it.voltage, name) for name, it in wires.buses.items()]
    loadings = [(it.loading, name) for name, it in wires.lines.items() if it.loading is not None]
    nothing = None, None
    row = (
        *(entry.interval, NETWORK, mean, wires.losses, wires.energy_price),
        *min(voltages, default=nothing),
        *max(voltages, default=nothing),
        *max(loadings, default=nothing),
        pack(wires.binding),
        pack(_by_column(wires.buses, BusState)),
        pack(_by_column(wires.lines, LineState)),
    )
    database.execute("INSERT OR REPLACE INTO wires VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?)", row)


def _by_column(parts: Mapping[str, _Part], kind: type[_Part]) -> _Columns:
    columns = {it.name: [getattr(part, it.name) for part in parts.values()] for it in fields(kind)}
    return {"name": [*parts], **columns}


def _by_name(text: bytes) -> dict[str, dict[str, Any]]:
    columns = _COLUMNS.validate_json(text)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return {row.get("name", ""): row for row in rows}
