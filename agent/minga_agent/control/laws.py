"""The frequency laws. Each turns a deviation and its rate into a change from the set-point.

A law is built for one device at one operating point, and only those of `damped` have a state.
"""

import math

from minga_model.bounds import clip
from minga_model.control import ControlBrief, ControlSettings, CurtailmentRange, Gains, StorageRange


def past(dead_band: float, deviation: float) -> float:
    """What is left of a deviation outside the dead band."""
    return deviation - clip(deviation, -dead_band, dead_band)


class Response:
    """The law `none`, and the shape of the others."""

    premium = 0.0
    """What the latest change added to the device's price. Only the price laws have one."""
    slope = 0.0
    """In the steady state, the power that it gives up for each Hz past `threshold`."""
    threshold = 0.0
    """The deviation in Hz from which it does so."""

    def change(self, deviation: float, rocof: float, elapsed: float) -> float:
        """Power to add to the set-point, `elapsed` seconds after the last measurement."""
        return 0.0

    def at_rest(self, deviation: float) -> float:
        """The change that is left once a deviation has lasted."""
        return self.change(deviation, 0.0, 0.0)

    def take_over(self, earlier: "Response") -> None:
        """Carry on from the law of the operating point before."""


class Droop(Response):
    """−rating·(droop_gain·db(Δf) + 2·virtual_inertia·r)/f₀."""

    def __init__(self, rating: float, config: ControlBrief, gains: Gains | None = None) -> None:
        settings = config.control
        droop = gains.droop if gains else settings.droop_gain
        inertia = gains.inertia if gains else settings.virtual_inertia
        self.threshold = settings.dead_band
        self.slope = rating * droop / config.frequency
        self._by_rocof = rating * 2 * inertia / config.frequency

    def change(self, deviation: float, rocof: float, elapsed: float) -> float:
        return -self.slope * past(self.threshold, deviation) - self._by_rocof * rocof


class PriceBattery(Response):
    """The battery's answer to its price, less a discount of gain·db(Δf) up to a cap.

    It starts from the price at which it would choose its set-point. That is the cleared price
    while it is off its limits, and it exists when that is extreme or absent. A derived gain
    moves it by at most `most` for each Hz.
    """

    def __init__(
        self, battery: StorageRange, set_point: float, config: ControlBrief, most: float = math.inf
    ) -> None:
        settings, valuation = config.control, battery.valuation
        self.threshold = settings.dead_band
        self._elasticity = battery.elasticity
        self._span = (battery.high - battery.low) / battery.elasticity
        price = valuation + set_point / battery.elasticity
        self._cap = max(price, valuation) if valuation > 0 else self._span
        steepest = battery.high / battery.elasticity / config.narrowest_band
        derived = min(self._cap / settings.discount_band, steepest, most / battery.elasticity)
        self.gain = battery.gain or derived
        self.slope = self._elasticity * self.gain
        self.deepest = -self._elasticity * self._cap  # the change at the discount's cap

    def change(self, deviation: float, rocof: float, elapsed: float) -> float:
        return self._answer(past(self.threshold, deviation))

    def _answer(self, excess: float) -> float:
        self.premium = -min(self.gain * excess, self._cap)
        return self._elasticity * self.premium


class DampedBattery(PriceBattery):
    """As `PriceBattery`, on e = db(Δf + lead·r): a small share at once, the rest through a lag.

    The lag's state is bounded just past what sweeps the battery from one limit to the other.
    So it does not wind up, and the steady states are those of `PriceBattery`.
    """

    def __init__(self, battery: StorageRange, set_point: float, config: ControlBrief) -> None:
        super().__init__(battery, set_point, config)
        settings = config.control
        self._lead, self._prompt = settings.battery_lead, settings.prompt_share
        self._lag = settings.slow_lag
        self.bound = settings.slow_bound * self._span / self.gain
        self._slow = 0.0

    def change(self, deviation: float, rocof: float, elapsed: float) -> float:
        excess = past(self.threshold, deviation + self._lead * rocof)
        slow = (self._lag * self._slow + elapsed * excess) / (self._lag + elapsed)
        self._slow = clip(slow, -self.bound, self.bound)
        return self._answer(self._prompt * excess + (1 - self._prompt) * self._slow)

    def at_rest(self, deviation: float) -> float:
        self._slow = clip(past(self.threshold, deviation), -self.bound, self.bound)
        return super().at_rest(deviation)

    def take_over(self, earlier: Response) -> None:
        if isinstance(earlier, DampedBattery):
            self._slow = earlier._slow


class PricePv(Response):
    """PV's answer to its price less gain·db(Δf + lead·r), written in Hz.

    It curtails from the `onset` at which that price falls to 0, and wholly a `band` later.
    Where no gain or no price fixes one of the two, the settings do. Its compensation for each
    unit curtailed is that fall in its price. A derived band moves it by at most `most` for each Hz.
    """

    def __init__(
        self,
        pv: CurtailmentRange,
        price: float | None,
        lead: float,
        settings: ControlSettings,
        most: float = math.inf,
    ) -> None:
        self.onset, self.band = settings.curtailment_onset, settings.curtailment_band
        if price is not None and price < 0:
            self.onset = 0.0
        elif price is not None and pv.gain:
            self.onset = price / pv.gain
        if pv.gain and pv.span:
            self.band = pv.span / pv.gain
        elif pv.high > most * self.band:
            self.band = pv.high / most if most else math.inf
        self._lost_price = max(price or 0.0, 0.0)
        self._gain = pv.gain or pv.span / self.band
        self.threshold = settings.dead_band + self.onset
        self.slope = pv.high / self.band
        self._lead = lead

    def change(self, deviation: float, rocof: float, elapsed: float) -> float:
        excess = deviation + self._lead * rocof - self.threshold
        self.premium = -self._lost_price - self._gain * excess if excess > 0 else 0.0
        return -self.slope * excess if excess > 0 else 0.0

    def premium_for(self, change: float) -> float:
        """The fall in its price at which it would choose to curtail so much."""
        if change >= 0 or not self.slope:
            return 0.0
        return -self._lost_price + self._gain * change / self.slope
