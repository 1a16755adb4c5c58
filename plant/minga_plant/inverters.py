"""PV and batteries. They follow a command, and hold no control law."""

import math

from minga_agent.devices import value_at
from minga_plant.blocks import GrowthLimitedLag, Lag, RampedLag, clip
from minga_plant.equipment import BatteryData, PvData
from minga_plant.protection_settings import PvTripping
from minga_plant.units import Unit

ROUNDING = 1e-12


class Inverter(Unit):
    """Aims at its controller's command, or at its set-point while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.target = 0.0
        self._command: float | None = None

    def command(self, power: float | None) -> None:
        self._command = power
        self.target = self.set_point if power is None else clip(power, self.low, self.high)

    def assign(self, interval: int, power: float) -> None:
        super().assign(interval, power)
        self.command(self._command)

    def trip(self) -> None:
        super().trip()
        self._rest_at(0.0)

    def settle(self) -> None:
        self._rest_at(self.set_point)

    def step(self) -> float:
        """The mean power over one step."""
        raise NotImplementedError

    def _rest_at(self, power: float) -> None:
        raise NotImplementedError


class PvUnit(Inverter):
    """PVD1: the command, clipped to what is available, through one lag."""

    def __init__(self, data: PvData, step: float) -> None:
        super().__init__()
        self._available = data.available
        self._current = Lag(data.inverter.lag, step)

    @property
    def power(self) -> float:
        return self._current.state

    @property
    def curtailed(self) -> float:
        """How far its controller holds it below its set-point."""
        return 0.0 if self.tripped else max(self.set_point - self.power, 0.0)

    def limits(self, interval: int) -> tuple[float, float]:
        return 0.0, value_at(self._available, interval)

    def assign(self, interval: int, power: float) -> None:
        super().assign(interval, power)
        self._rest_at(min(self.power, self.high))

    def step(self) -> float:
        return self._current.step(self.target)

    def _rest_at(self, power: float) -> None:
        self._current.state = power


class TrippingPvUnit(PvUnit):
    """PVD1 with its frequency tripping, which scales the command by the part still connected.

    On each side that part falls in a straight line across a band. It remembers the furthest
    frequency, and regains only the `recovery` of what the line gives back.
    """

    def __init__(self, data: PvData, tripping: PvTripping, nominal: float, step: float) -> None:
        super().__init__(data, step)
        self._thresholds, self._recovery = tripping.hertz(nominal), tripping.recovery
        self._felt = Lag(data.inverter.lag, step)  # `connected`, as it shows in the power
        self.connected = self._felt.state = self._least_under = self._least_over = 1.0

    @property
    def curtailed(self) -> float:
        """What has tripped is not curtailed."""
        held_back = self.set_point * self._felt.state - self.power
        return 0.0 if self.tripped or held_back < ROUNDING * self.high else held_back

    def sense(self, frequency: float) -> bool:
        """Trip or recover, and say whether the frequency is one at which it trips."""
        all_below, below, above, all_above = self._thresholds
        under = clip((frequency - all_below) / (below - all_below), 0.0, 1.0)
        over = clip((all_above - frequency) / (all_above - above), 0.0, 1.0)
        self._least_under = min(self._least_under, under)
        self._least_over = min(self._least_over, over)
        self.connected = self._left(self._least_under, under) * self._left(self._least_over, over)
        return min(under, over) < 1

    def reset_protection(self) -> None:
        self.connected = self._least_under = self._least_over = 1.0

    def step(self) -> float:
        self._felt.step(self.connected)
        return self._current.step(self.target * self.connected)

    def _left(self, least: float, now: float) -> float:
        return now - (1 - self._recovery) * (now - least)


class BatteryUnit(Inverter):
    """REEC_C and REGC_B: the order's lag and ramps, the current's lag and growth, one more lag.

    It is lossless, and stops at once when it runs empty or full.
    """

    def __init__(self, data: BatteryData, step: float) -> None:
        super().__init__()
        inverter, rating = data.inverter, data.max_discharge
        self.soc = data.soc
        self._range = -data.max_charge, data.max_discharge
        self._drain = step / 3600 / (data.capacity or math.inf)  # of soc, by power, in a step
        self._order = RampedLag(
            inverter.order_lag,
            step,
            rise=inverter.ramp_up * rating,
            fall=inverter.ramp_down * rating,
        )
        self._current = GrowthLimitedLag(
            inverter.current_lag, step, growth=inverter.current_ramp * rating
        )
        self._output = Lag(inverter.output_lag, step)

    @property
    def power(self) -> float:
        return self._output.state

    def limits(self, interval: int) -> tuple[float, float]:
        return self._range

    def settle(self) -> None:
        self._rest_at(self._within_charge(self.set_point))

    def step(self) -> float:
        if not self._drain:
            return self._output.step(self._current.step(self._order.step(self.target)))
        order = self._order.step(self._within_charge(self.target))
        power = self._output.step(self._current.step(order))
        before, after = self.soc, self.soc - power * self._drain
        self.soc = clip(after, 0.0, 1.0)
        if self.soc == after:
            return power
        self._rest_at(0.0)
        return (before - self.soc) / self._drain

    def _within_charge(self, power: float) -> float:
        spent = self.soc <= 0 if power > 0 else self.soc >= 1
        return 0.0 if spent and self._drain else power

    def _rest_at(self, power: float) -> None:
        self._order.state = self._current.state = self._output.state = power
