"""One participant's devices under a plan, in one interval.

Invariants:
- A unit keeps its least times and its ramps, whatever a plan says or lacks.
- With no plan, every unit that may run is on, and every other device bids as it would alone.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from minga_agent.market.rules import Rules
from minga_agent.plan_mailbox import UnitState
from minga_agent.trading.bidding import OFF, Bidding
from minga_agent.trading.planned_bids import PlanPrice, around, keeping_reserve, on_standby
from minga_broker.messages.records import DevicePlan, DevicePower, Planned
from minga_model.bids import Bid
from minga_model.bounds import clip
from minga_model.commitment import Reserve
from minga_model.devices.base import Band, Device
from minga_model.following import LEEWAY

TRIFLE = 5e-5
"""Of a unit's power. So little is the negotiation's tolerance, for which nothing is started."""
RAMP_SLACK = 1e-3
SCARCE = 2.0
"""Usual prices, over which a plan's price is taken to come from a lack."""


class Standing(NamedTuple):
    """How a participant's devices stand as an interval opens."""

    bids: Mapping[str, Bid]  # each one's own
    units: Mapping[str, UnitState]
    socs: Mapping[str, float]
    tripped: frozenset[str]
    kept: Mapping[str, bool] = {}  # in a revision, the units that must stay on or off


def _meets_scarcity(plan: Planned) -> bool:
    """A plan prices a lack at several caps, and the market at one. Each bus gets a part of either.

    So a bus's price may be far under the plan's, and a battery must not take that for a surplus.
    """
    return bool(plan.short) or max(plan.prices) > SCARCE * plan.usual_price


class PlanFollower(Bidding):
    """`bids` go into the negotiation, and its set-points come back through `complete`."""

    def __init__(
        self,
        devices: Mapping[str, Device],
        rules: Rules,
        plan: Planned | None,
        interval: int,
        standing: Standing,
        reserve: Reserve,
    ) -> None:
        super().__init__(standing.bids, standing.tripped)
        self.on: dict[str, bool] = {}
        self._devices, self._plan = devices, plan
        self._rules, self._reserve = rules, reserve
        self._interval, self._standing = interval, standing
        self._hours = rules.market.interval / 3600
        self._step = interval - plan.interval if plan else 0
        self._planned = {it.device: it for it in plan.devices} if plan else {}
        price, usual = (plan.prices[self._step], plan.usual_price) if plan else (0.0, 0.0)
        self._price = PlanPrice.within(price, usual, rules.price_limits)
        if plan and rules.market.network and _meets_scarcity(plan):
            self._price = self._price._replace(ordinary=self._price.usual)
        self._limits: dict[str, Band] = {}  # of those that may hold reserve
        self.bids = {name: self._bid(name, device) for name, device in devices.items()}

    def again(
        self, tripped: frozenset[str], kept: Mapping[str, bool], fresh: Mapping[str, Bid]
    ) -> Bidding:
        bids = {**self._standing.bids, **fresh}
        standing = self._standing._replace(bids=bids, tripped=tripped, kept=kept)
        terms = self._devices, self._rules, self._plan, self._interval
        return PlanFollower(*terms, standing, self._reserve)

    def planned_powers(self) -> dict[str, float]:
        """A unit on standby stays off."""
        powers = {name: it.power[self._step] for name, it in self._planned.items()}
        return powers | dict.fromkeys(self.standby, 0.0)

    def complete(self, point: DevicePower) -> None:
        """Start a unit on standby that was called, and write in each one's state and reserve."""
        name = point.device
        if name in self.standby and point.power > TRIFLE * self.bids[name].high:
            self.on[name] = True
            point.spilled = max(self.standby.pop(name) - point.power, 0.0)
        point.on = self.on.get(name)
        if point.on is False:
            point.power = point.reserve_up = point.reserve_down = 0.0
        elif name in self._limits and (planned := self._planned.get(name)):
            (low, high), output = self._limits[name], point.power + point.spilled
            point.reserve_up = clip(high - output, 0.0, planned.reserve_up[self._step])
            point.reserve_down = clip(output - low, 0.0, planned.reserve_down[self._step])

    def _bid(self, name: str, device: Device) -> Bid:
        bid, planned = self._standing.bids[name], self._planned.get(name)
        if device.traits.is_generator:
            return self._unit_bid(name, device, bid, planned)
        if name in self.tripped:
            return OFF
        if planned is None:
            return bid
        band = self._band(name, device, planned)
        if name not in self._standing.socs:
            return keeping_reserve(bid, band, self._price)
        leeway, power = LEEWAY * device.largest_power, planned.power[self._step]
        if (store := device.store) and planned.soc:
            soc, aim = self._standing.socs[name], planned.soc[self._step]
            power = clip(store.power_for(soc - aim, self._hours), power - leeway, power + leeway)
            band = self._backed(name, device, planned, band)
        return around(bid, power, leeway, band, self._price)

    def _unit_bid(self, name: str, unit: Device, bid: Bid, planned: DevicePlan | None) -> Bid:
        state, terms = self._standing.units[name], unit.switching
        self.on[name] = self._may_run(name, unit, state)
        if not self.on[name]:
            return OFF
        bid = self._ramped(bid, unit, state)
        if planned is None:
            return bid
        if planned.on is None or planned.on[self._step]:
            return keeping_reserve(bid, self._unit_band(name, unit, planned), self._price)
        if self._standing.kept.get(name):
            return bid
        if terms is None or terms.must_run or not self._may_rest(unit, state, terms.min_up):
            return bid
        self.on[name], self.standby[name] = False, bid.low
        start_cost = 0.0 if state.on else terms.start_cost / self._hours
        return on_standby(bid, start_cost, self._price, self._rules.price_limits)

    def _may_run(self, name: str, unit: Device, state: UnitState) -> bool:
        is_kept_off = self._standing.kept.get(name) is False
        if not unit.can_run(self._interval) or name in self.tripped or is_kept_off:
            return False
        terms = unit.switching
        return terms is None or state.on or self._has_lasted(state, terms.min_down)

    def _may_rest(self, unit: Device, state: UnitState, min_up: float) -> bool:
        if not state.on:
            return True
        limit = self._stop_limit(unit, max(self._interval - 1, 0)) + RAMP_SLACK * unit.largest_power
        return self._has_lasted(state, min_up) and (state.output or 0.0) <= limit

    def _has_lasted(self, state: UnitState, seconds: float) -> bool:
        return state.lasted * self._rules.market.interval * (1 + 1e-9) >= seconds

    def _ramps(self, unit: Device) -> tuple[float, float]:
        rise, fall = unit.hourly_ramps
        return rise * self._hours, fall * self._hours

    def _ramped(self, bid: Bid, unit: Device, state: UnitState) -> Bid:
        """Its own limits win over its ramps, so it can always start at its minimum."""
        before = state.output if state.on else 0.0
        if before is None:
            return bid
        rise, fall = self._ramps(unit)
        return bid._replace(low=bid.clip(before - fall), high=bid.clip(before + rise))

    def _stop_limit(self, unit: Device, interval: int) -> float:
        """The greatest power from which it may stop after this interval."""
        return max(unit.limits_at(interval)[0], self._ramps(unit)[1])

    def _band(self, name: str, device: Device, planned: DevicePlan) -> Band:
        """The powers at which it holds its planned reserve."""
        low, high = device.limits_at(self._interval)
        up, down = planned.reserve_up[self._step], planned.reserve_down[self._step]
        if up or down or device.traits.is_generator:
            self._limits[name] = low, high
        return low + down, max(high - up, low + down)

    def _unit_band(self, name: str, unit: Device, planned: DevicePlan) -> Band:
        """It must also reach its next planned power, and not outgrow the others' reserve."""
        low, high = self._band(name, unit, planned)
        rise, fall = self._ramps(unit)
        power, after = planned.power[self._step], self._step + 1
        if after < len(planned.power) and planned.on and planned.on[after]:
            low = max(low, planned.power[after] - rise)
            high = min(high, planned.power[after] + fall)
        elif after < len(planned.power):
            high = min(high, self._stop_limit(unit, self._interval))
        if self._reserve.largest_unit:
            high = min(high, power)
        return min(low, power), max(high, power)

    def _backed(self, name: str, battery: Device, planned: DevicePlan, band: Band) -> Band:
        """Its charge must back the reserve of this interval and the next, and last the plan out."""
        store, both = battery.store, slice(self._step, self._step + 2)
        assert store is not None
        hours = self._reserve.duration / 3600
        soc = self._standing.socs[name]
        fullest = store.soc_max + store.drain(-max(planned.reserve_down[both]), hours)
        emptiest = store.soc_min + store.drain(max(planned.reserve_up[both]), hours)
        low, high = (store.power_for(soc - it, self._hours) for it in (fullest, emptiest))
        if self._step + 1 == len(planned.power):
            high = -math.inf  # all above its planned power would come out of its final charge
        return max(band[0], low), min(band[1], high)
