"""What a participant's devices carry from one interval to the next: charge and output."""

from collections.abc import Iterable, Mapping

from minga_broker.messages.records import DevicePower
from minga_model.bids import Bid
from minga_model.devices.base import Device, DeviceState


class Fleet:
    """`socs` holds each device that has a state of charge, at the end of the last interval."""

    def __init__(self, devices: Mapping[str, Device], hours: float) -> None:
        self.socs = {
            name: soc for name, it in devices.items() if (soc := it.opening_state.soc) is not None
        }
        self.devices = devices
        self._hours = hours
        self._outputs: dict[str, float] = {}
        self._interval: int | None = None

    @property
    def has_run(self) -> bool:
        return self._interval is not None

    def reload(self, devices: Mapping[str, Device]) -> None:
        """The same devices on new terms. Each keeps its charge and its output."""
        self.devices = devices

    def bids(self, interval: int, metered: Iterable[DevicePower] = ()) -> dict[str, Bid]:
        """Each device's in a later interval. With its meters, they are made with hindsight."""
        real = {point.device: point for point in metered}
        return {
            name: device.bid(interval, self._hours, self._state(name, interval, real.get(name)))
            for name, device in self.devices.items()
        }

    def run(self, interval: int, points: list[DevicePower]) -> None:
        """Go through an interval, and write into its set-points the charge that they leave."""
        for name in self.socs:
            self.socs[name] = (
                self.devices[name].soc_at(interval, self._state(name, interval)) or 0.0
            )
        self.discharge(points)
        for point in points:
            point.soc = self.socs.get(point.device)
        self._note_outputs(interval, points)

    def resume(self, interval: int, points: list[DevicePower]) -> None:
        """Stand at the end of a recorded interval. The owner may have changed devices since."""
        self.take_socs(points)
        self._note_outputs(interval, points)

    def discharge(self, points: Iterable[DevicePower], direction: int = 1) -> None:
        """Move the charge by one interval at these powers, forwards or backwards."""
        for point in points:
            if (name := point.device) in self.socs:
                device, hours = self.devices[name], direction * self._hours
                self.socs[name] = device.soc_after(self.socs[name], point.power, hours)

    def take_socs(self, points: Iterable[DevicePower]) -> None:
        for point in points:
            if point.device in self.socs and point.soc is not None:
                self.socs[point.device] = min(max(point.soc, 0.0), 1.0)

    def _state(self, name: str, interval: int, metered: DevicePower | None = None) -> DeviceState:
        elapsed = None if self._interval is None else interval - self._interval
        return DeviceState(self.socs.get(name), self._outputs.get(name), elapsed, metered)

    def _note_outputs(self, interval: int, points: Iterable[DevicePower]) -> None:
        self._outputs = {point.device: point.power + point.spilled for point in points}
        self._interval = interval
