"""An owner's generators under either mechanism: which are on, and what each one costs."""

import math
from collections.abc import Iterable, Mapping, Sequence

from minga_agent.plan_mailbox import UnitState
from minga_broker.messages.records import DeviceCosts, DevicePower
from minga_model.devices.base import Device


class Switches:
    """Which generators are on and since when, so that starts and least times are known."""

    def __init__(self, devices: Mapping[str, Device], length: float) -> None:
        self._units = {name: it for name, it in devices.items() if it.traits.is_generator}
        self._states: dict[str, UnitState] = {}
        self._step: int | None = None  # at whose start the states hold
        for name, unit in self._units.items():
            given = unit.initial_state
            lasted = math.inf if given.duration is None else given.duration / length
            self._states[name] = UnitState(given.running, lasted, given.power)

    def reload(self, devices: Mapping[str, Device]) -> None:
        """The same units on new terms. Each stands as it did."""
        self._units = {name: devices[name] for name in self._units}

    def states(self, step: int) -> dict[str, UnitState]:
        """As a later step opens. Through a gap in the record, each stays as it was."""
        gap = 0 if self._step is None else step - self._step
        return {name: it._replace(lasted=it.lasted + gap) for name, it in self._states.items()}

    def run(self, step: int, points: Sequence[DevicePower]) -> None:
        """Write into the set-points what the mechanism left open, and the starts."""
        for point in points:
            if unit := self._units.get(point.device):
                point.on = _is_on(unit, step, point)
                point.started = point.on and not self._states[point.device].on
                if point.reserve_up is None and point.reserve_down is None:
                    room = unit.room_kept(step) if point.on else (0.0, 0.0)
                    point.reserve_up, point.reserve_down = room
        self.resume(step, points)

    def resume(self, step: int, points: Iterable[DevicePower]) -> None:
        """Stand at the end of a recorded interval."""
        self._states, self._step = self.states(step), step + 1
        for point in points:
            if unit := self._units.get(point.device):
                before, on = self._states[point.device], _is_on(unit, step, point)
                lasted = before.lasted + 1 if on == before.on else 1
                self._states[point.device] = UnitState(on, lasted, point.power + point.spilled)

    def find(self, name: str, on: bool, output: float | None) -> None:
        """Stand as a real unit is found. If that is news, nobody knows since when."""
        before = self._states[name]
        lasted = before.lasted if on == before.on else math.inf
        self._states[name] = UnitState(on, lasted, max(output, 0.0) if on and output else None)

    def note_starts(self, step: int, readings: Iterable[DevicePower]) -> None:
        """A unit that was off in the last step, and yet gave power, was started from standby."""
        for reading in readings if self._step == step + 1 else ():
            if reading.on is not None:  # a real unit's, which may be watched or cooling down
                continue
            if reading.power > 0 and (state := self._states.get(reading.device)) and not state.on:
                self._states[reading.device] = UnitState(True, 1, reading.power + reading.spilled)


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
