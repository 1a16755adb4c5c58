"""Turns a map's steps into writes, and reads each one back."""

import asyncio
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from minga_agent.equipment.maps.model import Step
from minga_agent.equipment.modbus.budget import Budget
from minga_agent.equipment.modbus.link import READ_BACK_PAUSES, Link
from minga_agent.equipment.port import NotAccepted, Unsupported
from minga_model.bounds import clip


class Write(NamedTuple):
    step: Step
    words: list[int]


class Filled(NamedTuple):
    """A sequence with its values. Its watts and seconds are what the registers will hold."""

    writes: list[Write]
    watts: float | None = None
    seconds: float | None = None


def fill(
    steps: Sequence[Step],
    watts: float = 0.0,
    band: tuple[float, float] = (0.0, 0.0),
    rating: float | None = None,
    seconds: float | None = None,
) -> Filled:
    """Every value is worked out before any is written, so one that does not fit writes nothing."""
    writes, power, timer = [], None, None
    for step in steps:
        if step.takes_power:
            unit = 1.0 if step.takes == "watts" else _one_percent(rating)
            count = _count(step, watts / unit, band[0] / unit, band[1] / unit)
            power = count * step.scale * unit
        elif step.takes and seconds is None:
            count = 0.0
        elif step.takes and seconds is not None:
            count = _count(step, seconds, abs(step.scale), math.inf)
            timer = count * step.scale
        else:
            count = (step.value or 0.0) / step.scale
        writes.append(Write(step, list(step.words) or _encoded(step, count)))
    return Filled(writes, power, timer)


def _one_percent(rating: float | None) -> float:
    if not rating:
        raise Unsupported("it takes its power in per cent, but gives no rating")
    return rating / 100


def _count(step: Step, value: float, low: float, high: float) -> float:
    """The nearest count that is within both these bounds and the step's own."""
    low = low if step.min is None else max(low, step.min)
    high = min(high, 1e18) if step.max is None else min(high, step.max)
    least, most = sorted((low / step.scale, high / step.scale))
    count = value / step.scale
    if not step.is_float:
        count, least, most = round(count), math.ceil(least - 1e-9), math.floor(most + 1e-9)
    if low > high or least > most:
        raise Unsupported(f"address {step.address} takes no value within the device's rating")
    return clip(count, least, most)


def _encoded(step: Step, count: float) -> list[int]:
    try:
        return step.encode(count)
    except ValueError as error:
        raise Unsupported(
            f"at address {step.address}, {error}. Give that step of the map a min and a max"
        ) from None


class Writer:
    def __init__(self, link: Link, clock: Callable[[], float]) -> None:
        self._link, self._budget, self._clock = link, Budget(link.write_budget), clock

    async def run(self, writes: Sequence[Write], is_urgent: bool = False) -> None:
        """It stops at the first step that fails. The budget never holds back an urgent one."""
        self._link.check_writable()
        due = [it for it in writes if not (it.step.flash and await self._shows(it, writes))]
        for step in (it.step for it in due if it.step.flash and not is_urgent):
            self._budget.spend(self._clock(), f"address {step.address} of {self._link}")
        for write in due:
            await self._send(write)
            if write.step.read_back:
                await self._confirm(write)

    async def still_holds(self, writes: Sequence[Write]) -> bool:
        """Whether the last write to each address is still there. A timer may have counted down."""
        last = {(it.step.table, it.step.address): it for it in writes}.values()
        checked = (it for it in last if it.step.read_back and it.step.takes != "seconds")
        return all([await self._read(write) == write.words for write in checked])

    async def _shows(self, write: Write, among: Sequence[Write]) -> bool:
        """What a sequence writes twice, such as a lock, is never skipped."""
        place = write.step.table, write.step.address
        is_once = sum((it.step.table, it.step.address) == place for it in among) == 1
        return is_once and await self._read(write) == write.words

    async def _send(self, write: Write) -> None:
        step, words = write
        if step.is_bit:
            await self._link.write_coil(step.address, bool(words[0]))
        elif step.function == 6:
            await self._link.write_register(step.address, words[0])
        else:
            await self._link.write(step.address, words)

    async def _confirm(self, write: Write) -> None:
        step, words = write
        for pause in READ_BACK_PAUSES:
            await asyncio.sleep(pause)
            if (found := await self._read(write)) == words:
                return
        raise NotAccepted(
            f"{self._link} was sent {words} at address {step.address}, but has {found}"
        )

    async def _read(self, write: Write) -> list[int]:
        return await self._link.read(write.step.address, len(write.words), write.step.table)
