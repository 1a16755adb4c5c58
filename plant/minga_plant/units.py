"""What every device in the plant shares, and the devices that have no dynamics."""

from minga_agent.devices import value_at
from minga_plant.blocks import clip
from minga_plant.equipment import GeneratorData, LoadData


class Unit:
    """A device on the bus. Injection is positive, and it is not connected until it is assigned."""

    def __init__(self) -> None:
        self.low = self.high = self.set_point = 0.0
        self.assigned = self.tripped = False

    @property
    def running(self) -> bool:
        return self.assigned and not self.tripped

    @property
    def power(self) -> float:
        """What it gives now."""
        return 0.0 if self.tripped else self.set_point

    def limits(self, interval: int) -> tuple[float, float]:
        """Its least and greatest power in an interval."""
        raise NotImplementedError

    def assign(self, interval: int, power: float) -> None:
        """Take an interval's limits, and a set-point as near `power` as they allow."""
        self.assigned = True
        self.low, self.high = self.limits(interval)
        self.set_point = clip(power, self.low, self.high)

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


class SteadyGenerator(Unit):
    """A generator with no machine: it holds its set-point."""

    def __init__(self, data: GeneratorData) -> None:
        super().__init__()
        self._max = data.max

    def limits(self, interval: int) -> tuple[float, float]:
        return 0.0, value_at(self._max, interval)


class ConstantPowerLoad(Unit):
    """Draws its set-point and the sum of the events' changes, if positive, less what is shed."""

    def __init__(self, data: LoadData) -> None:
        super().__init__()
        self._max = data.max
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
        return -value_at(self._max, interval), 0.0

    def restore(self) -> None:
        """Reconnect, and undo every change."""
        super().restore()
        self.change = 0.0
