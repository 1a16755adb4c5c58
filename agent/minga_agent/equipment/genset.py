"""When a generator is started and stopped.

- A start is asked for once. If it does not run within `start_within`, the request is withdrawn,
  and not made again until the market has had the unit off.
- A stop needs something else to form the grid. The unit is first unloaded, and stopped only once
  its power shows that the rest carries the load.
- A unit that cannot be stopped follows the load, and the stop is tried again in the next interval.
"""

from typing import NamedTuple

from minga_agent.equipment.asset import Asset
from minga_agent.equipment.condition import Condition
from minga_broker.schema import format_duration

UNLOADED = 0.1
"""Of its rating: at this power or less it may be taken off."""
SAG = 0.015
"""Of the nominal frequency: if unloading lowers it by more, nothing is taking the load over."""
COOLING = 900.0
"""Seconds for which a controller may let a unit run on after a stop."""


class Relief(NamedTuple):
    """What would hold the grid without a generator."""

    spare: float | None = None  # power left on the owner's other grid formers, if any is running
    is_promised: bool = False  # by a plan that all have agreed to, or as this one forms no grid


class Duty(NamedTuple):
    """None leaves the power to the load, or the unit running or not as it is."""

    power: float | None
    run: bool | None


class Genset:
    def __init__(self, asset: Asset, condition: Condition) -> None:
        self.failed_starts = 0
        self.has_failed = False
        self.problem: str | None = None
        self._asset, self._condition = asset, condition
        self._starting: float | None = None  # since when
        self._unloading: tuple[float, float | None] | None = None  # and from which frequency
        self._kept_in: int | None = None  # the interval in which unloading was given up
        self._stopping: float | None = None  # since this agent's order

    def start(self, power: float | None, now: float) -> Duty:
        """The market wants it on."""
        self._unloading = self._kept_in = self._stopping = None
        if self._condition.runs(now):
            self._starting, self.has_failed, self.problem = None, False, None
            return Duty(power, True)
        if not self.has_failed:
            self.problem = None
            self._starting = now if self._starting is None else min(self._starting, now)
            self._judge_start(self._starting, now)
        return Duty(None, False) if self.has_failed else Duty(power, True)

    @property
    def is_starting(self) -> bool:
        return self._starting is not None

    def leave_alone(self) -> None:
        """Nothing is asked of it, which also ends a failed start."""
        self._starting = self._unloading = self._stopping = self.problem = None
        self.has_failed = False

    def stop(self, relief: Relief, interval: int, now: float) -> Duty:
        """The market, or its fallback, wants it off."""
        self._starting, self.has_failed, self.problem = None, False, None
        if not self._condition.runs(now):
            self._unloading = self._stopping = None
            return Duty(None, False)
        if self._stopping is None and self._is_relieved(relief):
            self._unloading, self._stopping = None, now
        if self._stopping is not None:
            if now - self._stopping > COOLING:
                self.problem = "It still runs long after its stop. Look at its controller."
            return Duty(None, False)
        if relief.spare is None and not relief.is_promised:
            return self._keep_on("nothing else is known to form the grid")
        if self._kept_in != interval and self._goes_on_unloading(now):
            return Duty(0.0, None)
        self._unloading, self._kept_in = None, interval
        return self._keep_on("nothing has taken over its load")

    def _judge_start(self, since: float, now: float) -> None:
        within = self._asset.connection.start_within
        is_faulted = self._condition.state(now) == "fault"
        if is_faulted or now - since > within:
            self._starting, self.has_failed = None, True
            self.failed_starts += 1
            how = "reports a fault" if is_faulted else f"did not run in {format_duration(within)}"
            self.problem = f"Its start failed: it {how}. Look at its controller's alarms."

    def _is_relieved(self, relief: Relief) -> bool:
        if (power := self._condition.power) is None:
            return False
        if relief.spare is not None and relief.spare >= power:
            return True
        return relief.is_promised and power <= UNLOADED * self._asset.rating

    def _goes_on_unloading(self, now: float) -> bool:
        frequency = self._condition.frequency
        since, before = self._unloading = self._unloading or (now, frequency)
        has_sagged = bool(before and frequency and frequency < before * (1 - SAG))
        return not has_sagged and abs(now - since) <= self._asset.connection.start_within

    def _keep_on(self, why: str) -> Duty:
        self.problem = f"It is left running although it should stop, since {why}."
        return Duty(None, None)
