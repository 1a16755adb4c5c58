"""The law `damped` on a loop that is too slow for its usual form.

An inverter answers at once as under `droop`. A reset term then takes it to the steady state of
its price law, no faster than the loop's delay allows.
"""

import math

from minga_agent.control.laws import Droop, PriceBattery, PricePv, Response, past
from minga_model.bounds import clip
from minga_model.control import ControlBrief, CurtailmentRange, Gains, Regulation, StorageRange


class _Resetting(Response):
    """A droop, plus a lag on what the steady state asks beyond it. The lag does not wind up."""

    def __init__(
        self, scope: Regulation, rating: float, set_point: float, config: ControlBrief, gains: Gains
    ) -> None:
        self._droop = Droop(rating, config, gains)
        self._down, self._up = scope.low - set_point, scope.high - set_point
        self._deepest = self._down
        self._least_lag = config.control.slow_lag
        self._most_reset = rating * gains.reset / config.frequency
        self._reset = 0.0

    def change(self, deviation: float, rocof: float, elapsed: float) -> float:
        lasting = self._prompt(deviation, 0.0)
        wanted, slope = self._rest(deviation, lasting)
        lag = self._least_lag
        if slope > self._most_reset * lag:
            lag = slope / self._most_reset if self._most_reset else math.inf
        share = 1.0 if elapsed == math.inf else elapsed / (lag + elapsed)
        reset = self._reset + share * (wanted - self._reset)
        self._reset = clip(reset, min(self._deepest - lasting, 0.0), self._up - lasting)
        change = self._prompt(deviation, rocof) + self._reset
        self.premium = self._premium_for(change)
        return change

    def at_rest(self, deviation: float) -> float:
        return self.change(deviation, 0.0, math.inf)

    def take_over(self, earlier: Response) -> None:
        if isinstance(earlier, _Resetting):
            self._reset = earlier._reset

    def _prompt(self, deviation: float, rocof: float) -> float:
        return clip(self._droop.change(deviation, rocof, 0.0), self._down, self._up)

    def _rest(self, deviation: float, prompt: float) -> tuple[float, float]:
        """What the steady state asks beyond the prompt answer, and how steeply that falls."""
        raise NotImplementedError

    def _premium_for(self, change: float) -> float:
        raise NotImplementedError


class SlowBattery(_Resetting):
    """It comes to its answer to the price, or stays at that of its droop if that is the greater."""

    def __init__(
        self, battery: StorageRange, set_point: float, config: ControlBrief, gains: Gains
    ) -> None:
        super().__init__(battery, battery.high, set_point, config, gains)
        most = battery.high * gains.steepest / config.frequency
        steady = PriceBattery(battery, set_point, config, most)
        self.threshold, self.slope = steady.threshold, max(steady.slope, self._droop.slope)
        self._deepest = max(self._down, steady.deepest)
        self._elasticity = battery.elasticity

    def _rest(self, deviation: float, prompt: float) -> tuple[float, float]:
        slope = self.slope - self._droop.slope
        return -slope * past(self.threshold, deviation), slope

    def _premium_for(self, change: float) -> float:
        return change / self._elasticity


class SlowPv(_Resetting):
    """It helps with the first swing, and then takes back all that `price` would not curtail."""

    def __init__(
        self,
        pv: CurtailmentRange,
        set_point: float,
        price: float | None,
        config: ControlBrief,
        gains: Gains,
    ) -> None:
        super().__init__(pv, pv.rating, set_point, config, gains)
        most = pv.rating * gains.steepest / config.frequency
        self._steady = steady = PricePv(pv, price, 0.0, config.control, most)
        self.threshold, self.slope = steady.threshold, steady.slope

    def _rest(self, deviation: float, prompt: float) -> tuple[float, float]:
        slope = self.slope - self._droop.slope if deviation > self.threshold else 0.0
        return self._steady.at_rest(deviation) - prompt, slope

    def _premium_for(self, change: float) -> float:
        return self._steady.premium_for(change)
