"""An interval that was negotiated again: how long each trade stood, and the mean set-points."""

from dataclasses import replace
from sqlite3 import Connection
from typing import NamedTuple

from pydantic_core import from_json, to_json

from minga_broker.messages.records import DevicePower, IntervalEnded
from minga_broker.signed_trade import Terms

_POWERS = ("power", "unserved", "spilled", "curtailed")

_Span = tuple[float, dict[str, list[float]]]
"""The share of the interval after which a revision holds, and each device's powers in it."""


class Revision(NamedTuple):
    """One participant's record that an interval was negotiated again."""

    since: float
    absent: list[str]


Revisions = dict[tuple[int, str], dict[int, Revision]]
"""By interval and participant, and then by number."""


def revisions_of(database: Connection, first: int, end: int) -> Revisions:
    found: Revisions = {}
    query = "SELECT interval, participant, revision, since, absent FROM revisions"
    rows = database.execute(f"{query} WHERE interval >= ? AND interval < ?", (first, end))
    for interval, name, number, since, absent in rows:
        found.setdefault((interval, name), {})[number] = Revision(since, from_json(absent))
    return found


def stand_in(terms: Terms, revisions: Revisions) -> None:
    """A billed trade shows that both sides took part in its revision, even if one lost its record.

    Otherwise that side's earlier trades would be billed for the same time.
    """
    sides = [revisions.setdefault((terms.interval, it), {}) for it in (terms.seller, terms.buyer)]
    for one, other in (sides, reversed(sides)):
        if terms.revision in one:
            other.setdefault(terms.revision, one[terms.revision])


def share_of(terms: Terms, revisions: Revisions) -> float:
    """A trade stands until the first later revision in which both of its sides took part."""
    sellers, buyers = (
        revisions.get((terms.interval, it), {}) for it in (terms.seller, terms.buyer)
    )
    starts = [it[terms.revision].since for it in (sellers, buyers) if terms.revision in it]
    ends = [
        max(sellers[number].since, buyers[number].since)
        for number in sellers.keys() & buyers.keys()
        if number > terms.revision
        and terms.buyer not in sellers[number].absent
        and terms.seller not in buyers[number].absent
    ]
    return max(min(ends, default=1.0) - max(starts, default=0.0), 0.0)


def mean_powers(database: Connection, source: str, entry: IntervalEnded) -> list[DevicePower]:
    """Each revision's set-points are kept in `revisions`, and count for their share of the time."""
    key, where = (entry.interval, source), "WHERE interval = ? AND participant = ?"
    query = f"SELECT since, devices FROM revisions {where} ORDER BY revision"
    spans = [(since, from_json(devices)) for since, devices in database.execute(query, key)]
    latest = {it.device: [getattr(it, name) for name in _POWERS] for it in entry.devices}
    if not spans:  # the first is in `dispatch`, unless it was lost
        rows = database.execute(f"SELECT device, {', '.join(_POWERS)} FROM dispatch {where}", key)
        spans.append((0.0, {name: powers for name, *powers in rows} or latest))
        _keep(database, key, 0, (), spans[0])
    spans.append((entry.since, latest))
    _keep(database, key, entry.revision, entry.absent, spans[-1])
    return [_mean(device, spans) for device in entry.devices]


def _keep(
    database: Connection, key: tuple[int, str], revision: int, absent: tuple[str, ...], span: _Span
) -> None:
    row = *key, revision, span[0], to_json(absent).decode(), to_json(span[1]).decode()
    database.execute("INSERT INTO revisions VALUES (?,?,?,?,?,?)", row)


def _mean(device: DevicePower, spans: list[_Span]) -> DevicePower:
    sums, until = [0.0] * len(_POWERS), 1.0
    for since, devices in reversed(spans):
        for place, power in enumerate(devices.get(device.device, ())):
            sums[place] += power * max(until - since, 0.0)
        until = min(until, since)
    power, unserved, spilled, curtailed = sums
    return replace(device, power=power, unserved=unserved, spilled=spilled, curtailed=curtailed)
