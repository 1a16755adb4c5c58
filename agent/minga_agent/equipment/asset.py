"""A connected device as its scenario states it, and how its powers look at the port."""

from dataclasses import dataclass

from minga_agent.equipment.port import Abilities, Order
from minga_broker.schema import WATTS, format_duration
from minga_model.connection import Connection
from minga_model.devices.base import Device

POLLS_MISSED = 3
"""Readings are stale once so many polls have brought none."""


@dataclass(frozen=True, slots=True)
class Asset:
    """The scenario counts injection in its own unit, and the port watts in the device's way."""

    name: str
    device: Device
    connection: Connection
    power_unit: str

    @property
    def watts(self) -> float:
        """The size of the scenario's unit."""
        return WATTS[self.power_unit]

    @property
    def rating(self) -> float:
        return self.device.largest_power

    @property
    def is_meter(self) -> bool:
        traits = self.device.traits
        return not (traits.is_source or traits.is_storage)

    @property
    def stale_after(self) -> float:
        """Seconds for which a reading stands. It allows for one answer that never came."""
        poll = self.connection.poll
        return max(POLLS_MISSED * poll, 2 * poll + self.connection.timeout)

    def injection(self, watts: float) -> float:
        return (-watts if self.device.traits.only_draws else watts) / self.watts + 0.0

    def takes_a_limit(self, can: Abilities) -> bool:
        return self.device.traits.is_renewable and can.limit

    def is_controllable(self, can: Abilities) -> bool:
        starts = self.device.traits.is_generator and can.start
        return not self.is_meter and (can.set_point or self.takes_a_limit(can) or starts)

    def order(self, power: float | None, can: Abilities, run: bool | None = None) -> Order:
        """An order for this power, guarded by the device's timer. None leaves the power to it."""
        run = run if can.start else None
        if power is None or not (can.set_point or self.takes_a_limit(can)):
            return Order(run=run)
        fallback, watts = self.connection.fallback, power * self.watts
        revert = None if fallback == "hold" else self.connection.fallback_after
        stored = None if fallback is None or isinstance(fallback, str) else fallback * self.watts
        if self.takes_a_limit(can):
            return Order(limit=watts, run=run, revert=revert, fallback=stored)
        return Order(set_point=watts, run=run, revert=revert, fallback=stored)

    @property
    def fallback_power(self) -> float | None:
        fallback = self.connection.fallback
        return None if isinstance(fallback, str) else fallback

    def describe(self, order: Order) -> str:
        """As in `run, set-point 40 kW`. It is rounded, so that it changes only with the order."""
        parts = [] if order.run is None else ["run" if order.run else "stop"]
        is_open = order.limit is None or order.limit >= self.rating * self.watts
        limit = None if is_open else order.limit
        for what, watts in (("set-point", order.set_point), ("limit", limit)):
            if watts is not None:
                parts.append(f"{what} {self.shown(watts / self.watts)}")
        if order.run is not False and order.set_point is None and limit is None:
            traits = self.device.traits
            free = "no limit" if traits.is_renewable else "its own control"
            parts.append("follow the load" if traits.is_generator else free)
        return ", ".join(parts)

    def shown(self, power: float) -> str:
        power = 0.0 if abs(power) < 1e-3 * self.rating else power
        return f"{float(f'{power:.3g}'):g} {self.power_unit}"

    def without_agent(self, can: Abilities) -> tuple[str, bool]:
        """What the device does if its agent dies, and whether that is the stated fallback."""
        fallback = self.connection.fallback
        has_timer = can.limit_timer if self.takes_a_limit(can) else can.set_point_timer
        if fallback == "hold":
            return "it keeps its last order", True
        if not has_timer:
            is_free = fallback == "release" and not (can.set_point or self.takes_a_limit(can))
            return "it has no timer, and keeps its last order", is_free
        timer = f"within {format_duration(self.connection.fallback_after)} its own timer"
        if (power := self.fallback_power) is not None and can.stored_fallback:
            return f"{timer} takes it to {self.shown(power)}", True
        if self.device.traits.is_generator:
            return f"{timer} lifts its set-point, but does not start or stop it", (
                fallback == "release"
            )
        return f"{timer} hands it back to its own control", fallback == "release"
