"""What passes between a participant's trader and its planner. Each may have its own thread."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from minga_agent.market.rules import Rules
from minga_agent.market.terminals import OwnTerminal
from minga_broker.messages.records import Planned
from minga_model.devices.base import Device


class UnitState(NamedTuple):
    """How a generator stands as an interval opens."""

    on: bool
    lasted: float  # intervals for which it has been so
    output: float | None


class PlanRequest(NamedTuple):
    """Asks the neighbours whether anyone wants a plan from `interval`, and if so makes it."""

    interval: int
    steps: int
    absent: tuple[str, ...]
    reason: str | None  # why this participant wants one, if it does
    units: Mapping[str, UnitState]
    socs: Mapping[str, float]
    tripped: frozenset[str]
    devices: Mapping[str, Device] | None = None  # in place of those that the process started with
    rules: Rules | None = None  # likewise
    terminals: Mapping[str, OwnTerminal] | None = None  # likewise
    expected: Mapping[str, Device] = {}  # real devices, with the forecasts of their readings
    fixed: Mapping[str, Sequence[float]] = {}  # what real devices that are out give in each step
    waits: Mapping[str, int] = {}  # the steps that real generators need to start


class PlanAnswer(NamedTuple):
    """With neither a plan nor a failure, nobody wanted one."""

    request: PlanRequest
    plan: Planned | None = None
    failure: str | None = None


class PlanMailbox:
    def __init__(self) -> None:
        self.requests: deque[PlanRequest] = deque(maxlen=1)  # only the newest matters
        self.answers: deque[PlanAnswer] = deque()
