"""What stands between a device's orders and its physics: its own controller."""

import math
from enum import Enum, auto

from minga_broker.messages.field import Fault
from minga_model.bounds import clip
from minga_plant.forming import AnyBattery
from minga_plant.inverters import Inverter
from minga_plant.modbus.config import Served
from minga_plant.modbus.orders import Orders
from minga_plant.units import GridFormer, Unit

SHARING_LAG = 1.0
"""Seconds: the time constant with which a genset or a grid former takes up a new share."""
UNLOADING = 3.0
"""Seconds from a stop request until a genset's breaker opens."""
TAPER = 0.01
"""The share of a battery's capacity, at each end, over which its power tapers to nothing."""
ASLEEP: tuple[Fault, ...] = "sleep", "sleep-zero"


class State(Enum):
    OFF = auto()
    SLEEPING = auto()
    STARTING = auto()
    RUNNING = auto()
    THROTTLED = auto()
    SHUTTING_DOWN = auto()
    FAULT = auto()


class Drive:
    """A device that takes no orders: a load draws its profile, and a tie holds the frequency."""

    def __init__(self, unit: Unit, served: Served, rating: float) -> None:
        self.unit, self.served, self.rating = unit, served, rating
        self.fault: Fault | None = None
        self.orders = Orders()
        self.share = 0.0  # of the load, as the site's load sharing has it
        self._interval = 0

    @property
    def state(self) -> State:
        if self.fault in ASLEEP:
            return State.SLEEPING
        return State.FAULT if self.unit.tripped else State.RUNNING

    def begin(self, interval: int) -> None:
        """Take an interval's demand, sun and limits."""
        self._interval = interval
        self.unit.assign(interval, -math.inf if self.unit.draws else 0.0)

    def switch(self, clock: float) -> bool:
        """Start or stop as ordered, and say whether its breaker moved."""
        return False

    def steer(self, deviation: float, nominal: float, seconds: float) -> None:
        """Aim it for the next sample."""

    def reset_alarm(self) -> None:
        """Let it try again."""


class Source(Drive):
    """PV, wind or a battery. It connects and disconnects at once."""

    def __init__(self, unit: Unit, served: Served, rating: float) -> None:
        super().__init__(unit, served, rating)
        self._aim = self._droop = 0.0
        self._is_closed = True

    @property
    def in_force(self) -> Orders:
        """In manual it stays as it was switched, and obeys nobody."""
        return Orders(self._is_closed) if self.fault == "manual" else self.orders

    @property
    def state(self) -> State:
        if (state := super().state) is not State.RUNNING:
            return state
        unit = self.unit
        if unit.is_renewable and not unit.high and self._is_closed:
            return State.SLEEPING
        if not unit.running:
            return State.OFF
        is_held = unit.is_renewable and unit.set_point < unit.high - 1e-3 * self.rating
        return State.THROTTLED if is_held else State.RUNNING

    @property
    def reach(self) -> tuple[float, float]:
        """What it can give, whatever its orders."""
        unit = self.unit
        if not (isinstance(unit, AnyBattery) and unit.store):
            return unit.low, unit.high
        room, left = unit.store.soc_max - unit.soc, unit.soc - unit.store.soc_min
        return unit.low * clip(room / TAPER, 0.0, 1.0), unit.high * clip(left / TAPER, 0.0, 1.0)

    @property
    def window(self) -> tuple[float, float]:
        """What its orders leave to the site's load sharing."""
        return self.in_force.window(*self.reach)

    def begin(self, interval: int) -> None:
        self._interval, self.unit.on = interval, self._is_closed
        self.unit.assign(interval, 0.0)
        if self.unit.stopped:
            self._aim = self._droop = 0.0
            self.unit.settle()
        self._give(self._aim + self._droop)

    def switch(self, clock: float) -> bool:
        return self.close(self.in_force.run)

    def steer(self, deviation: float, nominal: float, seconds: float) -> None:
        is_slow = isinstance(self.unit, GridFormer) and self.in_force.set_point is None
        self._aim += (self.share - self._aim) * (min(seconds / SHARING_LAG, 1) if is_slow else 1)
        if (droop := self.in_force.droop) is None:
            self._droop = 0.0
        else:
            lowest = min(droop.least * self.rating - self._aim, 0.0)
            wanted = max(droop.change(deviation, nominal) * self.rating, lowest)
            self._droop += (wanted - self._droop) * droop.weight(seconds)
        self._give(self._aim + self._droop)

    def close(self, is_closed: bool) -> bool:
        """Close or open its breaker, and say whether it moved."""
        if is_closed == self._is_closed:
            return False
        self._is_closed = is_closed
        self.begin(self._interval)
        return True

    def _give(self, power: float) -> None:
        unit = self.unit
        unit.set_point = clip(power, unit.low, unit.high)
        if isinstance(unit, GridFormer):
            unit.trim(0.0)
        elif isinstance(unit, Inverter):
            unit.command(None)


class Genset(Source):
    """It runs up before its breaker closes, and unloads before it opens.

    A failed start locks it out until a stop or a reset of its alarm.
    """

    def __init__(self, unit: Unit, served: Served, rating: float) -> None:
        super().__init__(unit, served, rating)
        self.orders, self._is_closed = Orders(served.running), served.running
        self.is_locked_out = False
        self._moves_at: float | None = None  # when its breaker does

    @property
    def state(self) -> State:
        if self.is_locked_out:
            return State.FAULT
        if self._moves_at is None or self.unit.tripped:
            return super().state
        return State.SHUTTING_DOWN if self._is_closed else State.STARTING

    @property
    def window(self) -> tuple[float, float]:
        low, high = self.reach
        if self._moves_at is not None:
            return low, low
        bottom, top = self.in_force.window(low, high)
        return clip(self.served.least, bottom, top), top

    @property
    def capacity(self) -> float:
        """The most that it gives in this interval, if it runs."""
        return self.unit.limits(self._interval)[1]

    @property
    def can_be_called(self) -> bool:
        is_out = self.unit.tripped or self.is_locked_out
        return not is_out and not self.unit.is_renewable and self.capacity > 0

    def switch(self, clock: float) -> bool:
        run = self.in_force.run and not self.is_locked_out
        if run == self._is_closed or (run and self.unit.tripped):
            self._moves_at = None
        elif self._moves_at is None:
            self._moves_at = clock + (self.served.start_time if run else UNLOADING)
        elif clock >= self._moves_at:
            self._moves_at = None
            self.is_locked_out = run and self.fault == "failed-start"
            return self.close(run and not self.is_locked_out)
        return False

    def reset_alarm(self) -> None:
        self.is_locked_out = False
