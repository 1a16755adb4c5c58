"""A spot run's own tables: each microgrid's state in each interval, and the event log."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from sqlite3 import Connection

from pydantic import TypeAdapter

from minga.record.info import RunInfo
from minga.results.queries import ranking
from minga.results.rows import Dispatch
from minga.results.window import Window
from minga_broker.messages.records import LOSSES, SpotEventKind, SpotRecord

Records = dict[int, dict[str, SpotRecord]]
"""By interval and participant, both in order."""


@dataclass(frozen=True, slots=True)
class MicrogridState:
    """One microgrid in one interval, by its own record. Every power is given positive."""

    interval: int
    participant: str
    capacity: float
    limit: float
    load: float  # its demand, served or not
    losses: float
    generation: float
    imports: float
    exports: float
    unserved: float
    spare: float  # this and the next two are its state once all have bought
    a: float
    b: float
    marginal_cost: float | None  # of its standing purchase
    import_cost: float  # an hour
    export_income: float  # an hour


@dataclass(frozen=True, slots=True)
class LoggedEvent:
    """One line of the event log. `subject` is the device, or the other microgrid."""

    interval: int
    start: datetime | timedelta
    participant: str
    event: SpotEventKind
    subject: str | None
    power: float
    price: float | None


def records(database: Connection, info: RunInfo, window: Window) -> Records:
    found: Records = defaultdict(dict)
    if info.mechanism == "spot":
        rank = ranking(info.participants)
        query = "SELECT * FROM microgrids WHERE interval >= ? AND interval < ?"
        rows = sorted(database.execute(query, window), key=lambda row: (row[0], rank(row[1])))
        read = TypeAdapter(SpotRecord).validate_json
        for interval, name, text in rows:
            found[interval][name] = read(text)
    return dict(found)


def states(
    database: Connection, window: Window, kept: Records, dispatch: Iterable[Dispatch]
) -> Iterator[MicrogridState]:
    if not kept:
        return
    points: dict[tuple[int, str], list[Dispatch]] = defaultdict(list)
    for row in dispatch:
        points[row.interval, row.participant].append(row)
    trades: dict[tuple[int, str], list[tuple[float, float]]] = defaultdict(list)
    query = "SELECT interval, participant, power, price FROM contracts"
    for row in database.execute(query + " WHERE interval >= ? AND interval < ?", window):
        trades[row[0], row[1]].append((row[2], row[3]))
    for interval, everyone in kept.items():
        for name, record in everyone.items():
            if own := points.get((interval, name)):
                yield _state(record, own, trades[interval, name])


def event_log(info: RunInfo, kept: Records) -> Iterator[LoggedEvent]:
    """Within an instant: what happened to the devices, the turns in their order, then aborts."""
    for interval, everyone in kept.items():
        lines = [(name, action) for name, record in everyone.items() for action in record.log]
        for name, it in sorted(lines, key=lambda line: line[1].round):
            start = info.start_of(interval)
            yield LoggedEvent(interval, start, name, it.kind, it.subject, it.power, it.price)


def _state(
    record: SpotRecord, points: list[Dispatch], trades: list[tuple[float, float]]
) -> MicrogridState:
    bought = [(-power, price) for power, price in trades if power < 0]
    sold = [(power, price) for power, price in trades if power > 0]
    return MicrogridState(
        interval=record.interval,
        participant=points[0].participant,
        capacity=record.capacity,
        limit=record.usable * record.capacity,
        load=record.load,
        losses=sum((-row.power for row in points if row.device == LOSSES), 0.0),
        generation=sum((row.power for row in points if row.power > 0), 0.0),
        imports=sum((power for power, _ in bought), 0.0),
        exports=sum((power for power, _ in sold), 0.0),
        unserved=sum((row.unserved for row in points), 0.0),
        spare=record.spare,
        a=record.a,
        b=record.b,
        marginal_cost=points[0].price,
        import_cost=sum((power * price for power, price in bought), 0.0),
        export_income=sum((power * price for power, price in sold), 0.0),
    )
