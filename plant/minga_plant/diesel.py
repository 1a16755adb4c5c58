"""A diesel engine and its governor."""

from minga_model.bounds import clip
from minga_model.dynamics.governors import Degov1
from minga_plant.blocks import Delay, Lag, LeadLag, SecondOrder

LONGEST_STEP = 0.005
"""Its loops are too quick for a longer step of integration."""


class DieselEngine:
    """DEGOV1, in per unit: control box, actuator, the engine's dead time, then torque × speed.

    The box's input is droop·(reference − feedback) − overspeed. The actuator's integrator comes
    last and holds the throttle's limits, so that nothing winds up.
    """

    def __init__(self, settings: Degov1, step: float) -> None:
        self.travel = self._low, self._high = settings.min_torque, settings.max_torque
        self.is_metered = settings.feedback == "power"
        self._droop, self._gain = settings.droop, settings.gain * step
        self._box = SecondOrder(
            settings.control_lead, settings.control_lag, settings.control_second_lag, step
        )
        self._lead_lag = LeadLag(settings.actuator_lead, settings.actuator_lag, step)
        self._lag = Lag(settings.actuator_second_lag, step)
        self._engine = Delay(settings.delay, step)
        self._meter = Lag(settings.power_lag, step)
        self.power = self._throttle = 0.0
        self._feedback = 0.0  # as expected halfway through the next step

    def confine(self, low: float, high: float) -> None:
        """Set the throttle's limits."""
        self._low, self._high = low, high
        self._throttle = clip(self._throttle, low, high)

    def settle(self, power: float) -> None:
        """Jump to equilibrium at nominal speed."""
        self._box.reset()
        self._lead_lag.reset()
        self._lag.state = 0.0
        self._engine.fill(power)
        self.power = self._throttle = self._feedback = self._meter.state = power

    def step(self, reference: float, overspeed: float) -> float:
        """The mean mechanical power over one step."""
        error = self._droop * (reference - self._feedback) - overspeed
        travel = self._gain * self._lag.step(self._lead_lag.step(self._box.step(error)))
        start = self._throttle
        self._throttle = end = clip(start + travel, self._low, self._high)
        if not self.is_metered:
            self._feedback = end + (end - start) / 2
        self.power = self._engine.step((start + end) / 2) * (1 + overspeed)
        return self.power

    def meter(self, accelerating: float) -> None:
        """Measure the last step's electrical power: the mechanical, less what the rotor took."""
        start = self._meter.state
        self._meter.step(self.power - accelerating)
        self._feedback = self._meter.state + (self._meter.state - start) / 2
