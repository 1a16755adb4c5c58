"""What owners say of their own real equipment, as the ledger keeps it.

Every row is filed under the entry's source, so nobody can speak for another's device.
"""

from collections.abc import Iterable
from itertools import pairwise
from sqlite3 import Connection

from pydantic import TypeAdapter

from minga.record.packing import pack, unpack
from minga_broker.core import NETWORK
from minga_broker.messages.records import DeviceTerms, Mode, OwnMeters

TABLES = ("modes", "own_meters", "own_readings")

_MODE = """
INSERT INTO modes VALUES (?,?,?,?)
ON CONFLICT DO UPDATE SET mode = excluded.mode WHERE mode != 'watched'
"""


def write_modes(
    database: Connection, source: str, interval: int, modes: Iterable[tuple[str, Mode]]
) -> None:
    """A device that was watched for any part of an interval counts as watched in it."""
    database.executemany(_MODE, [(interval, source, *it) for it in modes])


def write_own_meters(database: Connection, source: str, entry: OwnMeters) -> bool:
    if source == NETWORK:
        raise ValueError("the network has no meters")
    if not all(map(_makes_sense, entry.terms)):
        raise ValueError("its limits or cost curves fit no device")
    key = entry.interval, source
    head = *key, entry.journal, entry.number, pack(entry.terms)
    if not database.execute("INSERT OR IGNORE INTO own_meters VALUES (?,?,?,?,?)", head).rowcount:
        return False
    database.executemany(
        "INSERT INTO own_readings VALUES (?,?,?,?,?,?,?,?,?,?,?,?)",
        [
            (
                *(*key, it.device, it.power, it.coverage, it.out, it.soc),
                *(it.running, it.starts, it.limited, it.regulation, it.owed),
            )
            for it in entry.readings
        ],
    )
    write_modes(database, source, entry.interval, ((it.device, it.mode) for it in entry.readings))
    return True


class TermsReader:
    """Most intervals repeat the terms of the one before, which are then not parsed again."""

    def __init__(self, database: Connection) -> None:
        self._database = database
        self._parse = TypeAdapter(list[DeviceTerms]).validate_json
        self._last: dict[str, tuple[bytes, list[DeviceTerms]]] = {}

    def of(self, interval: int) -> dict[tuple[str, str], DeviceTerms]:
        """By owner and device."""
        query = "SELECT participant, terms FROM own_meters WHERE interval = ?"
        found = {}
        for owner, content in self._database.execute(query, (interval,)):
            if owner not in self._last or self._last[owner][0] != content:
                self._last[owner] = content, unpack(content, self._parse, "A cost curve")
            found.update({(owner, it.device): it for it in self._last[owner][1]})
        return found


def _makes_sense(terms: DeviceTerms) -> bool:
    curves = (terms.costs, terms.costs if terms.litres is None else terms.litres)
    return (
        all(len(it) == len(terms.powers) for it in curves)
        and all(after - before > 1e-5 * abs(after) for before, after in pairwise(terms.powers))
        and terms.low <= terms.high
        and terms.soc_min <= terms.soc_max
    )
