"""An owner's generators under either mechanism: which are on, and what each one costs."""

from collections.abc import Iterable, Mapping

from minga_broker.messages.records import DeviceCosts, DevicePower
from minga_model.devices.base import Device


class Switches:
    """Which generators were on in the last interval, so that a start is known."""

    def __init__(self, devices: Mapping[str, Device]) -> None:
        self._units = {name: it for name, it in devices.items() if it.traits.is_generator}
        self._on = {name: it.initial_state.running for name, it in self._units.items()}

    def run(self, step: int, points: Iterable[DevicePower]) -> None:
        """Write into the set-points what the mechanism left open, and the starts."""
        for point in points:
            if unit := self._units.get(point.device):
                point.on = _is_on(unit, step, point)
                point.started = point.on and not self._on[point.device]
                self._on[point.device] = point.on
                if point.reserve_up is None and point.reserve_down is None:
                    room = unit.room_kept(step) if point.on else (0.0, 0.0)
                    point.reserve_up, point.reserve_down = room

    def resume(self, step: int, points: Iterable[DevicePower]) -> None:
        """Stand at the end of a recorded interval."""
        for point in points:
            if unit := self._units.get(point.device):
                self._on[point.device] = _is_on(unit, step, point)


def generator_costs(
    devices: Mapping[str, Device],
    step: int,
    hours: float,
    points: Iterable[DevicePower],
    alone: Iterable[DevicePower],
) -> list[DeviceCosts]:
    """Each generator's money and fuel in one interval."""
    by_itself = {point.device: point for point in alone}
    return [
        DeviceCosts(
            point.device,
            hours * running_cost(unit, step, point),
            unit.switching.start_cost if point.started and unit.switching else 0.0,
            unit.runs_on.name,
            _litres(unit, step, hours, point),
            _litres(unit, step, hours, by_itself[point.device]),
        )
        for point in points
        if (unit := devices.get(point.device)) and unit.traits.is_generator
    ]


def running_cost(device: Device, step: int, point: DevicePower) -> float:
    """Of an hour. A unit that is off costs nothing, even though it is available."""
    return 0.0 if point.on is False else device.running_cost(step, point)


def _litres(unit: Device, step: int, hours: float, point: DevicePower) -> float | None:
    if (hourly := unit.litres(step, point.power + point.spilled)) is None:
        return None
    return 0.0 if point.on is False else hours * hourly


def _is_on(unit: Device, step: int, point: DevicePower) -> bool:
    """Where nothing switches it, it is on whenever it is available."""
    return unit.is_on_line(step) if point.on is None else point.on
