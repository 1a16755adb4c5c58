"""The port's adapter for a SunSpec device, which needs nothing but its link."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from minga_agent.equipment.modbus.budget import Budget
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.port import (
    FrequencyWatt,
    Nameplate,
    NotAccepted,
    Order,
    Reading,
    Refused,
    State,
    Unreachable,
    Unsupported,
)
from minga_agent.equipment.sunspec.controls import Control
from minga_agent.equipment.sunspec.curves import CurveLoader
from minga_agent.equipment.sunspec.device import Device
from minga_agent.equipment.sunspec.discovery import DeviceMap, discover, survey
from minga_agent.equipment.sunspec.keeper import Keeper, Rebuffs
from minga_agent.equipment.sunspec.models import MapChanged
from minga_model.bounds import clip

SURVEY_EVERY = 600.0
"""Seconds after which ratings and skipped models are read again, as they are after any break."""


class SunSpecAdapter:
    """`most_watts` is the owner's own rating, which bounds orders as the nameplate does.

    With `meter`, a unit that has both an inverter's model and a meter's is read as the meter.
    """

    def __init__(
        self,
        link: Link,
        base: int | None = None,
        sign: int = 1,
        most_watts: float | None = None,
        *,
        meter: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.map: DeviceMap | None = None
        self._link, self._base, self._sign, self._meter = link, base, sign, meter
        self._most_watts = math.inf if most_watts is None else most_watts
        self._clock = clock
        self._device: Device | None = None
        self._survey_at = -math.inf
        self._is_asleep = False
        self._limit = Keeper(Budget(link.write_budget), clock)
        self._set_point = Keeper(Budget(link.write_budget), clock)
        self._curve_budget = Budget(link.write_budget)
        self._curves = CurveLoader(self._spend_on_a_curve)
        self._starts = Rebuffs(clock)
        self._run: bool | None = None

    @property
    def writes(self) -> int:
        return self._link.writes

    async def describe(self) -> Nameplate:
        with self._noting_breaks():
            return (await self._known()).nameplate

    async def read(self) -> Reading:
        with self._noting_breaks():
            reading = await (await self._known()).sensors.read()
        was_asleep, self._is_asleep = self._is_asleep, reading.state is State.ASLEEP
        if was_asleep and not self._is_asleep:  # At night it may have kept its ratings to itself.
            self._survey_at = -math.inf
        return reading

    async def write(self, order: Order) -> Order:
        """A start follows its set-point. A stop or a bare start waits for no other write."""
        self._link.check_writable()
        with self._noting_breaks():
            device = await self._known()
            order = self._bounded(order, device)
            starts_last = order.run and not order.is_release
            if order.run is not None and not starts_last:
                await self._switch(device, order.run)
            order = await self._hold(order, device)
            if starts_last:
                await self._switch(device, True)
            return order

    async def load_curve(self, curve: FrequencyWatt | None) -> bool:
        self._link.check_writable()
        with self._noting_breaks():
            device = await self._known()
            if curve is None:
                return device.curve is not None and await self._curves.unload(device.curve)
            if device.curve is None:
                raise Unsupported(f"{self._link} has no frequency-watt curve that Minga can load")
            numbers = (curve.nominal, curve.watts_per_hz, curve.dead_band, curve.response)
            if not all(0 <= each < math.inf for each in numbers) or 0 in numbers[:2]:
                raise Unsupported(f"{self._link} is not given {curve}, which is no droop")
            return await self._curves.load(device.curve, curve, device.rated)

    async def close(self) -> None:
        await self._link.close()

    def _spend_on_a_curve(self) -> None:
        self._curve_budget.spend(self._clock(), f"a new frequency-watt curve for {self._link}")

    @contextlib.contextmanager
    def _noting_breaks(self) -> Iterator[None]:
        try:
            yield
        except MapChanged:
            self.map = self._device = None
            raise
        except Unreachable:
            self._survey_at = -math.inf
            raise

    async def _known(self) -> Device:
        if self._device is None or self._clock() >= self._survey_at:
            if self.map is None or self.map.notes or not self._measures():
                self.map = await discover(self._link, self._base)
            blocks, notes = await survey(self.map)
            self._device = Device(blocks, notes, self._sign, self._meter)
            # A device that is still booting may not show its models yet.
            self._survey_at = self._clock() + SURVEY_EVERY / (1 if self._measures() else 60)
        return self._device

    def _measures(self) -> bool:
        return self._device is not None and bool(self._device.sensors.power)

    def _bounded(self, order: Order, device: Device) -> Order:
        """The order within the ratings. One that cannot be met is refused before any write."""
        numbers = (order.set_point, order.limit, order.revert, order.fallback)
        if not all(math.isfinite(each) for each in numbers if each is not None):
            raise Unsupported(f"{self._link} is not given {order}, which holds no finite number")
        for asked, control, what in (
            (order.set_point, device.set_point, "a set-point"),
            (order.limit, device.limit, "a limit"),
            (order.run, device.start, "a start or a stop"),
        ):
            if asked is not None and control is None:
                raise Unsupported(f"{self._link} has no SunSpec control that takes {what}")
        most = min(device.rated.gives or 0.0, self._most_watts)
        least = -min(device.rated.takes or 0.0, self._most_watts)

        def within(watts: float | None, lowest: float) -> float | None:
            return None if watts is None else clip(watts, lowest, most)

        return replace(
            order,
            set_point=within(order.set_point, least),
            limit=within(order.limit, 0.0),
            fallback=within(order.fallback, 0.0 if order.set_point is None else least),
        )

    async def _hold(self, order: Order, device: Device) -> Order:
        """A release also lifts what an earlier agent left, but not a limit that a battery has."""

        async def keep(
            keeper: Keeper, control: Control | None, watts: float | None, fallback: float | None
        ) -> float | None:
            if control is None:
                return None
            if watts is not None:
                return await keeper.hold(control, watts, order.revert, fallback)
            is_ours = control is device.set_point or not device.is_battery
            if keeper.engaged or (order.is_release and is_ours):
                await keeper.lift(control)
            return None

        limit_fallback = order.fallback if order.set_point is None else None
        limit = await keep(self._limit, device.limit, order.limit, limit_fallback)
        set_point = await keep(self._set_point, device.set_point, order.set_point, order.fallback)
        return replace(order, set_point=set_point, limit=limit)

    async def _switch(self, device: Device, run: bool) -> None:
        """A new request is always sent, since some devices show 0 in the point while they run."""
        assert device.start is not None
        model, name = device.start
        raw = {name: int(run)}
        if (await model.read(raw)).differing(raw) or run is not self._run:
            self._starts.check(raw)
            try:
                await model.set(raw)
            except (Refused, NotAccepted) as error:
                self._starts.note(raw, error)
                raise
            self._run = run
