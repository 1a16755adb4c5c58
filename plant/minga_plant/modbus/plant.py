"""The live plant, with devices that run by themselves and take their orders over Modbus.

Invariants:
- It is energised from its first moment, with or without a broker and agents.
- A device has one master. One with a `connection` never obeys the field bus, which does not meter
  it. Any other goes over to the field bus with its owner's first set-points.
- The physics take a sample of at most `FINEST`, whatever the sites' own.
- The host's thread and the server's each hold `lock` while they touch it.
"""

import math
import threading

from minga_broker.core import Envelope
from minga_broker.messages.base import Message
from minga_broker.messages.field import Disturbance, SetPoints
from minga_plant.equipment import PlantConfig
from minga_plant.live import LivePlant
from minga_plant.modbus.config import Rehearsal
from minga_plant.modbus.device import Device
from minga_plant.modbus.drives import ASLEEP, Genset, Source
from minga_plant.modbus.sharing import call_standby, share_load
from minga_plant.problems import listed

FINEST = 0.01
SHARING_PERIOD = 0.1
"""Seconds from one sharing of the load to the next."""
SETTLED = 1e9
"""Seconds after which every lag has died away."""


class ModbusPlant(LivePlant):
    """`devices` are by `participant.device`."""

    def __init__(self, config: PlantConfig, log_id: str, rehearsal: Rehearsal) -> None:
        super().__init__(config, log_id, stride=math.ceil(config.settings.sample / FINEST - 1e-9))
        self.lock = threading.RLock()
        self.devices = {
            name: Device(name, unit, config, rehearsal) for name, unit in self.grid.units.items()
        }
        self.grid.off_bus = set(self.grid.units.values())
        self._own = dict(self.devices)  # those that are not on the field bus
        self._market_origin = self._readings.market_origin = rehearsal.origin
        self._interval = -1
        self._sharing_every = max(round(SHARING_PERIOD / self._sample), 1)

    @property
    def uptime(self) -> float:
        """What the devices' timers count, which no setting of the clock takes back."""
        return self._tick * self._sample

    def wake(self, now: float) -> list[Envelope]:
        with self.lock:
            return super().wake(now)

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        with self.lock:
            return super().receive(sender, message, now)

    def _gather(self, now: float) -> list[Envelope]:
        self._begin_interval(now)
        if not self.grid.formers:  # a site is never left with nothing running
            for device in self.devices.values():
                device.start_at_once()
                self.grid.regroup()
                if self.grid.formers:
                    break
        for _ in self.devices:
            if (called := self._call_standby()) and called.drive.orders.run:
                called.start_at_once()
                self.grid.regroup()
        self._steer(SETTLED, shares=True)
        envelopes = self._energise(now)
        self._meter_devices(0.0)
        return envelopes

    def _advance(self) -> list[Envelope]:
        clock = self._clock(self._tick)
        is_new = self._begin_interval(clock)
        if not self._tick % self._sharing_every:
            self._call_standby()
        moved = [device for device in self._own.values() if device.obey(self.uptime)]
        if moved:
            self.grid.regroup()
        self._steer(self._sample, shares=is_new or not self._tick % self._sharing_every)
        if self.grid.dark and any(device.drive.unit in self.grid.formers for device in moved):
            self._restart(clock, "black start")
        if is_new and self._config.settings.restoration == "next_interval":
            self._restore_own(clock)
        envelopes = super()._advance()
        self._meter_devices(self._sample)
        return envelopes

    def _call_standby(self) -> Device | None:
        """Only until anyone gives any device an order: from then on, starts are theirs to make."""
        if any(it.writes or it.is_on_field_bus for it in self.devices.values()):
            return None
        by_drive = {device.drive: device for device in self.devices.values()}
        if (call := call_standby(self.grid, by_drive)) is None:
            return None
        by_drive[call[0]].switch(call[1])
        return by_drive[call[0]]

    def _restore_own(self, clock: float) -> None:
        for device in self._own.values():
            if device.drive.unit.draws:
                device.drive.unit.reset_protection()
        if self.grid.dark:
            self._restart(clock, "new interval")

    def _restart(self, clock: float, cause: str) -> None:
        self.grid.reset_protection()
        self._steer(SETTLED, shares=True)
        self._protection.energise(clock, cause)

    def _begin_interval(self, clock: float) -> bool:
        interval = max(math.floor((clock - self._market_origin) / self._config.interval), 0)
        if interval == self._interval:
            return False
        self._interval = interval
        for owner, units in self.grid.owned.items():
            self.forecasts.renew(owner, interval, units)
        for device in self._own.values():
            device.drive.begin(interval)
        self.grid.regroup()
        return True

    def _steer(self, seconds: float, shares: bool) -> None:
        drives = [device.drive for device in self._own.values()]
        if shares:
            share_load(self.grid, drives)
        deviation = 0.0 if self.grid.dark else self.grid.deviation
        for drive in drives:
            if drive.unit.running:
                drive.steer(deviation, self._config.settings.frequency, seconds)

    def _meter_devices(self, seconds: float) -> None:
        frequency = 0.0 if self.grid.dark else self._meter.read(self.grid.frequency)
        for name, power in self.grid.powers().items():
            self.devices[name].telemetry.measure(power, frequency, seconds)

    def _dispatch(self, points: dict[str, SetPoints]) -> list[str]:
        for name, device in list(self._own.items()):
            if device.served.connection is None and name.rpartition(".")[0] in points:
                self.grid.off_bus.discard(device.drive.unit)
                device.is_on_field_bus = True
                del self._own[name]
        return super()._dispatch(points)

    def _disturb(self, event: Disturbance) -> str | None:
        device = self.devices.get(event.device)
        if device is None or event.fault is None or not self.energised:
            refusal = super()._disturb(event)
            if device and refusal is None and event.action == "restore":
                device.drive.fault = None
                device.drive.reset_alarm()
            return refusal
        drive = device.drive
        if device.is_on_field_bus and event.fault != "cut":
            return f"{event.device} is on the field bus. Give it a connection, or trip it."
        if event.fault == "failed-start" and not isinstance(drive, Genset):
            return f"{event.device} is no generator, so it has no start to fail."
        if event.fault == "manual" and not isinstance(drive, Source):
            return f"{event.device} is a meter, so it has no manual mode."
        if event.fault in ASLEEP and isinstance(drive, Source):
            refusal = super()._disturb(Disturbance(event.id, event.device, "trip"))
            if refusal is not None:
                return refusal
        drive.fault = event.fault
        return None

    def _problems(self, now: float) -> list[str]:
        if not self.energised:
            return []
        faults: dict[str, list[str]] = {}
        for name, device in self.devices.items():
            if fault := device.drive.fault:
                faults.setdefault(f"Given the fault {fault}", []).append(name)
        return super()._problems(now) + listed(faults)
