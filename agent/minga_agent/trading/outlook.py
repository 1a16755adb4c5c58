"""Sums up a live participant's plan for its status: what lies ahead, and how it was followed."""

from collections.abc import Mapping, Sequence

from minga_agent.market.schedule import Schedule
from minga_agent.trading.operation import OUTCOMES_AHEAD
from minga_broker.messages.field import Meters
from minga_broker.messages.outlook import STEPS_AHEAD, DeviceOutlook, Outlook
from minga_broker.messages.records import DevicePlan, IntervalEnded, Planned


class PlanWatch:
    """Keeps the last few outcomes, each with the plan that it followed."""

    def __init__(self, schedule: Schedule, is_metered: bool) -> None:
        self._schedule, self._is_metered = schedule, is_metered
        self._outcomes: dict[int, IntervalEnded] = {}
        self._followed: dict[int, Planned | None] = {}
        self._meters: Meters | None = None

    def note(self, outcome: IntervalEnded, plan: Planned | None) -> None:
        self._outcomes[outcome.interval], self._followed[outcome.interval] = outcome, plan
        if len(self._outcomes) > OUTCOMES_AHEAD + 1:
            oldest = min(self._outcomes)
            del self._outcomes[oldest], self._followed[oldest]

    def read(self, meters: Meters) -> None:
        self._meters = meters

    def outlook(self, plan: Planned | None, now: float) -> Outlook | None:
        """`plan` is the newest. There is nothing to tell before the first outcome."""
        if not self._outcomes:
            return None
        last = self._outcomes[max(self._outcomes)]
        running = min(
            max(self._schedule.next_to_start(now) - 1, min(self._outcomes)), last.interval
        )
        compared, actual = self._actual(running, now)
        devices = [
            self._device(point.device, plan, running, compared, actual) for point in last.devices
        ]
        compared_at = None if compared is None else self._schedule.start(compared)
        outlook = Outlook(last.plan or "none", compared_at, devices)
        if plan is not None and running < plan.end:
            outlook.made, outlook.until = plan.made, self._schedule.start(plan.end)
            outlook.rounds, outlook.seconds, outlook.short = plan.rounds, plan.seconds, plan.short
        return outlook

    def _actual(self, running: int, now: float) -> tuple[int | None, dict[str, float]]:
        """The latest interval whose real powers are known, and those powers."""
        known = self._meters if self._is_metered else self._outcomes.get(running)
        if known is None or now < self._schedule.start(known.interval):
            return None, {}
        return known.interval, {point.device: point.power for point in known.devices}

    def _device(
        self,
        name: str,
        plan: Planned | None,
        running: int,
        compared: int | None,
        actual: Mapping[str, float],
    ) -> DeviceOutlook:
        ahead = [self._planned(name, plan, max(self._outcomes) + each) for each in STEPS_AHEAD]
        then, step = self._planned(name, None, -1 if compared is None else compared)
        on, switch = self._next_switch(name, plan, running)
        return DeviceOutlook(
            name,
            on,
            switches_at=None if switch is None else self._schedule.start(switch),
            planned=then.power[step] if then else None,
            actual=actual.get(name),
            powers=[it.power[at] if it else None for it, at in ahead],
            socs=[it.soc[at] if it and it.soc else None for it, at in ahead],
        )

    def _planned(
        self, name: str, newest: Planned | None, interval: int
    ) -> tuple[DevicePlan | None, int]:
        """A device's part of the plan that an interval followed or will follow, and its step."""
        plan = self._followed.get(interval, newest)
        if plan is None or not plan.covers(interval):
            return None, 0
        return next(
            (it for it in plan.devices if it.device == name), None
        ), interval - plan.interval

    def _next_switch(
        self, name: str, plan: Planned | None, running: int
    ) -> tuple[bool | None, int | None]:
        """Whether a unit is on, and the first interval in which that changes."""
        states = {
            interval: point.on
            for interval, outcome in self._outcomes.items()
            for point in outcome.devices
            if point.device == name and interval >= running
        }
        following = max(self._outcomes) + 1
        unit, step = self._planned(name, plan, following)
        later: Sequence[bool] = unit.on[step:] if unit and unit.on else ()
        states |= dict(enumerate(later, following))
        on = states[min(states)]
        return on, next((interval for interval, state in states.items() if state != on), None)
