"""The peer-to-peer market under a lookahead: it asks for plans, and bids by the newest one.

Invariants:
- A plan is followed only from an interval that has not opened, and goes into the journal first.
- The last plan stands until it runs out, or a newer one is agreed.
- While the network's owner is away, no plan is made until the last that it took part in runs out.
- An outcome calls its plan current only if this participant has no reason to want a new one.
- Live, nothing here waits for the planner.
"""

import math
from collections.abc import Mapping, Sequence

from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.market.config import AgentConfig
from minga_agent.market.lookahead import plan_steps, replan_steps
from minga_agent.market.schedule import Schedule
from minga_agent.plan_mailbox import PlanAnswer, PlanRequest
from minga_agent.timetable import Timetable
from minga_agent.trading.bidding import Bidding
from minga_agent.trading.mechanism import PeerToPeer
from minga_agent.trading.outlook import PlanWatch
from minga_agent.trading.plan_follower import PlanFollower, Standing
from minga_broker.core import NETWORK
from minga_broker.messages.field import Meters
from minga_broker.messages.outlook import Outlook
from minga_broker.messages.records import DevicePlan, Entry, IntervalEnded, Planned
from minga_model.devices.base import Device
from minga_model.following import LEEWAY

DRIFT = 0.15
"""Of a battery's capacity. A charge so far from the plan calls for a new one."""
WITHOUT_WIRES = (
    f"The plan was made without {NETWORK}, so it ignores the limits of the wires and their losses. "
    "Start the network's process, and a new plan follows."
)


class LookingAhead(PeerToPeer):
    def __init__(
        self,
        config: AgentConfig,
        schedule: Schedule,
        journal: Journal,
        timetable: Timetable,
        health: Health,
    ) -> None:
        super().__init__(config, schedule, journal, timetable, health)
        self._mailbox = timetable.plans
        self._devices, self._market = config.participant.devices, config.rules.market
        self._plan = journal.last_of(Planned)
        self._devices_in_plan: Mapping[str, Device] | None = self._devices
        self._request_in_plan: PlanRequest | None = None  # unless it comes from the journal
        self._rules_in_plan = config.rules.digest
        self._watch = PlanWatch(schedule, config.has_meters)
        self._last: IntervalEnded | None = None
        self._absent_since = 0
        self._asked = self._answered = -1
        self._metered_trips: frozenset[str] = frozenset()
        self._tripped_in_plan = self._metered_trips
        self._overdue: str | None = "It has just started."  # why the plan is not up to date

    @property
    def awaits_plan(self) -> bool:
        return self._answered < self._asked

    def reload(self, config: AgentConfig, interval: int) -> None:
        if config.rules.digest != self._config.rules.digest:
            self._asked = min(self._asked, interval - 1)  # it may have asked under the old roster
        super().reload(config, interval)
        self._devices = config.participant.devices

    def prepare(self, interval: int) -> Sequence[Entry]:
        plans = []
        while self._mailbox.answers:
            plans += self._take(self._mailbox.answers.popleft())
        last = self._last
        is_new = interval != self._asked and interval < self._end
        if is_new and (last is None or last.outcome != "held"):
            self._asked, members = interval, self._config.rules.members
            absent = (it for it in (last.absent if last else ()) if it in members)
            self._mailbox.requests.append(self._request(interval, tuple(absent)))
        return plans

    def _take_meters(self, meters: Meters) -> Sequence[Entry]:
        self._operation.switches.note_starts(meters.interval, meters.devices)
        units = self._operation.switches.states(meters.interval)
        tripped = frozenset(it.device for it in meters.devices if it.tripped)
        self._metered_trips = tripped.intersection(units)
        self._watch.read(meters)
        return super()._take_meters(meters)

    def outlook(self, now: float) -> Outlook | None:
        return self._watch.outlook(self._plan, now)

    @property
    def _outcomes_needed(self) -> int:
        """Enough to tell whether a unit has kept its least time."""
        terms = (it.switching for it in self._config.participant.devices.values())
        longest = max((max(it.min_up, it.min_down) for it in terms if it), default=0.0)
        return 2 + math.ceil(longest / self._config.rules.market.interval)

    @property
    def _end(self) -> float:
        return self._config.intervals or math.inf

    def _plan_for(self, interval: int) -> Planned | None:
        plan = self._plan
        return plan if plan and plan.covers(interval) else None

    @property
    def _tripped(self) -> frozenset[str]:
        """In a study, and from a plant of the first release, only the meters tell of a trip."""
        told = self._timetable.tripped
        return self._metered_trips if told is None else told

    @property
    def _out_of_plan(self) -> frozenset[str]:
        """Of the tripped devices, those that a plan does without."""
        return frozenset(it for it in self._tripped if self._devices[it].traits.is_generator)

    @property
    def _kept(self) -> Mapping[str, bool]:
        """The units that stay on or off, whatever the plan says."""
        return {}

    def _bid(self, interval: int) -> Bidding:
        fleet, config = self._operation.fleet, self._config
        units = self._operation.switches.states(interval)
        standing = Standing(
            fleet.bids(interval), units, dict(fleet.socs), self._tripped, self._kept
        )
        plan = self._plan_for(interval)
        return PlanFollower(fleet.devices, config.rules, plan, interval, standing, config.reserve)

    def _note(self, outcome: IntervalEnded) -> None:
        outcome.plan = "none"
        if plan := self._plan_for(outcome.interval):
            is_old = self._overdue or self._why_replan(outcome.interval, outcome.absent)
            outcome.plan = "kept" if is_old else "current"
            outcome.plan_from = plan.interval
            step = outcome.interval - plan.interval
            outcome.reserve_up_price = plan.reserve_up_prices[step]
            outcome.reserve_down_price = plan.reserve_down_prices[step]
        if self._last is None or self._last.absent != outcome.absent:
            self._absent_since = outcome.interval
        self._last = outcome
        self._watch.note(outcome, plan)

    def _take(self, answer: PlanAnswer) -> list[Planned]:
        if (interval := answer.request.interval) > self._asked:  # by a clock that was ahead
            return []
        self._answered = max(self._answered, interval)
        if answer.failure:
            self._overdue = "The last attempt failed."
            self._health.counts["plans_failed"] += 1
            stands = "The last plan stands." if self._plan_for(interval) else "All units run."
            self._health.report("plan", "the lookahead", f"{answer.failure} {stands}")
        if answer.plan is None:
            return []
        self._health.counts["plans_made"] += 1
        self._health.resolve("plan", "the lookahead")
        if NETWORK in answer.plan.absent:
            self._health.report("plan", NETWORK, WITHOUT_WIRES)
        else:
            self._health.resolve("plan", NETWORK)
        self._plan, self._overdue, self._request_in_plan = answer.plan, None, answer.request
        self._tripped_in_plan = answer.request.tripped
        self._devices_in_plan = answer.request.devices
        self._rules_in_plan = (answer.request.rules or self._config.rules).digest
        return [answer.plan]

    def _request(self, interval: int, absent: tuple[str, ...]) -> PlanRequest:
        self._overdue = self._overdue or self._why_replan(interval, absent)
        fleet, roles = self._operation.fleet, self._config.rules.roles
        # Demand is still there while its owner is away, and a plan without it would stop units.
        is_brief = interval - self._absent_since <= replan_steps(self._market)
        lacks_demand = is_brief and any(roles[it] != "seller" for it in absent if it != NETWORK)
        must_wait = lacks_demand or (NETWORK in absent and self._has_plan_on_wires(interval))
        return PlanRequest(
            interval,
            steps=int(min(plan_steps(self._market), self._end - interval)),
            absent=absent,
            reason=None if must_wait else self._overdue,
            units=self._operation.switches.states(interval),
            socs=dict(fleet.socs) if fleet.has_run else {},
            tripped=self._out_of_plan,
            devices=self._devices,
            rules=self._config.rules,
            terminals=self._config.participant.terminals,
        )

    def _has_plan_on_wires(self, interval: int) -> bool:
        """A plan that knew the wires is safer than a newer one that does not, while it lasts."""
        plan = self._plan_for(interval)
        return plan is not None and NETWORK not in plan.absent

    def _why_replan(self, interval: int, absent: tuple[str, ...]) -> str | None:
        if (plan := self._plan_for(interval)) is None:
            return "There is no plan."
        if self._devices is not self._devices_in_plan:
            return "It has new prices or forecasts."
        if self._rules_in_plan != self._config.rules.digest:
            return "The roster has changed."
        if absent != plan.absent:
            return "Someone has left or come back."
        if name := min(self._out_of_plan ^ self._tripped_in_plan, default=None):
            return f"{name} has tripped." if name in self._tripped else f"{name} is back."
        if interval - plan.interval >= replan_steps(self._market) and plan.end < self._end:
            return "It is due."
        return self._surprise(plan, interval) if interval > plan.interval else None

    def _surprise(self, plan: Planned, interval: int) -> str | None:
        units, socs = self._operation.switches.states(interval), self._operation.fleet.socs
        before = interval - 1 - plan.interval
        for it in plan.devices:
            if it.device in self._tripped_in_plan and self._devices[it.device].connection:
                continue
            if it.on and it.device in units and units[it.device].on != it.on[before]:
                return f"{it.device} is {'off' if it.on[before] else 'on'}, against the plan."
            if (soc := socs.get(it.device)) is None:
                continue
            if it.soc and abs(soc - it.soc[before]) > DRIFT:
                return f"The charge of {it.device} has drifted."
            if not self._can_follow(it, before + 1, soc):
                return f"{it.device} lacks the charge for its planned power."
        return None

    def _can_follow(self, planned: DevicePlan, step: int, soc: float) -> bool:
        """Else the market would start a unit for the rest, and spill most of its least power."""
        device = self._devices[planned.device]
        if device.store is None:
            return True
        _, most = device.store.limits(soc, self._market.interval / 3600)
        return planned.power[step] <= most + LEEWAY * device.largest_power
