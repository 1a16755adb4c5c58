"""The port's adapter for a device that a register map describes."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from minga_agent.equipment.maps.model import RegisterMap, Step
from minga_agent.equipment.maps.reading import fetch
from minga_agent.equipment.maps.registers import Point, Readable
from minga_agent.equipment.maps.writing import Filled, Write, Writer, fill
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.port import (
    EquipmentError,
    FrequencyWatt,
    Nameplate,
    Order,
    Reading,
    State,
    Unsupported,
)

RECHECK = 30.0
"""Seconds after which a start, a stop or a value is checked, since a device may have restarted."""

_Words = Mapping[Readable, list[int]]
_log = logging.getLogger(__name__)


class _Sent(NamedTuple):
    writes: list[Write]
    time: float


class MapAdapter:
    """`most_watts` is the scenario's rating, which bounds writes as the device's own does."""

    def __init__(
        self,
        link: Link,
        register_map: RegisterMap,
        sign: int = 1,
        most_watts: float | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._link, self._map, self._sign, self._most = link, register_map, sign, most_watts
        self._clock, self._writer = clock, Writer(link, clock)
        self._nameplate: Nameplate | None = None
        self._state: State | None = None
        self._alarms: list[str] = []
        self._sent: dict[str, _Sent] = {}  # by sequence; empty while nothing is known
        self._run: tuple[bool, float] | None = None

    @property
    def writes(self) -> int:
        return self._link.writes

    async def describe(self) -> Nameplate:
        if self._nameplate is not None:
            return self._nameplate
        point = self._map.read.rating
        words = await fetch(self._link, [point or self._map.read.power])
        stated = [it for it in (_value(point, words), self._map.rating) if it and it > 0]
        rating = min(stated, default=None)
        untried = f"The register map {self._map.name} has not been tried on hardware."
        nameplate = Nameplate(
            model=self._map.name,
            kind=self._map.kind,
            watts=rating,
            charge_watts=rating if self._map.kind == "battery" else None,
            can=self._map.abilities,
            notes=() if self._map.tried else (untried,),
        )
        self._nameplate = nameplate if rating or not point else None  # it may say when it wakes
        return nameplate

    async def read(self) -> Reading:
        read = self._map.read
        points = read.power, read.frequency, read.charge
        try:
            words = await fetch(self._link, [*filter(None, points), *self._map.states])
        except EquipmentError:
            self._sent = {name: _Sent([], 0.0) for name in self._sent if name != "release"}
            raise
        watts, frequency, charge = (_value(point, words) for point in points)
        self._follow_states(words)
        return Reading(
            watts=None if watts is None else self._sign * watts + 0.0,
            frequency=frequency if frequency and frequency > 0 else None,
            charge=charge / 100 if charge is not None and 0 <= charge <= 100 else None,
            state=self._state,
        )

    async def write(self, order: Order) -> Order:
        """A start follows its set-point. A stop or a bare start waits for no other write."""
        self._link.check_writable()
        asked = {"set_point": order.set_point, "limit": order.limit}
        powers = {name: watts for name, watts in asked.items() if watts is not None}
        if order.run is not None and not (order.run and powers):
            await self._switch(order.run)
        filled = {name: await self._fill(name, watts, order) for name, watts in powers.items()}
        if self._sent.keys() - {"release"} - filled.keys() or not (filled or self._sent):
            await self._release()
        for name, sequence in filled.items():
            await self._keep(name, sequence, is_fallback=powers[name] == order.fallback)
        if order.run:
            await self._switch(True)
        timers = [timer for it in filled.values() if (timer := self._timer(it))]
        set_point, limit = (filled[name].watts if name in filled else None for name in asked)
        return Order(set_point, limit, order.run, min(timers, default=None))

    async def load_curve(self, curve: FrequencyWatt | None) -> bool:
        if curve is not None:
            raise Unsupported(f"{self._link} has a register map, which holds no curve")
        return False

    async def close(self) -> None:
        await self._link.close()

    def _follow_states(self, words: _Words) -> None:
        holding = [it for it in self._map.states if it in words and it.holds(words[it])]
        name = next((it.state for it in holding if it.state), self._map.otherwise)
        alarms = [it.alarm for it in holding if it.alarm]
        if alarms != self._alarms:
            _log.warning("The alarms of %s are now: %s.", self._link, ", ".join(alarms) or "none")
        self._state, self._alarms = State(name) if name else None, alarms

    def _steps(self, name: str) -> Sequence[Step]:
        steps: Sequence[Step] = getattr(self._map.write, name)
        if not steps:
            raise Unsupported(f"the register map of {self._link} has no {name}")
        return steps

    async def _fill(self, name: str, watts: float, order: Order) -> Filled:
        steps, rating = self._steps(name), (await self.describe()).watts
        most = min(filter(None, (rating, self._most)), default=None)
        if most is None or not math.isfinite(watts):
            raise Unsupported(f"a {name} of {watts:g} W for {self._link} has no rating to bound it")
        least = -most if self._map.kind == "battery" and name == "set_point" else 0.0
        return fill(steps, watts, (least, most), rating, order.revert)

    def _timer(self, sequence: Filled) -> float | None:
        return min(filter(None, (sequence.seconds, self._map.write.lapses_after)), default=None)

    async def _release(self) -> None:
        """An earlier agent may have left an order behind, so the first release is written too."""
        writes = fill(self._map.write.release).writes
        await self._writer.run(writes, is_urgent=True)
        self._sent = {"release": _Sent(writes, self._clock())}

    async def _keep(self, name: str, sequence: Filled, is_fallback: bool) -> None:
        now, timer, last = self._clock(), self._timer(sequence), self._sent.get(name)
        if last and last.writes == sequence.writes:
            if now - last.time < (timer / 2 if timer else RECHECK):
                return
            if not timer and await self._writer.still_holds(last.writes):
                self._sent[name] = _Sent(last.writes, now)
                return
        self._sent[name] = _Sent([], now)  # if it fails halfway, something is left to release
        await self._writer.run(sequence.writes, is_urgent=is_fallback)
        self._sent[name] = _Sent(sequence.writes, now)

    async def _switch(self, run: bool) -> None:
        """The same request is repeated only to a device that shows no sign of having heard it."""
        steps, now = self._steps("start" if run else "stop"), self._clock()
        if self._run and self._run[0] == run:
            is_unheard = self._state == (State.STOPPED if run else State.RUNNING)
            if not is_unheard or now - self._run[1] < RECHECK:
                return
        self._run = None
        await self._writer.run(fill(steps).writes, is_urgent=True)
        self._run = run, now


def _value(point: Point | None, words: _Words) -> float | None:
    return point.value(words[point]) if point and point in words else None
