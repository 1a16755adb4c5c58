"""Rotating machines and their governors."""

from minga_model.actuals import Actual
from minga_model.bounds import clip
from minga_model.dynamics.governors import Degov1, Ieeeg1
from minga_model.dynamics.machine import Machine
from minga_model.equipment import GeneratorData
from minga_model.profiles import value_at
from minga_plant.blocks import Lag, LeadLag, RampedLag
from minga_plant.diesel import DieselEngine
from minga_plant.units import IDLE, GridFormer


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

    def confine(self, low: float, high: float) -> None:
        """Set the valve's limits."""
        self.valve.confine(low, high)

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


def _prime_mover(machine: Machine, step: float) -> SteamTurbine | DieselEngine | None:
    if isinstance(machine.governor, Degov1):
        return DieselEngine(machine.governor, step)
    return SteamTurbine(machine.governor, step) if machine.governor else None


class SynchronousMachine(GridFormer):
    """A generator with inertia, which counts only while it is `running`. `power` is mechanical."""

    def __init__(self, data: GeneratorData, machine: Machine, step: float) -> None:
        super().__init__()
        self.rating, self.tripping = machine.rating, machine.tripping
        self.kinetic_energy = machine.inertia * machine.rating
        self.stiffness = machine.rating * machine.governor.stiffness if machine.governor else 0.0
        self.weight = machine.rating * machine.participation if machine.follows_secondary else 0.0
        self.mover = _prime_mover(machine, step)
        diesel = machine.governor if isinstance(machine.governor, Degov1) else None
        self.is_isochronous = diesel is not None and not diesel.stiffness
        self._droops_torque = diesel is not None and diesel.feedback == "throttle"
        self.profile, self._stops_when_idle = data.max, machine.when_idle == "stops"
        self._by_relay = False
        self.is_renewable = data.is_renewable

    @property
    def power(self) -> float:
        if self.tripped or self.stopped:
            return 0.0
        return self.mover.power * self.rating if self.mover else self._reference

    def limits(self, interval: int) -> tuple[float, float]:
        """The governor's travel, and no more than the generator's `max`."""
        most = self._most(interval)
        if self.mover is None:
            return 0.0, most
        shut, wide_open = self.mover.travel
        return min(shut * self.rating, most), min(wide_open * self.rating, most)

    def assign(self, interval: int, power: float) -> None:
        """One that its schedule starts is taken to have been run up to its set-point in time."""
        was_stopped = self.stopped
        super().assign(interval, power)
        if self.mover:
            self.mover.confine(self.low / self.rating, self.high / self.rating)
        if was_stopped:
            self.settle()

    def _stops(self, interval: int, power: float) -> bool:
        """A plan's word wins over `when_idle`."""
        is_idle = self._stops_when_idle and power < IDLE * self.rating
        return not self._most(interval) or (is_idle if self.on is None else not self.on)

    def _most(self, interval: int) -> float:
        forecast = value_at(self.profile, interval)
        return self.actual.at(interval, forecast) if self.actual and forecast else forecast

    def _realise(self, actual: Actual, interval: int) -> None:
        """It keeps its set-point as far as the river allows, which its `limits` have seen to."""

    def power_at_rest(self, reference: float, overspeed: float) -> float:
        """Where its governor settles at a lasting per-unit speed above nominal, within limits."""
        power = reference - self.stiffness * overspeed
        if self._droops_torque and not self.is_isochronous:
            power *= 1 + overspeed
        return clip(power, self.low, self.high)

    def settle(self) -> None:
        if self.mover:
            self.mover.settle(self._reference / self.rating)

    def trip(self) -> None:
        self.tripped, self._by_relay = True, False

    def trip_by_relay(self) -> None:
        self.tripped = self._by_relay = True

    def restore(self) -> None:
        """Synchronise at least power, and let the governor take up the load."""
        if self.tripped and self.mover:
            self.mover.settle(self.low / self.rating)
        self.tripped = self._by_relay = False

    def reset_protection(self) -> None:
        if self._by_relay:
            self.restore()

    def step(self, overspeed: float) -> float:
        """The mean mechanical power over one step, at a per-unit speed above nominal."""
        if self.mover is None:
            return self._reference
        return self.rating * self.mover.step(self._reference / self.rating, overspeed)
