"""Rotating machines and their governors."""

from minga_agent.devices import value_at
from minga_plant.blocks import Lag, LeadLag, RampedLag, clip
from minga_plant.equipment import GeneratorData
from minga_plant.settings import Ieeeg1, Machine
from minga_plant.units import Unit


class SteamTurbine:
    """IEEEG1, in per unit: governor, valve, then the steam's stages in cascade."""

    def __init__(self, settings: Ieeeg1, step: float) -> None:
        self.travel = settings.min_position, settings.max_position
        self.valve = RampedLag(
            settings.servo, step, rise=settings.opening_rate, fall=settings.closing_rate
        )
        self._gain = settings.gain
        self._governor = LeadLag(settings.lead, settings.lag, step)
        whole = sum(settings.shares)
        self._stages = [
            (Lag(time_constant, step), share / whole)
            for time_constant, share in zip(settings.stages, settings.shares, strict=True)
        ]

    @property
    def power(self) -> float:
        return sum(stage.state * share for stage, share in self._stages)

    def settle(self, power: float) -> None:
        """Jump to equilibrium at nominal speed."""
        self._governor.reset()
        self.valve.state = power
        for stage, _ in self._stages:
            stage.state = power

    def step(self, reference: float, overspeed: float) -> float:
        """The mean mechanical power over one step."""
        flow = self.valve.step(reference - self._gain * self._governor.step(overspeed))
        power = 0.0
        for stage, share in self._stages:
            flow = stage.step(flow)
            power += share * flow
        return power


class SynchronousMachine(Unit):
    """A generator with inertia. Its `power` is mechanical."""

    def __init__(self, data: GeneratorData, machine: Machine, step: float) -> None:
        super().__init__()
        self.rating = machine.rating
        self.kinetic_energy = machine.inertia * machine.rating
        self._max = data.max
        self._turbine = SteamTurbine(machine.governor, step) if machine.governor else None
        self._reference = 0.0

    @property
    def power(self) -> float:
        if self.tripped:
            return 0.0
        return self._turbine.power * self.rating if self._turbine else self._reference

    def limits(self, interval: int) -> tuple[float, float]:
        """The valve's travel, and no more than the generator's `max`."""
        most = value_at(self._max, interval)
        if self._turbine is None:
            return 0.0, most
        shut, wide_open = self._turbine.travel
        return min(shut * self.rating, most), min(wide_open * self.rating, most)

    def assign(self, interval: int, power: float) -> None:
        super().assign(interval, power)
        self.trim(0.0)
        if self._turbine:
            self._turbine.valve.confine(self.low / self.rating, self.high / self.rating)

    def trim(self, power: float) -> None:
        """Aim this much above the set-point, as far as the limits allow."""
        self._reference = clip(self.set_point + power, self.low, self.high)

    def settle(self) -> None:
        if self._turbine:
            self._turbine.settle(self._reference / self.rating)

    def restore(self) -> None:
        """Synchronise at least power, and let the governor take up the load."""
        if self.tripped and self._turbine:
            self._turbine.settle(self.low / self.rating)
        super().restore()

    def step(self, overspeed: float) -> float:
        """The mean mechanical power over one step, at a per-unit speed above nominal."""
        if self._turbine is None:
            return self._reference
        return self.rating * self._turbine.step(self._reference / self.rating, overspeed)
