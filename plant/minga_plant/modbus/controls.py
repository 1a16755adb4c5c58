"""A device's control registers: what may be written, its timers, and the orders that result.

Invariants:
- A write is taken whole or not at all, and shows in the registers at once.
- A timer starts again with every write to its control, and a time of 0 is no timer.
"""

import math
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from minga_plant.modbus.image import CURVES, Image, Key, factor_for
from minga_plant.modbus.orders import Droop, Orders

COMPLETED = 1
WATTS = 1
LIMITS_CHARGE, LIMITS_DISCHARGE = 1, 2
DEFAULT_CURVE = {"DbOf": 0.036, "DbUf": 0.036, "KOf": 0.05, "KUf": 0.05, "RspTms": 5, "PMin": 0}
"""IEEE 1547's. It acts once it is enabled."""


class Refusal(IntEnum):
    """Modbus exception codes."""

    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4


class Timer(NamedTuple):
    """When it runs out, each of `points` takes a number or the value of another point."""

    model: int
    time: str
    points: dict[str, float | str | None]
    remaining: str = ""


TIMERS = (
    Timer(123, "Conn_RvrtTms", {"Conn": 1}),
    Timer(123, "WMaxLimPct_RvrtTms", {"WMaxLimPct": None, "WMaxLim_Ena": 0}),
    Timer(124, "InOutWRte_RvrtTms", {"OutWRte": 100, "InWRte": 100, "StorCtl_Mod": 0}),
    Timer(
        704,
        "WMaxLimPctRvrtTms",
        {"WMaxLimPct": "WMaxLimPctRvrt", "WMaxLimPctEna": "WMaxLimPctEnaRvrt"},
        "WMaxLimPctRvrtRem",
    ),
    Timer(
        704,
        "WSetRvrtTms",
        {"WSet": "WSetRvrt", "WSetPct": "WSetPctRvrt", "WSetEna": "WSetEnaRvrt"},
        "WSetRvrtRem",
    ),
    Timer(711, "RvrtTms", {"Ena": 0, "AdptCtlReq": None}, "RvrtRem"),
)


class Setting(NamedTuple):
    first: float
    low: float
    high: float


def _settings(low: float, high: float, runs: bool) -> dict[int, dict[str, Setting]]:
    """What may be written to a device that gives from `low` to `high` watts."""
    switch, nothing, run = Setting(0, 0, 1), Setting(0, 0, 0), Setting(runs, 0, 1)
    seconds, limit, rate = Setting(0, 0, math.inf), Setting(100, 0, 100), Setting(100, -100, 100)
    power, share = Setting(0, low, high), Setting(0, -100 if low else 0, 100)
    curve = dict.fromkeys(("DbOf", "DbUf"), (0.0, 10.0)) | {"RspTms": (0, 600), "PMin": (-100, 100)}
    curve |= dict.fromkeys(("KOf", "KUf"), (1e-4, 6.5))
    return {
        123: {"Conn": run, "WMaxLimPct": limit, "WMaxLim_Ena": switch}
        | dict.fromkeys(("Conn_RvrtTms", "WMaxLimPct_RvrtTms"), seconds)
        | dict.fromkeys(("Conn_WinTms", "WMaxLimPct_WinTms", "WMaxLimPct_RmpTms"), nothing),
        124: {"StorCtl_Mod": Setting(0, 0, 3), "OutWRte": rate, "InWRte": rate}
        | {"InOutWRte_RvrtTms": seconds, "ChaGriSet": Setting(1, 1, 1)}
        | dict.fromkeys(("InOutWRte_WinTms", "InOutWRte_RmpTms"), nothing),
        704: dict.fromkeys(("WMaxLimPctEna", "WMaxLimPctEnaRvrt", "WSetEna", "WSetEnaRvrt"), switch)
        | {"WMaxLimPct": limit, "WMaxLimPctRvrt": limit, "WSetMod": Setting(WATTS, 0, 1)}
        | {"WSet": power, "WSetRvrt": power, "WSetPct": share, "WSetPctRvrt": share}
        | dict.fromkeys(("WMaxLimPctRvrtTms", "WSetRvrtTms"), seconds),
        711: {"Ena": switch, "AdptCtlReq": Setting(0, 0, CURVES), "RvrtTms": seconds}
        | {f"{name}{CURVES}": Setting(DEFAULT_CURVE[name], *it) for name, it in curve.items()},
        715: {"OpCtl": run, "AlarmReset": switch},
    }


class Controls:
    """Of a device that gives from `low` to `high`, in a power unit of so many `watts`."""

    def __init__(self, image: Image, low: float, high: float, watts: float, runs: bool) -> None:
        self._image, self._watts, self._rating = image, watts, max(-low, high)
        self._runs = runs
        self._deadlines: dict[int, float] = {}  # by a timer's place
        factor = factor_for(self._rating * watts)
        slack = 10.0**factor  # the nameplate is rounded to this
        table = _settings(low * watts - slack if low else 0.0, high * watts + slack, runs)
        self._settings = {
            (model, name): setting
            for model, settings in table.items()
            for name, setting in settings.items()
            if (model, name) in image.points
        }
        image.put(123, {"WMaxLimPct_SF": -2})
        image.put(124, {"InOutWRte_SF": -2})
        image.put(704, {"WMaxLimPct_SF": -2, "WSetPct_SF": -2, "WSet_SF": factor - 1})
        image.put(711, {"Db_SF": -3, "K_SF": -4, "RspTms_SF": -2, "NCtl": CURVES})
        for (model, name), setting in self._settings.items():
            image.put(model, {name: setting.first})
        image.put(711, {"ReadOnly1": 1, f"ReadOnly{CURVES}": 0})
        self._adopt_curve()

    @property
    def orders(self) -> Orders:
        get, percent = self._image.get, self._rating / 100
        mode = int(get(124, "StorCtl_Mod") or 0)
        ceilings = [
            self._number(model, name) * percent
            for model, name, is_on in (
                (123, "WMaxLimPct", get(123, "WMaxLim_Ena")),
                (704, "WMaxLimPct", get(704, "WMaxLimPctEna")),
                (124, "OutWRte", mode & LIMITS_DISCHARGE),
            )
            if is_on
        ]
        floor = -self._number(124, "InWRte") * percent if mode & LIMITS_CHARGE else -math.inf
        ceiling = min(ceilings, default=math.inf)
        return Orders(self._runs, self._set_point(), floor, ceiling, self._droop())

    def write(self, offset: int, words: Sequence[int], clock: float) -> set[Key] | Refusal:
        """The points written. Others may lie between them, if they are left as they are."""
        image, end = self._image, offset + len(words)
        written, covered = set(), set[int]()
        for key in self._settings:
            point = image.points[key]
            registers = range(point.offset, point.offset + point.width)
            if offset < registers.stop and registers.start < end:
                if registers.start < offset or end < registers.stop:
                    return Refusal.ILLEGAL_ADDRESS
                written.add(key)
                covered.update(registers)
        before = image.words[offset:end]
        changed = {offset + n for n, word in enumerate(words) if word != before[n]}
        if not written or changed - covered:
            return Refusal.ILLEGAL_ADDRESS
        image.words[offset:end] = words
        if not all(map(self._is_in_range, written)):
            image.words[offset:end] = before
            return Refusal.ILLEGAL_VALUE
        self._take(written, clock)
        return written

    def lapse(self, clock: float) -> bool:
        """Revert what has run out, and say whether anything has."""
        lapsed = [place for place, deadline in self._deadlines.items() if deadline <= clock]
        for place in lapsed:
            del self._deadlines[place]
            model, _, points, _ = TIMERS[place]
            for name, to in points.items():
                if to is not None:
                    value = self._image.get(model, to) if isinstance(to, str) else to
                    self._image.put(model, {name: value})
            if "Conn" in points:
                self.switch(True)
        return bool(lapsed)

    def refresh(self, clock: float) -> None:
        """Show the time that each timer has left."""
        for place, timer in enumerate(TIMERS):
            left = max(self._deadlines.get(place, clock) - clock, 0.0)
            self._image.put(timer.model, {timer.remaining: math.ceil(left)})
        self._image.put(715, {"AlarmReset": 0})

    def switch(self, runs: bool) -> None:
        """`Conn` and `OpCtl` are one switch."""
        self._runs = runs
        self._image.put(123, {"Conn": runs})
        self._image.put(715, {"OpCtl": runs})

    def _take(self, written: Collection[Key], clock: float) -> None:
        for key in {(123, "Conn"), (715, "OpCtl")}.intersection(written):
            self.switch(bool(self._image.get(*key)))
        if (711, "AdptCtlReq") in written and self._image.get(711, "AdptCtlReq") == CURVES:
            self._adopt_curve()
        for place, (model, time, points, _) in enumerate(TIMERS):
            if any((model, name) in written for name in (time, *points)):
                self._deadlines.pop(place, None)
                if seconds := self._image.get(model, time):
                    self._deadlines[place] = clock + seconds

    def _is_in_range(self, key: Key) -> bool:
        value, setting = self._image.get(*key), self._settings[key]
        return value is not None and setting.low - 1e-9 <= value <= setting.high + 1e-9

    def _number(self, model: int, name: str) -> float:
        return self._image.get(model, name) or 0.0

    def _set_point(self) -> float | None:
        if not self._image.get(704, "WSetEna"):
            return None
        if self._image.get(704, "WSetMod") == WATTS:
            return self._number(704, "WSet") / self._watts
        return self._number(704, "WSetPct") * self._rating / 100

    def _adopt_curve(self) -> None:
        curve = {f"{name}1": self._image.get(711, f"{name}{CURVES}") for name in DEFAULT_CURVE}
        self._image.put(711, curve | {"AdptCtlRslt": COMPLETED})

    def _droop(self) -> Droop | None:
        if not self._image.get(711, "Ena"):
            return None
        over, under, k_over, k_under, response, least = (
            self._number(711, f"{name}1") for name in DEFAULT_CURVE
        )
        return Droop(over, under, k_over, k_under, response, least / 100)
