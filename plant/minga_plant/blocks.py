"""The blocks that machines and inverters are built from.

`step` takes the input's mean over one step and returns the output's mean over it. A lag is
solved exactly for that input, so it is stable at any step, a cascade of lags is accurate to
second order, and no energy is lost between blocks. A time constant of 0 passes the input on.
"""

import math
from collections import deque

from minga_model.bounds import clip


def mean_position(spans: float) -> float:
    """Where a lag's mean over so many time constants lies, from its start (0) to its end (1)."""
    if spans < 1e-6:  # the general form cancels
        return 0.5
    return -1 / math.expm1(-spans) - 1 / spans


class Lag:
    """T·dx/dt = u − x. In equilibrium x = u."""

    __slots__ = ("_left", "_weight", "state")

    def __init__(self, time_constant: float, step: float) -> None:
        self.state = 0.0
        spans = step / time_constant if time_constant else math.inf
        self._left = math.exp(-spans)  # of the gap to the input, after a step
        self._weight = mean_position(spans)

    def step(self, target: float) -> float:
        start = self.state
        self.state = end = target + (start - target) * self._left
        return start + (end - start) * self._weight

    def step_within(self, target: float, low: float, high: float) -> float:
        """Step, but end between `low` and `high`. A state that is held back does not wind up."""
        start = self.state
        end = target + (start - target) * self._left
        self.state = end = low if end < low else high if end > high else end
        return start + (end - start) * self._weight


class LeadLag:
    """y = (1 + lead·s)/(1 + lag·s)·u. In equilibrium u = 0."""

    __slots__ = ("_direct", "_lag")

    def __init__(self, lead: float, lag: float, step: float) -> None:
        self._lag = Lag(lag, step)
        self._direct = lead / lag if lag else 1.0

    def reset(self) -> None:
        self._lag.state = 0.0

    def step(self, signal: float) -> float:
        lagged = self._lag.step(signal)
        return lagged + self._direct * (signal - lagged)


class SecondOrder:
    """y = (1 + lead·s)/(1 + lag·s + lag·second_lag·s²)·u. In equilibrium u = 0.

    Its poles may be complex, so it takes the implicit midpoint rule, also stable at any step.
    """

    __slots__ = ("_divisor", "_lead", "_mass", "_rate", "_state", "_step")

    def __init__(self, lead: float, lag: float, second_lag: float, step: float) -> None:
        self._lead, self._step = lead, step
        self._mass = 2 * lag * second_lag / step
        self._divisor = self._mass + lag + step / 2
        self._state = self._rate = 0.0

    def reset(self) -> None:
        self._state = self._rate = 0.0

    def step(self, signal: float) -> float:
        start = self._state
        rate = (signal - start + self._mass * self._rate) / self._divisor
        self._state, self._rate = start + rate * self._step, 2 * rate - self._rate
        return start + rate * (self._step / 2 + self._lead)


class Delay:
    """y(t) = u(t − delay), interpolated where the delay is no whole number of steps."""

    __slots__ = ("_fraction", "_past")

    def __init__(self, delay: float, step: float) -> None:
        steps, self._fraction = divmod(delay / step, 1)
        self._past = deque([0.0] * (int(steps) + 1))

    def fill(self, signal: float) -> None:
        """Take it that the input has always been this."""
        self._past = deque([signal] * len(self._past))

    def step(self, signal: float) -> float:
        self._past.append(signal)
        older, newer = self._past.popleft(), self._past[0]
        return newer + (older - newer) * self._fraction


class RampedLag(Lag):
    """A lag with −fall ≤ dx/dt ≤ rise, and with x held from `low` to `high` without wind-up."""

    __slots__ = ("_fall", "_rise", "high", "low")

    def __init__(self, time_constant: float, step: float, *, rise: float, fall: float) -> None:
        super().__init__(time_constant, step)
        self._rise, self._fall = rise * step, fall * step
        self.low, self.high = -math.inf, math.inf

    def confine(self, low: float, high: float) -> None:
        """Set the limits of the state."""
        self.low, self.high = low, high
        self.state = clip(self.state, low, high)

    def step(self, target: float) -> float:
        low, high = self.state - self._fall, self.state + self._rise
        return self.step_within(
            target, low if low > self.low else self.low, high if high < self.high else self.high
        )


class GrowthLimitedLag(Lag):
    """A lag with d|x|/dt ≤ growth. Towards 0 it moves freely."""

    __slots__ = ("_growth",)

    def __init__(self, time_constant: float, step: float, *, growth: float) -> None:
        super().__init__(time_constant, step)
        self._growth = growth * step

    def step(self, target: float) -> float:
        if self.state > 0:
            return self.step_within(target, -self._growth, self.state + self._growth)
        return self.step_within(target, self.state - self._growth, self._growth)
