"""Which points hold a limit or a set-point, in each model that can.

A control has volatile points, its value and its switch, which are meant to be written often.
Its settings, such as the revert time, may be kept in flash.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from minga_agent.equipment.sunspec.models import Block, Model, Raw
from minga_agent.equipment.sunspec.ratings import Ratings
from minga_model.bounds import clip

IN_PER_CENT, IN_WATTS = 0, 1
"""704's `WSetMod`."""
BOTH_RATES = 0b11
"""124's `StorCtl_Mod`: the rates of charge and of discharge both hold."""


@dataclass(frozen=True, slots=True)
class Control:
    model: Model
    value: str
    switch: str
    unit: float
    """The watts in one unit of the value."""
    timer: str | None
    on: int = 1
    mirror: str | None = None
    """A point that takes the opposite value. Two rates that meet leave a battery one power."""
    fallback: tuple[str, str] | None = None
    """The value and the switch that the timer goes to."""
    fixed: tuple[tuple[str, int], ...] = ()

    @property
    def latches(self) -> bool:
        """Whether a new value may count only once the switch is written again."""
        return self.model.id != 704

    def volatile(self, block: Block, watts: float) -> Raw:
        """The value comes first, so that the switch never brings an old one to life."""
        value = watts / self.unit
        if self.mirror:  # A rate is a share of WChaMax, which may be less than the rating.
            value = clip(value, -100.0, 100.0)
        steps = block.scaled(self.value, value)
        mirror = {self.mirror: -steps} if self.mirror else {}
        return {self.value: steps, **mirror, self.switch: self.on}

    def lifted(self, block: Block) -> Raw:
        """The older models also go back to 100 %, since some devices heed only the value."""
        names = filter(None, (self.value, self.mirror) if self.latches else ())
        return {**{name: block.scaled(name, 100) for name in names}, self.switch: 0}

    def settings(self, block: Block, seconds: int, fallback: float | None) -> Raw:
        """A revert time of 0 seconds means never."""
        raw = dict(self.fixed)
        if self.fallback and seconds:
            value, switch = self.fallback
            if fallback is not None:
                raw[value] = block.scaled(value, fallback / self.unit)
            raw[switch] = int(fallback is not None)
        if self.timer:
            raw[self.timer] = seconds
        return raw

    def watts(self, block: Block) -> float:
        return (block[self.value] or 0.0) * self.unit


def limit_control(blocks: Mapping[int, Block], rated: Ratings) -> Control | None:
    if rated.full_scale is None:
        return None
    per_cent = rated.full_scale / 100
    return _best(
        _newer(blocks.get(704), "WMaxLimPct", "WMaxLimPct", per_cent),
        _older(blocks.get(123), "WMaxLimPct", "WMaxLim_Ena", "WMaxLimPct", per_cent),
    )


def set_point_control(blocks: Mapping[int, Block], rated: Ratings) -> Control | None:
    if rated.gives is None:
        return None
    newer, storage = blocks.get(704), blocks.get(124)
    per_cent = (rated.full_scale or 0.0) / 100
    rate = (storage["WChaMax"] or 0.0) / 100 if storage and storage.has("InWRte") else 0.0
    return _best(
        _newer(newer, "WSet", "WSet", 1.0, IN_WATTS),
        _newer(newer, "WSetPct", "WSet", per_cent, IN_PER_CENT),
        _older(storage, "OutWRte", "StorCtl_Mod", "InOutWRte", rate, BOTH_RATES, "InWRte"),
    )


def _best(*controls: Control | None) -> Control | None:
    """The first that has a timer, since that is what makes a dead agent safe."""
    return min(filter(None, controls), key=lambda control: control.timer is None, default=None)


def _newer(
    block: Block | None, value: str, stem: str, unit: float, mode: int | None = None
) -> Control | None:
    if block is None or not unit or not block.has(value, f"{stem}Ena"):
        return None
    if mode is not None and not block.has("WSetMod"):
        if block.has("WSet", "WSetPct"):  # Nothing would say which of the two counts.
            return None
        mode = None
    fallback = (f"{value}Rvrt", f"{stem}EnaRvrt")
    return Control(
        block.model,
        value,
        f"{stem}Ena",
        unit,
        timer=f"{stem}RvrtTms" if block.has(f"{stem}RvrtTms") else None,
        fallback=fallback if block.has(*fallback, f"{stem}RvrtTms") else None,
        fixed=() if mode is None else (("WSetMod", mode),),
    )


def _older(
    block: Block | None,
    value: str,
    switch: str,
    stem: str,
    unit: float,
    on: int = 1,
    mirror: str | None = None,
) -> Control | None:
    if block is None or not unit or not block.has(value, switch):
        return None
    timer, window = f"{stem}_RvrtTms", f"{stem}_WinTms"
    at_once = ((window, 0),) if block.has(window) else ()  # A window is a random delay.
    return Control(
        block.model,
        value,
        switch,
        unit,
        timer if block.has(timer) else None,
        on,
        mirror,
        None,
        at_once,
    )


def start_point(blocks: Mapping[int, Block]) -> tuple[Model, str] | None:
    """The point in which 1 starts a device and 0 stops it."""
    for number, name in ((715, "OpCtl"), (123, "Conn")):
        if number in blocks and blocks[number].has(name):
            return blocks[number].model, name
    return None
