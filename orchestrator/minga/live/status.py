"""Who is there just now. It comes from fresh heartbeats, never from what a broker remembers."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass, field

from minga.errors import RunError
from minga.live.jobs import OperatorJob
from minga_broker.core import NETWORK, OPERATOR, PLANT, RECORDER, Core, Envelope, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.equipment import DeviceStatus
from minga_broker.messages.outlook import Outlook
from minga_broker.messages.records import RecorderNote, Status
from minga_broker.messages.wires import NetworkTerms, WiresSummary
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.runtime.service import run_loop
from minga_broker.runtime.visit import visit

HEARTBEATS_WAITED = 3


@dataclass(frozen=True)
class ProcessStatus:
    """One process as the operator finds it. `skew` is its clock less the operator's, in seconds."""

    name: str
    present: bool = False
    interval: int | None = None
    outcome: str | None = None
    price: float | None = None
    skew: float | None = None
    problems: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    plan: Outlook | None = None
    healthy: bool = False  # present, and with a journal that is whole and can be written
    disputed: int = 0  # its trades that the ledger does not bill, by their status
    rejected: int = 0
    network: NetworkTerms | None = None  # what it agreed with the network, on top of `price`
    equipment: list[DeviceStatus] = field(default_factory=list)  # its real devices


@dataclass(frozen=True)
class RecorderStatus:
    """As the participants hear it. `present` is None if none of them can tell."""

    present: bool | None = None
    problems: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class GridStatus:
    """`price` is the median of the participants' traded prices in the latest interval.

    `plan` is the worst status that any of them gives its plan, under a lookahead.
    `network` and its `wires` are there under `market.network`.
    """

    grid: str
    interval: int | None
    price: float | None
    frequency: float | None
    participants: list[ProcessStatus]
    plant: ProcessStatus | None
    unreachable: list[str]
    plan: str | None = None
    recorder: RecorderStatus = field(default_factory=RecorderStatus)
    network: ProcessStatus | None = None
    wires: WiresSummary | None = None


class _HeartbeatListener(Core):
    name = OPERATOR
    subscriptions = (Subscription("record", RECORDER),)

    def __init__(self, expected: Collection[str]) -> None:
        self.heard: dict[str, tuple[Status, float]] = {}
        self._expected = expected

    def has_heard_all(self) -> bool:
        return len(self.heard) == len(self._expected)

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Status) and sender in self._expected:
            self.heard[sender] = message, message.clock - now
        return []

    def status_of(self, name: str) -> ProcessStatus:
        if name not in self.heard:
            return ProcessStatus(name)
        s, skew = self.heard[name]
        latest = s.interval, s.outcome, s.price
        present, note = s.state != "left", s.recorder or RecorderNote("unknown")
        books = present and not s.troubles, note.disputed, note.rejected
        own = s.network, s.equipment if present else []
        return ProcessStatus(
            name, present, *latest, skew, s.problems, s.counts, s.plan, *books, *own
        )

    def recorder(self) -> RecorderStatus:
        """It is present if anyone hears it."""
        notes = [s.recorder for s, _ in self.heard.values() if s.recorder]
        for state in ("present", "absent"):
            if found := [note for note in notes if note.state == state]:
                problems = dict.fromkeys(note.problem for note in found if note.problem)
                return RecorderStatus(state == "present", list(problems))
        return RecorderStatus()


def find_status(job: OperatorJob) -> GridStatus:
    """Listen until everyone has been heard, or for a few heartbeats."""
    has_plant = job.info.nominal_frequency is not None
    market, plant = (
        _HeartbeatListener(job.info.participants),
        _HeartbeatListener([PLANT] if has_plant else []),
    )
    unreachable = run_loop(_listen(job, market, plant if has_plant else None))
    participants = [market.status_of(name) for name in job.info.owners]
    network = market.status_of(NETWORK) if job.info.network else None
    interval = max((s.interval for s in participants if s.interval is not None), default=None)
    prices = sorted(s.price for s in participants if s.interval == interval and s.price is not None)
    plans = {s.plan.status for s in participants if s.present and s.plan}
    return GridStatus(
        grid=job.market.grid,
        interval=interval,
        price=prices[len(prices) // 2] if prices else None,
        frequency=plant.heard[PLANT][0].frequency if plant.heard else _read_hertz(participants),
        participants=participants,
        plant=plant.status_of(PLANT) if has_plant else None,
        unreachable=unreachable,
        plan=next((each for each in ("none", "kept", "current") if each in plans), None),
        recorder=market.recorder(),
        network=network,
        wires=market.heard[NETWORK][0].wires if network and network.present else None,
    )


def _read_hertz(participants: list[ProcessStatus]) -> float | None:
    """The median of what real devices read. A generator that is off the bus has its own."""
    devices = (it for each in participants for it in each.equipment if it.state == "running")
    read = sorted(it.frequency for it in devices if it.frequency)
    return read[len(read) // 2] if read else None


async def _listen(
    job: OperatorJob, market: _HeartbeatListener, plant: _HeartbeatListener | None
) -> list[str]:
    """Either bus may be down while the other works. Gives the reasons of those that are."""
    seconds = HEARTBEATS_WAITED * max(job.heartbeat, 1.0)
    visits = [visit(market, job.market, seconds, market.has_heard_all)]
    if plant is not None:
        visits.append(visit(plant, job.field, HEARTBEATS_WAITED, plant.has_heard_all))
    errors = [error for error in await asyncio.gather(*visits, return_exceptions=True) if error]
    for error in errors:
        if not isinstance(error, ConnectError):
            raise error
    if len(errors) == len(visits):
        raise RunError(str(errors[0]))
    return [str(error) for error in errors]
