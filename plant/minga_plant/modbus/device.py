"""One emulated device, as a Modbus client meets it. It does no I/O."""

from collections import deque
from collections.abc import Sequence

from minga_broker.schema import WATTS
from minga_model.profiles import values_of
from minga_plant.equipment import PlantConfig
from minga_plant.forming import AnyBattery, Tie
from minga_plant.inverters import PvUnit
from minga_plant.machines import SynchronousMachine
from minga_plant.modbus.config import Rehearsal, Served
from minga_plant.modbus.controls import Controls, Refusal
from minga_plant.modbus.drives import ASLEEP, Drive, Genset, Source, State
from minga_plant.modbus.image import Image
from minga_plant.modbus.orders import Orders
from minga_plant.modbus.telemetry import Telemetry, models_of
from minga_plant.units import SteadyGenerator, Unit

MOST_WAITING = 1000
"""Orders on their way. Past this, the newest stands for those before it too."""


def _drive(unit: Unit, served: Served) -> Drive:
    if isinstance(unit, AnyBattery):
        return Source(unit, served, max(map(abs, unit.limits(0))))
    rating = served.rating or (unit.rating if isinstance(unit, Tie) else 0.0)
    rating = rating or max(values_of(unit.profile))
    if isinstance(unit, SynchronousMachine | SteadyGenerator):
        return Genset(unit, served, rating)
    return (Source if isinstance(unit, PvUnit) else Drive)(unit, served, rating)


class Device:
    """`name` is its `participant.device`. Offsets count registers from the start of its map."""

    def __init__(self, name: str, unit: Unit, config: PlantConfig, rehearsal: Rehearsal) -> None:
        self.served, watts = rehearsal.devices[name], WATTS[config.power_unit]
        self.drive = drive = _drive(unit, self.served)
        self.models = models_of(drive, rehearsal.models)
        self.image = Image(self.models)
        self.telemetry = Telemetry(name, drive, self.image, watts, config.settings.frequency)
        low, high = unit.limits(0) if isinstance(unit, AnyBattery) else (0.0, drive.rating)
        self._controls = Controls(self.image, low, high, watts, drive.orders.run)
        self.is_on_field_bus = False
        self.writes = 0
        self._delay = rehearsal.delay
        self._waiting: deque[tuple[float, Orders]] = deque()

    def read(self, clock: float) -> list[int]:
        """All its registers."""
        self.telemetry.refresh()
        self._controls.refresh(clock)
        return self.image.words

    def write(self, offset: int, words: Sequence[int], clock: float) -> Refusal | None:
        if self.is_on_field_bus or self.drive.fault == "manual":
            return Refusal.ILLEGAL_FUNCTION
        if self.drive.fault in ASLEEP:
            return Refusal.DEVICE_FAILURE
        self._controls.refresh(clock)
        if isinstance(written := self._controls.write(offset, words, clock), Refusal):
            return written
        orders, self.writes = self._controls.orders, self.writes + 1
        is_stop = not orders.run and written & {(123, "Conn"), (715, "OpCtl")}
        if is_stop or self.image.get(715, "AlarmReset"):
            self.drive.reset_alarm()
        if len(self._waiting) >= MOST_WAITING:
            self._waiting.pop()
        self._waiting.append((clock + self._delay, orders))
        return None

    def obey(self, clock: float) -> bool:
        """Act on the orders and timers that are due, and say whether its breaker moved."""
        if self._controls.lapse(clock):
            self._obey_at_once()
        while self._waiting and self._waiting[0][0] <= clock:
            self.drive.orders = self._waiting.popleft()[1]
        was_starting = self.drive.state is State.STARTING
        moved = self.drive.switch(clock)
        if was_starting and self.drive.state is State.FAULT:  # the start request is dropped
            self.switch(False)
        return moved

    def switch(self, runs: bool) -> None:
        """Start or stop it from the site's own panel."""
        self._controls.switch(runs)
        self._obey_at_once()

    def start_at_once(self) -> None:
        if isinstance(self.drive, Genset):
            self.switch(True)
            self.drive.close(True)

    def _obey_at_once(self) -> None:
        self._waiting.clear()
        self.drive.orders = self._controls.orders
