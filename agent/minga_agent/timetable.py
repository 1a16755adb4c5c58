"""The one thing that a participant's market side shares with its control and planning sides."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from minga_agent.plan_mailbox import PlanMailbox
from minga_broker.messages.equipment import DeviceStatus
from minga_broker.messages.field import Meters
from minga_model.control import ControlBrief
from minga_model.devices.base import Device

if TYPE_CHECKING:
    from minga_agent.measured import IntervalEnergy, LatestReading

POLL_PERIOD = 0.002
"""How often one side looks for what the other owes it, in a run that is not live."""


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    """What a participant's devices are to do in one interval. Injection is positive."""

    interval: int
    start: float  # seconds since 1970; it matters only in live operation
    price: float | None
    powers: Mapping[str, float]
    socs: Mapping[str, float]  # at the start of the interval, for batteries with a capacity
    withheld: Mapping[str, float] = field(default_factory=dict)  # shed or spilled
    on: Mapping[str, bool] = field(default_factory=dict)  # where a plan switches generators
    standby: Mapping[str, float] = field(default_factory=dict)  # the least power of each
    least: Mapping[str, float] = field(default_factory=dict)  # that of each one that is on
    devices: Mapping[str, Device] = field(default_factory=dict, compare=False)  # as they bid
    revision: int = 0
    losses: float = 0.0  # what it sells to the network
    outcome: str = "cleared"  # or partial, or held
    curtailed: Mapping[str, float] = field(default_factory=dict)  # what renewables leave unused


class Timetable:
    """Operating points one way, and readings the other. Each side may have its own thread.

    So a side replaces a mapping or a tuple whole, and never changes one in place.
    """

    def __init__(self, keep: int | None = None) -> None:
        self.complete = False  # set when a run that is not live has ended its last interval
        self.meters: deque[Meters] = deque(maxlen=16)  # until the market side takes them
        self.energies: deque[IntervalEnergy] = deque(maxlen=16)  # likewise, of real devices
        self.latest: Mapping[str, LatestReading] = {}  # of real devices
        self.equipment: tuple[DeviceStatus, ...] = ()  # the same, for the participant's status
        self.next_starts: Mapping[str, float] = {}  # when the plan next starts each generator
        self.tripped: frozenset[str] | None = None  # live, once the plant has said so
        self.plans = PlanMailbox()
        self.tuning: tuple[int, ControlBrief] | None = None  # and the interval that it holds from
        self._keep = keep
        self._points: dict[int, OperatingPoint] = {}

    def post(self, point: OperatingPoint) -> None:
        """Add a later interval's point or revise one, and forget all but the newest `keep`."""
        self._points[point.interval] = point
        if self._keep is not None and len(self._points) > self._keep:
            del self._points[next(iter(self._points))]

    def tune(self, interval: int, control: ControlBrief | None) -> None:
        """The laws' constants follow from everyone's equipment, and so change with the roster."""
        if control is not None and (self.tuning is None or self.tuning[1] != control):
            self.tuning = interval, control

    def clear(self) -> None:
        self._points = {}

    def get(self, interval: int) -> OperatingPoint | None:
        return self._points.get(interval)

    def recent(self) -> list[OperatingPoint]:
        """The points kept, oldest first."""
        return list(self._points.values())
