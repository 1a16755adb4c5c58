"""The frequency law of one real inverter: in its firmware if it can be, and else in the agent.

It never runs in both. A law that would swing over the link as measured is refused, and the
inverter then gets its set-point alone.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from minga_agent.control.controller import Controller
from minga_agent.control.stability import would_swing
from minga_agent.equipment.asset import Asset
from minga_agent.equipment.firmware import frequency_watt, worth_writing
from minga_agent.equipment.port import FrequencyWatt
from minga_agent.timetable import OperatingPoint
from minga_model.clock import DAY
from minga_model.control import INVERTER_DELAY, ControlBrief

PLAUSIBLE = 0.2
"""A frequency further from nominal than this share of it is not answered."""
REFUSED_FOR = 600.0
"""Seconds for which a link must be quick enough again before its law is."""
POLLS_TIMED = 9
STEP = 0.2
"""Of its rating: a change of set-point by which an inverter's own delay can be timed."""


class _Step(NamedTuple):
    time: float
    start: float
    aim: float
    unseen: float = 0.0  # seconds to the last reading that did not show it

    def shows(self, power: float) -> bool:
        return (power - self.start) / (self.aim - self.start) >= 0.5


class LoopTimer:
    """Measures the time from a reading to the effect of the order that answers it."""

    def __init__(self, asset: Asset) -> None:
        self._asset = asset
        self._periods: deque[float] = deque([asset.connection.poll] * 3, maxlen=POLLS_TIMED)
        self._lags: deque[float] = deque([0.0] * 3, maxlen=3)
        self._read: float | None = None
        self._step: _Step | None = None

    @property
    def delay(self) -> float:
        """Medians, so that one late answer or one cloud counts for nothing."""
        return median(self._periods) + max(median(self._lags), INVERTER_DELAY)

    def read(self, power: float | None, now: float) -> float:
        """Take a reading, and give the time since the one before."""
        elapsed = self._asset.connection.poll if self._read is None else now - self._read
        self._read = now
        if elapsed > 0:
            self._periods.append(elapsed)
        if (step := self._step) and power is not None:
            self._step = None if step.shows(power) else step._replace(unseen=now - step.time)
            if self._step is None:
                self._lags.append(step.unseen)
        return elapsed

    def ordered(self, power: float | None, aim: float, now: float) -> None:
        """An order has been written. A step that is called off before it shows times nothing."""
        least = STEP * self._asset.rating
        if self._step and not self._step.shows(aim):
            self._step = None
        if self._step is None and power is not None and abs(aim - power) >= least > 0:
            self._step = _Step(now, power, aim)


class Regulator:
    """`where` is `agent`, `curve`, `refused` or `none`."""

    def __init__(self, asset: Asset) -> None:
        self.where = "none"
        self.problem: str | None = None
        self.change = self.premium = 0.0  # of the latest answer
        self.timer = LoopTimer(asset)
        self._asset = asset
        self._controller: Controller | None = None
        self._point: OperatingPoint | None = None
        self._refused_at = -math.inf
        self._loaded: FrequencyWatt | None = None
        self._is_known = False  # whether the device is known to hold that curve
        self._loads: deque[float] = deque()  # the times of the last day's
        self._next_load = -math.inf

    def follow(self, point: OperatingPoint, brief: ControlBrief | None, has_curve: bool) -> None:
        """Move to an operating point, and settle where the law runs."""
        asset, controller = self._asset, self._controller
        if brief is None or brief.law == "none" or not asset.device.regulation(point.interval):
            self.where, self._controller = "none", None
            return
        if controller is None or controller.config is not brief:
            self._controller = Controller(asset.name, asset.device, brief.law, brief, point)
        elif point is not self._point:
            controller.operate_at(point)
        self._point = point
        if self.where == "curve" or (has_curve and asset.connection.write_budget):
            self.where = "curve"
        elif self.where != "refused":
            self.where = "agent"

    def answer(self, frequency: float | None, elapsed: float, now: float) -> float | None:
        """The power that the law asks for, or None if the agent adds nothing to the set-point."""
        self.change = self.premium = 0.0
        controller = self._controller
        if controller is None or self.where == "curve" or not self._is_safe(controller, now):
            return None
        nominal = controller.config.frequency
        is_timely = 0 < elapsed <= self._asset.stale_after
        if frequency is None or abs(frequency - nominal) > PLAUSIBLE * nominal or not is_timely:
            self.problem = None if not is_timely else _no_frequency(frequency, nominal)
            self.let_go()
            return None
        power = controller.command(frequency, elapsed)
        self.change, self.premium = power - controller.set_point, controller.response.premium
        return power if self.change else None

    def let_go(self) -> None:
        """Forget the filters' states. A curve stays in the firmware."""
        self._controller, self.change, self.premium = None, 0.0, 0.0

    def curve_due(self, now: float) -> tuple[FrequencyWatt | None] | None:
        """The curve to load now, if there is one. The budget is spread evenly over the day."""
        if self.where != "curve" or self._controller is None:
            return None
        while self._loads and abs(now - self._loads[0]) >= DAY:
            self._loads.popleft()
        if now < self._next_load <= now + DAY:
            return None
        wanted = frequency_watt(self._controller, self._asset.watts)
        if self._is_known and (wanted is None or not worth_writing(self._loaded, wanted)):
            return None  # PV's law does nothing at night, which is no reason to write
        return (wanted,) if len(self._loads) < self._asset.connection.write_budget else None

    def curve_loaded(self, curve: FrequencyWatt | None, was_written: bool, now: float) -> None:
        self._loaded, self._is_known, self.problem = curve, True, None
        self._next_load = -math.inf
        if was_written:
            self._loads.append(now)
            self._next_load = now + (DAY / self._asset.connection.write_budget if curve else 0.0)

    def curve_failed(self, error: str, now: float) -> None:
        """The law stays out of the agent, since a part of the curve may be in force."""
        self._loads.append(now)
        self._is_known, self._next_load = False, now + DAY / self._asset.connection.write_budget
        self.problem = f"Its frequency-watt curve could not be loaded: {error.rstrip('.')}."

    def doubt_curve(self) -> None:
        """It may have restarted. Loading its curve again writes nothing if it is still there."""
        if self._is_known:
            self._is_known, self._next_load = False, -math.inf

    def _is_safe(self, controller: Controller, now: float) -> bool:
        if why := would_swing(controller, self.timer.delay):
            self._refused_at = now
            self.where, self.problem = "refused", f"It gets no frequency law, since {why}."
        elif abs(now - self._refused_at) >= REFUSED_FOR:
            self.where, self.problem = "agent", None
        if self.where == "refused":
            self.let_go()
        return self.where == "agent"


def _no_frequency(frequency: float | None, nominal: float) -> str:
    if frequency is None:
        return "It gets no frequency law, since it gives no frequency."
    return (
        f"It gets no frequency law, since it reads {frequency:.0f} Hz on a grid of {nominal:g} Hz. "
        "Check plant.frequency."
    )
