"""How a device stands, from its readings and from their absence.

| State         | When                                                               | Out |
|---------------|--------------------------------------------------------------------|-----|
| `connecting`  | No poll has ended yet                                              | no  |
| `unreachable` | It has never answered, or not for `stale_after`                    | yes |
| `stale`       | It answers, but has given no usable power for that long            | yes |
| `asleep`      | It says so, an inverter is off, or idle PV has closed its port     | yes |
| `fault`       | It says so                                                         | yes |
| `manual`      | It says so                                                         | yes |
| otherwise     | `running`, `starting`, `stopping` or `stopped`, as it says         | no  |
"""

import math

from minga_agent.equipment.asset import Asset
from minga_agent.equipment.port import Reading, State

IDLE = 0.02
"""Of its rating: less is no output."""
ABSURD = 3.0
"""Times its rating: more comes from a wrong scale or unit, and is no reading."""
LONGEST_NIGHT = 18 * 3600.0
"""Seconds for which a closed port may pass for sleep."""

_PROBLEMS = {
    "fault": "It reports a fault, and gets no orders. Clear the fault at the device.",
    "manual": "It is under local control, and gets no orders. Switch it to remote or auto.",
    "asleep": "Its inverter is off or asleep, and gets no orders.",
}


class Condition:
    """`power`, `frequency` and `soc` are those of the last answer."""

    def __init__(self, asset: Asset) -> None:
        self.power: float | None = None
        self.frequency: float | None = None
        self.soc: float | None = None
        self.answered: float | None = None
        self._asset = asset
        self._state = State.RUNNING
        self._measured = -math.inf
        self._flaw = "It answers, but gives no power."
        self._error: str | None = None
        self._is_dusk = False

    def take(self, reading: Reading, now: float, is_limited: bool) -> None:
        asset = self._asset
        if self.answered is None:
            self._measured = now  # its first readings get as long as any others
        self.answered, self._error = now, None
        self.power = self._usable(reading.watts)
        self.frequency = _within(reading.frequency, 1.0, 1e3)
        self.soc = _within(reading.charge, 0.0, 1.0)
        self._state = self._state_of(reading.state)
        if self.power is None and self._state in (State.ASLEEP, State.STOPPED):
            self.power = None if asset.is_meter else 0.0
        if self.power is not None:
            self._measured = now
        is_idle = self.power is not None and self.power < IDLE * asset.rating and not is_limited
        self._is_dusk = asset.device.type == "pv" and (is_idle or self._state is State.ASLEEP)

    def miss(self, error: str) -> None:
        self._error = error

    def is_fresh(self, now: float) -> bool:
        return self.answered is not None and abs(now - self.answered) <= self._asset.stale_after

    def state(self, now: float) -> str:
        if self.answered is None:
            return "unreachable" if self._error else "connecting"
        if not self.is_fresh(now):
            is_night = self._is_dusk and now - self.answered < LONGEST_NIGHT
            return "asleep" if is_night else "unreachable"
        is_told = self._state in (State.FAULT, State.MANUAL, State.ASLEEP)
        if not is_told and abs(now - self._measured) > self._asset.stale_after:
            return "stale"
        return self._state.value

    def runs(self, now: float) -> bool | None:
        """Whether a generator runs. One that gives power does, whatever state it tells."""
        if not (self._asset.device.traits.is_generator and self.is_fresh(now)):
            return None
        if self._state in (State.RUNNING, State.STOPPING):
            return self._state is State.RUNNING
        if self.power is None and self._state in (State.MANUAL, State.FAULT):
            return None
        return (self.power or 0.0) > IDLE * self._asset.rating

    def problem(self, now: float) -> str | None:
        """Sleep is none for what the weather drives."""
        state = self.state(now)
        if state == "unreachable":
            why = (self._error or "It does not answer").rstrip(".")
            return f"{why}. The agent keeps trying, and takes it up when it answers."
        if state == "asleep" and self._asset.device.traits.is_renewable:
            return None
        return self._flaw if state == "stale" else _PROBLEMS.get(state)

    def _usable(self, watts: float | None) -> float | None:
        asset = self._asset
        if watts is None or not abs(watts) < 1e15:
            self._flaw = "It answers, but gives no power. Look at it with `minga probe`."
            return None
        power = asset.injection(watts)
        if not asset.is_meter and abs(power) > ABSURD * asset.rating > 0:
            self._flaw = (
                f"It reads {asset.shown(power)}, although its rating is "
                f"{asset.shown(asset.rating)}. Check its unit, its rating and any register map."
            )
            return None
        return power

    def _state_of(self, told: State | None) -> State:
        """A generator that tells no state runs if it has a frequency or gives power."""
        asset = self._asset
        if asset.is_meter:
            return State.FAULT if told is State.FAULT else State.RUNNING
        if not asset.device.traits.is_generator:
            return State.ASLEEP if told is State.STOPPED else told or State.RUNNING
        if told is None:
            turns = self.frequency is not None or (self.power or 0.0) > IDLE * asset.rating
            return State.RUNNING if turns else State.STOPPED
        return State.STOPPED if told is State.ASLEEP else told


def _within(value: float | None, least: float, most: float) -> float | None:
    return value if value is not None and least <= value <= most else None
