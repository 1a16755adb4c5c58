"""One inverter's controller: a measured frequency goes in, and a power command comes out."""

import math

from minga_agent.control.laws import DampedBattery, Droop, PriceBattery, PricePv, Response
from minga_agent.timetable import OperatingPoint
from minga_model.bounds import clip
from minga_model.control import (
    ControlBrief,
    CurtailmentRange,
    Law,
    LawGains,
    Regulation,
    StorageRange,
)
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
        self._device, self.law, self.config = device, law, config
        self._filtered: float | None = None
        self.response = Response()
        self.operate_at(point)

    def operate_at(self, point: OperatingPoint) -> None:
        """Move to another operating point, keeping the filters' states."""
        self._device = point.devices.get(self.name, self._device)
        scope = self._device.regulation(point.interval, point.socs.get(self.name))
        assert scope is not None
        self.scope, self._low, self._high = scope, scope.low, scope.high
        self.set_point = clip(point.powers.get(self.name, 0.0), self._low, self._high)
        earlier, self._price = self.response, point.price
        self.response = _response(self.law, scope, self.set_point, point.price, self.config)
        self.response.take_over(earlier)

    def command(self, frequency: float, elapsed: float) -> float:
        """Answer a measurement taken `elapsed` seconds after the one before."""
        deviation = frequency - self.config.frequency
        change = self.response.change(deviation, self._rocof(deviation, elapsed), elapsed)
        return clip(self.set_point + change, self._low, self._high)

    def command_at_rest(self, frequency: float) -> float:
        """The command that it would come to, if the frequency stayed here."""
        change = self.response.at_rest(frequency - self.config.frequency)
        return clip(self.set_point + change, self._low, self._high)

    def unslowed(self) -> Response:
        """Its law as it would be with no slow link in the loop."""
        quick = self.config.model_copy(update={"loop": None})
        return _response(self.law, self.scope, self.set_point, self._price, quick)

    def _rocof(self, deviation: float, elapsed: float) -> float:
        """s·Δf/(1 + T·s) by backward Euler. It starts at 0, whatever the first deviation."""
        filtered = deviation if self._filtered is None else self._filtered
        rocof = (deviation - filtered) / (self.config.control.rocof_filter + elapsed)
        self._filtered = filtered + rocof * elapsed
        return rocof


def has_given_gain(scope: Regulation) -> bool:
    """Whether its owner has fixed the slope of its price laws, which is then never lowered."""
    return bool(scope.gain and (isinstance(scope, StorageRange) or scope.span))


def rating_of(scope: Regulation) -> float:
    return scope.rating if isinstance(scope, CurtailmentRange) else scope.high


def _response(
    law: Law, scope: Regulation, set_point: float, price: float | None, config: ControlBrief
) -> Response:
    if law == "none":
        return Response()
    slowed: LawGains | None = getattr(config.loop, law, None)
    gains, settings = slowed.of(scope) if slowed else None, config.control
    if law == "droop":
        return Droop(rating_of(scope), config, gains)
    if has_given_gain(scope):
        gains = None
    if law == "price":
        most = scope.high * gains.droop / config.frequency if gains else math.inf
        if isinstance(scope, CurtailmentRange):
            return PricePv(scope, price, 0.0, settings, most)
        return PriceBattery(scope, set_point, config, most)
    if gains:
        from minga_agent.control.slow_laws import SlowBattery, SlowPv  # only on a slow loop

        if isinstance(scope, CurtailmentRange):
            return SlowPv(scope, set_point, price, config, gains)
        return SlowBattery(scope, set_point, config, gains)
    if isinstance(scope, CurtailmentRange):
        return PricePv(scope, price, settings.pv_lead, settings)
    return DampedBattery(scope, set_point, config)
