"""What every device in the plant shares, and the devices that have no dynamics."""

from minga_broker.messages.field import SetPoints
from minga_broker.schema import LARGEST
from minga_model.actuals import Actual
from minga_model.bounds import clip
from minga_model.equipment import GeneratorData, LoadData
from minga_model.profiles import PowerProfile, value_at

IDLE = 1e-3
"""A set-point below this part of the rating counts as 0, since a market leaves small residuals."""
DUMPING_FREQUENCY = 0.01
"""Per-unit frequency above nominal at which dump loads take up a surplus."""


class Unit:
    """A device on the bus. Injection is positive, and it is not connected until it is assigned."""

    draws = False

    def __init__(self) -> None:
        self.low = self.high = self.set_point = 0.0
        self.assigned = self.tripped = False
        self.on: bool | None = None  # where a plan switches it
        self.stopped = False  # by its schedule
        self.is_renewable = False  # so that what it leaves unused is curtailed
        self.profile: PowerProfile = 0.0  # what limits it in each interval
        self.actual: Actual | None = None  # without one, the forecast comes true
        self.withheld = 0.0  # shed or spilled by the market
        self._scale = 1.0  # actual over forecast

    @property
    def running(self) -> bool:
        return self.assigned and not self.tripped and not self.stopped

    @property
    def power(self) -> float:
        """What it gives now."""
        return 0.0 if self.tripped else self.set_point

    def limits(self, interval: int) -> tuple[float, float]:
        """Its least and greatest power in an interval, if it runs."""
        raise NotImplementedError

    def assign(self, interval: int, power: float) -> None:
        """Take an interval's limits, and a set-point as near `power` as they allow."""
        self.assigned, self.stopped = True, self._stops(interval, power)
        self.low, self.high = (0.0, 0.0) if self.stopped else self.limits(interval)
        self.set_point = clip(power, self.low, self.high)
        if self.actual is not None and not self.stopped:
            self._realise(self.actual, interval)

    def take(self, name: str, point: SetPoints) -> None:
        """Take its part of its owner's set-points."""
        self.on = point.on.get(name)
        self.assign(point.interval, point.powers.get(name, 0.0))
        self.withheld = clip(point.withheld.get(name, 0.0), 0.0, LARGEST) * self._scale

    def _stops(self, interval: int, power: float) -> bool:
        return self.on is False

    def _realise(self, actual: Actual, interval: int) -> None:
        """A load keeps its share of its demand. PV loses first the sun that it had curtailed."""
        forecast, agreed = self.high - self.low, abs(self.set_point)
        power = actual.at(interval, forecast)
        taken = power * (agreed / forecast) if forecast else power
        if self.draws:
            self.low, self.set_point = -power, -taken
        else:
            self.high, self.set_point = power, max(taken, min(agreed, power))
        if agreed:
            self._scale = abs(self.set_point) / agreed
        else:
            self._scale = power / forecast if forecast else 0.0

    def settle(self) -> None:
        """Jump to equilibrium at the set-point."""

    def trip(self) -> None:
        self.tripped = True

    def restore(self) -> None:
        """Reconnect, if tripped, and undo what relays did."""
        self.tripped = False
        self.reset_protection()

    def reset_protection(self) -> None:
        """Undo what relays did."""


class GridFormer(Unit):
    """A device that sets the frequency while it is `running`."""

    def __init__(self) -> None:
        super().__init__()
        self.rating = self.kinetic_energy = 0.0
        self.stiffness = 0.0  # power for each per-unit frequency, in the steady state
        self.weight = 0.0  # in secondary control
        self._base = self._reference = 0.0  # without and with secondary control

    def assign(self, interval: int, power: float) -> None:
        super().assign(interval, power)
        self.trim(0.0)

    def trim(self, power: float) -> None:
        """Aim this much above the set-point, as far as the limits allow."""
        self._base = self._reference = clip(self.set_point + power, self.low, self.high)

    def room(self, direction: float) -> float:
        """How far secondary control may move it: up if `direction` is positive, else down."""
        return self.high - self._base if direction > 0 else self._base - self.low

    def regulate(self, power: float) -> None:
        """Take secondary control's correction, which is within its `room`."""
        self._reference = self._base + power


class SteadyGenerator(Unit):
    """A generator with no machine: it holds its set-point."""

    def __init__(self, data: GeneratorData) -> None:
        super().__init__()
        self.profile, self.is_renewable = data.max, data.is_renewable

    @property
    def is_busy(self) -> bool:
        return self.on or self.set_point > IDLE * self.high

    def limits(self, interval: int) -> tuple[float, float]:
        return 0.0, value_at(self.profile, interval)


class Ballast(Unit):
    """A dump load. It gives way to hold the nominal frequency, and draws more at a high one."""

    def __init__(self, data: LoadData) -> None:
        super().__init__()
        self.profile = data.max
        self.flow = 0.0

    @property
    def power(self) -> float:
        return self.flow if self.running else 0.0

    def limits(self, interval: int) -> tuple[float, float]:
        return -value_at(self.profile, interval), 0.0

    def settle(self) -> None:
        self.flow = self.set_point


class ConstantPowerLoad(Unit):
    """Draws its set-point and the sum of the events' changes, if positive, less what is shed."""

    draws = True

    def __init__(self, data: LoadData) -> None:
        super().__init__()
        self.profile, self.priority = data.max, data.priority
        self.change = 0.0
        self.stages: set[int] = set()  # of load shedding, that hold part of it off
        self._served = 1.0

    @property
    def demand(self) -> float:
        """What it would draw with nothing shed, given positive."""
        return 0.0 if self.tripped else max(self.change - self.set_point, 0.0)

    @property
    def shed(self) -> float:
        return self.demand * (1 - self._served)

    @property
    def power(self) -> float:
        return 0.0 if self.tripped else min(self.set_point - self.change, 0.0) * self._served

    def shed_by(self, stage: int, share: float) -> float:
        """Cut a share of the demand, unless this stage already has. Returns the power cut."""
        if stage in self.stages or not self.running:
            return 0.0
        self.stages.add(stage)
        share = min(share, self._served)
        self._served -= share
        return self.demand * share

    def reset_protection(self) -> None:
        self.stages.clear()
        self._served = 1.0

    def limits(self, interval: int) -> tuple[float, float]:
        return -value_at(self.profile, interval), 0.0

    def restore(self) -> None:
        """Reconnect, and undo every change."""
        super().restore()
        self.change = 0.0
