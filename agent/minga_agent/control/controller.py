"""One inverter's controller: a measured frequency goes in, and a power command comes out."""

from minga_agent.control.laws import DampedBattery, Droop, PriceBattery, PricePv, Response
from minga_agent.timetable import OperatingPoint
from minga_model.bounds import clip
from minga_model.control import ControlBrief, Law
from minga_model.devices import PV, Battery


class Controller:
    """Runs one law for one battery or PV. A command is always within the device's limits."""

    def __init__(
        self,
        name: str,
        device: Battery | PV,
        law: Law,
        config: ControlBrief,
        point: OperatingPoint,
    ) -> None:
        self.name = name
        self._device, self._law, self._config = device, law, config
        self._filtered: float | None = None
        self.response = Response()
        self.operate_at(point)

    def operate_at(self, point: OperatingPoint) -> None:
        """Move to another operating point, keeping the filters' states."""
        device = self._device
        if isinstance(device, Battery):
            self._low, self._high = -device.max_charge, device.max_discharge
        else:
            self._low, self._high = 0.0, device.available_at(point.interval)
        self.set_point = clip(point.powers.get(self.name, 0.0), self._low, self._high)
        earlier, self.response = self.response, self._response_at(point)
        self.response.take_over(earlier)

    def command(self, frequency: float, elapsed: float) -> float:
        """Answer a measurement taken `elapsed` seconds after the one before."""
        deviation = frequency - self._config.frequency
        change = self.response.change(deviation, self._rocof(deviation, elapsed), elapsed)
        return clip(self.set_point + change, self._low, self._high)

    def command_at_rest(self, frequency: float) -> float:
        """The command that it would come to, if the frequency stayed here."""
        change = self.response.at_rest(frequency - self._config.frequency)
        return clip(self.set_point + change, self._low, self._high)

    def _rocof(self, deviation: float, elapsed: float) -> float:
        """s·Δf/(1 + T·s) by backward Euler. It starts at 0, whatever the first deviation."""
        filtered = deviation if self._filtered is None else self._filtered
        rocof = (deviation - filtered) / (self._config.control.rocof_filter + elapsed)
        self._filtered = filtered + rocof * elapsed
        return rocof

    def _response_at(self, point: OperatingPoint) -> Response:
        device, law, settings = self._device, self._law, self._config.control
        if law == "none":
            return Response()
        if isinstance(device, PV):
            if law == "droop":
                return Droop(device.rating, self._config)
            lead = settings.pv_lead if law == "damped" else 0.0
            return PricePv(device, point.interval, point.price, lead, settings)
        if law == "droop":
            return Droop(device.max_discharge, self._config)
        kind = DampedBattery if law == "damped" else PriceBattery
        valuation = device.valuation_at(point.interval, point.socs.get(self.name))
        return kind(device, valuation, self.set_point, self._config)
