"""PV and batteries. They follow a command, and hold no control law."""

from minga_broker.schema import LARGEST
from minga_model.bounds import clip
from minga_model.dynamics.relays import PvTripping
from minga_model.equipment import BatteryData, PvData
from minga_model.profiles import value_at
from minga_plant.blocks import GrowthLimitedLag, Lag, RampedLag
from minga_plant.units import Unit

ROUNDING = 1e-12


class Inverter(Unit):
    """Aims at its controller's command, or at its set-point while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.target = 0.0
        self._command: float | None = None
        self._premium = 0.0

    def command(self, power: float | None, premium: float = 0.0) -> None:
        """PV's controller knows only the forecast, so its command is scaled to the real sun."""
        self._command, self._premium = power, clip(premium, -LARGEST, LARGEST)
        if power is None or not self._scale:
            self.target = self.set_point
        else:
            self.target = clip(power * self._scale, self.low, self.high)

    def earning(self, power: float) -> float:
        """What its price law owes for an hour at this power: the premium on its change."""
        return max(self._premium * (power - self.set_point), 0.0)

    def assign(self, interval: int, power: float) -> None:
        super().assign(interval, power)
        self.command(self._command, self._premium)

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
        self.is_renewable = True
        self.profile = data.available
        self._current = Lag(data.inverter.lag, step)

    @property
    def power(self) -> float:
        return self._current.state

    @property
    def curtailed(self) -> float:
        """How far its controller holds it below its set-point."""
        return 0.0 if self.tripped else max(self.set_point - self.power, 0.0)

    def limits(self, interval: int) -> tuple[float, float]:
        return 0.0, value_at(self.profile, interval)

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

    def earning(self, power: float) -> float:
        """What has tripped earns nothing."""
        return super().earning(self.set_point - self.curtailed if self.connected < 1 else power)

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

    It stops at once when its charge reaches a bound.
    """

    def __init__(self, data: BatteryData, step: float) -> None:
        super().__init__()
        inverter, rating = data.inverter, data.max_discharge
        self.soc = data.soc
        self._range = -data.max_charge, data.max_discharge
        self.store = data.store
        self._hours = step / 3600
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
        if (store := self.store) is None:
            return self._output.step(self._current.step(self._order.step(self.target)))
        order = self._order.step(self._within_charge(self.target))
        power = self._output.step(self._current.step(order))
        before = self.soc
        self.soc -= store.drain(power, self._hours)
        if store.soc_min <= self.soc <= store.soc_max:
            return power
        self.soc = store.after(before, power, self._hours)
        if (possible := clip(power, *store.limits(before, self._hours))) != power:
            self._rest_at(0.0)
        return possible

    def _within_charge(self, power: float) -> float:
        if (store := self.store) is None:
            return power
        spent = self.soc <= store.soc_min if power > 0 else self.soc >= store.soc_max
        return 0.0 if spent else power

    def _rest_at(self, power: float) -> None:
        self._order.state = self._current.state = self._output.state = power
