"""The same under a lookahead: plans start from the readings, and go round what is out."""

import math
from collections.abc import Mapping, Sequence

from minga_agent.market.lookahead import replan_steps
from minga_agent.plan_mailbox import PlanRequest
from minga_agent.trading.looking_ahead import LookingAhead
from minga_agent.trading.measuring.mechanism import Measuring
from minga_broker.messages.records import Entry, Planned
from minga_model.bounds import clip
from minga_model.devices.forecast import Forecast

FIRST_READINGS = 10.0
"""Seconds for which the first plan waits for every device to answer."""
ASTRAY = 0.25
"""Of a device's greatest power. One that is so far from what the plan took calls for a new plan."""
SOONEST = 0.25
"""Of `replan`. A younger plan is not given up for that, so clouds cannot keep the planner busy."""


class MeasuringAhead(Measuring, LookingAhead):
    _first_look: float | None = None

    def observe(self, now: float) -> Sequence[Entry]:
        self._first_look = min(self._first_look or now, now)
        self._timetable.next_starts = self._next_starts(self._plan, now) if self._plan else {}
        return super().observe(now)

    def prepare(self, interval: int) -> Sequence[Entry]:
        real = self._real
        if not real.have_answered and real.now < (self._first_look or math.inf) + FIRST_READINGS:
            return []
        return super().prepare(interval)

    @property
    def _out_of_plan(self) -> frozenset[str]:
        """An inverter that is out in the dark is expected back with the sun."""
        real = self._real
        asleep = (it for it in real.may_sleep if self._forecasts.is_dark(it, real.now))
        return super()._out_of_plan | real.out.difference(asleep)

    @property
    def _kept(self) -> Mapping[str, bool]:
        """A unit that is back, and runs, is not stopped by a plan that was made without it."""
        back = (it for it in self._real.starts if it in self._tripped_in_plan)
        return {name: True for name in back if self._real.runs(name)}

    def _request(self, interval: int, absent: tuple[str, ...]) -> PlanRequest:
        self._stand_at(interval)
        request, real = super()._request(interval, absent), self._real
        socs = dict(request.socs)
        for name in real.charges:  # a plan has no answer from outside the bounds
            if store := real.devices[name].store:
                socs[name] = clip(self._operation.fleet.socs[name], store.soc_min, store.soc_max)
        expected = self._forecasts.corrected(range(interval, interval + request.steps))
        fixed = {name: self._fixed_powers(name, request) for name in request.tripped & real.out}
        waits = {name: self._steps_to_start(name, interval) for name in real.cold(interval)}
        return request._replace(socs=socs, expected=expected, fixed=fixed, waits=waits)

    def _fixed_powers(self, name: str, request: PlanRequest) -> Sequence[float]:
        """In manual it goes on as it does, as far as its charge or the weather allows."""
        device, power = self._real.devices[name], self._real.in_manual.get(name, 0.0)
        if isinstance(device, Forecast):
            intervals = range(request.interval, request.interval + request.steps)
            return [min(power, self._forecasts.power(name, it)) for it in intervals]
        if (store := device.store) is None:
            return [power] * request.steps
        powers, soc, hours = [], self._operation.fleet.socs[name], self._schedule.length / 3600
        for _ in range(request.steps):
            powers.append(clip(power, *store.limits(soc, hours)))
            soc = store.after(soc, powers[-1], hours)
        return powers

    def _steps_to_start(self, name: str, interval: int) -> int:
        """A unit that is on has been ordered to start, and a plan must not take it for stopped."""
        if self._operation.switches.states(interval)[name].on:
            return 0
        late = self._real.starts[name].ready_at - self._schedule.start(interval)
        return max(math.ceil(late / self._schedule.length), 0)

    def _surprise(self, plan: Planned, interval: int) -> str | None:
        asked, age = self._request_in_plan, interval - plan.interval
        if asked is not None and age >= SOONEST * replan_steps(self._market):
            for name, (taken, known) in self._against(asked, interval).items():
                if abs(known - taken) > ASTRAY * max(
                    self._devices[name].largest_power, taken, known
                ):
                    return f"The readings of {name} are far from what the plan expects."
        return super()._surprise(plan, interval)

    def _against(self, asked: PlanRequest, interval: int) -> Mapping[str, tuple[float, float]]:
        """By device, the power that a plan took for this interval, and that expected now."""
        powers = {
            name: (device.forecast_at(interval), self._forecasts.power(name, interval))
            for name, device in asked.expected.items()
            if isinstance(device, Forecast) and name not in asked.fixed
        }
        manual = self._real.in_manual
        return powers | {name: (it[0], manual.get(name, 0.0)) for name, it in asked.fixed.items()}

    def _next_starts(self, plan: Planned, now: float) -> dict[str, float]:
        """Those that lie beyond what is agreed, which the site could not know in time."""
        following = max(max(self._outcomes, default=0) + 1, self._schedule.next_to_start(now))
        starts, usable = {}, self._real.starts.keys() - self._real.out
        for unit in (it for it in plan.devices if it.device in usable):
            planned = enumerate(unit.on or (), plan.interval)
            if first := next((at for at, on in planned if on and at >= following), None):
                before = self._timetable.get(first - 1)
                if not (before and before.on.get(unit.device)):
                    starts[unit.device] = self._schedule.start(first)
        return starts
