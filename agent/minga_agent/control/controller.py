"""One inverter's controller: a measured frequency goes in, and a power command comes out."""

from minga_agent.control.laws import DampedBattery, Droop, PriceBattery, PricePv, Response
from minga_agent.timetable import OperatingPoint
from minga_model.bounds import clip
from minga_model.control import ControlBrief, CurtailmentRange, Law, Regulation
from minga_model.devices.base import Device


class Controller:
    """Runs one law for one battery or PV. A command is always within the device's limits."""

    def __init__(
        self,
        name: str,
        device: Device,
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
        self._device = point.devices.get(self.name, self._device)
        scope = self._device.regulation(point.interval, point.socs.get(self.name))
        assert scope is not None
        self._low, self._high = scope.low, scope.high
        self.set_point = clip(point.powers.get(self.name, 0.0), self._low, self._high)
        earlier, self.response = self.response, self._response_at(scope, point.price)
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

    def _response_at(self, scope: Regulation, price: float | None) -> Response:
        law, settings = self._law, self._config.control
        if law == "none":
            return Response()
        if isinstance(scope, CurtailmentRange):
            if law == "droop":
                return Droop(scope.rating, self._config)
            return PricePv(scope, price, settings.pv_lead if law == "damped" else 0.0, settings)
        if law == "droop":
            return Droop(scope.high, self._config)
        kind = DampedBattery if law == "damped" else PriceBattery
        return kind(scope, self.set_point, self._config)
