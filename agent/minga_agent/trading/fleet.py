"""What a participant's devices carry from one interval to the next: charge and output."""

from collections.abc import Iterable, Mapping

from minga_broker.messages.records import DevicePower
from minga_model.bids import BidSegment, generator_ramp, ramp_of, reach
from minga_model.devices import Battery, Device, Generator


class Fleet:
    """`socs` holds each battery with a capacity, at the end of the last interval."""

    def __init__(self, devices: Mapping[str, Device], hours: float) -> None:
        batteries = {name: it for name, it in devices.items() if isinstance(it, Battery)}
        self.stores = {name: store for name, it in batteries.items() if (store := it.store)}
        self.socs = {name: batteries[name].soc for name in self.stores}
        self._devices = devices
        self._hours = hours
        self._ramped = {
            name: it
            for name, it in devices.items()
            if isinstance(it, Generator) and (it.ramp_up or it.ramp_down)
        }
        self._outputs: dict[str, float] = {}
        self._interval = 0

    def ramps(self, interval: int) -> dict[str, BidSegment]:
        """Each device's answer in a later interval."""
        ramps = {
            name: ramp_of(device, interval, self._hours, self.socs.get(name))
            for name, device in self._devices.items()
        }
        for name, generator in self._ramped.items():
            before, elapsed = self._outputs.get(name), interval - self._interval
            limits = reach(generator, interval, self._hours, before, elapsed)
            ramps[name] = generator_ramp(generator, interval, *limits)
        return ramps

    def run(self, interval: int, points: list[DevicePower]) -> None:
        """Go through an interval, and write into its set-points the charge that they leave."""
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
            if (store := self.stores.get(name := point.device)) is not None:
                self.socs[name] = store.after(self.socs[name], point.power, direction * self._hours)

    def take_socs(self, points: Iterable[DevicePower]) -> None:
        for point in points:
            if point.device in self.socs and point.soc is not None:
                self.socs[point.device] = min(max(point.soc, 0.0), 1.0)

    def _note_outputs(self, interval: int, points: Iterable[DevicePower]) -> None:
        if self._ramped:
            self._outputs = {point.device: point.power + point.spilled for point in points}
            self._interval = interval
