"""A participant's own accounting: what an interval cost it, and what it would have alone.

Alone, its own devices meet its own real demand as well as they can, interval after interval, with
their own charge and ramps. `docs/settlement.md` gives the valuations.
"""

from collections import deque
from collections.abc import Mapping, Sequence

from minga_agent.market.participant import Participant
from minga_agent.market.rules import role_of
from minga_agent.negotiation.local_step import balance
from minga_agent.trading.fleet import Fleet
from minga_agent.trading.operation import OUTCOMES_AHEAD
from minga_broker.messages.field import Meters
from minga_broker.messages.records import CostCurve, Costs, DevicePower, IntervalEnded
from minga_model.bids import BidCurve, BidSegment, generator_ramp
from minga_model.devices import (
    PV,
    Battery,
    Device,
    FlexibleLoad,
    Generator,
    Load,
    is_on_line,
    value_at,
)


class CostAccounting:
    """Accounts for each outcome once: when it is metered, or else as it was agreed."""

    def __init__(self, owner: Participant, hours: float, price_cap: float, metered: bool) -> None:
        self.waiting: deque[IntervalEnded] = deque()  # for their readings
        self._devices = owner.devices
        self._shares = owner.share_costs
        self._hours, self._price_cap = hours, price_cap
        self._patience = OUTCOMES_AHEAD if metered else 0
        self._only_sells = role_of(owner.devices.values()) == "seller"
        self._alone = Fleet(owner.devices, hours)
        self._price = self._price_alone = 0.0

    def restore(self, last: Costs | None, outcomes: Sequence[IntervalEnded]) -> None:
        """Go on from a journal's last accounting, with the outcomes that came after it."""
        if last is not None:
            self._alone.resume(last.interval, last.alone)
        self.waiting.extend(it for it in outcomes if last is None or it.interval > last.interval)

    def expect(self, outcome: IntervalEnded) -> list[Costs]:
        """Take a new outcome, and give up on the readings that are overdue."""
        self.waiting.append(outcome)
        overdue = [self.waiting.popleft() for _ in range(len(self.waiting) - self._patience)]
        return [self._account(each, each.devices) for each in overdue if self._shares]

    def read(self, meters: Meters) -> list[Costs]:
        """Take an interval's readings. Those of earlier intervals will not come any more."""
        found = []
        while self.waiting and self.waiting[0].interval <= meters.interval:
            outcome = self.waiting.popleft()
            points = meters.devices if outcome.interval == meters.interval else outcome.devices
            found += [self._account(outcome, points)] if self._shares else []
        return found

    def _account(self, outcome: IntervalEnded, points: Sequence[DevicePower]) -> Costs:
        interval = outcome.interval
        if outcome.price is not None:
            self._price = max(outcome.price, 0.0)
        points = [point for point in points if point.device in self._devices]
        alone = self._run_alone(interval, {point.device: point for point in points})
        cost, burden = self._value(interval, points)
        cost_alone, burden_alone = self._value(interval, alone)
        return Costs("", 0, interval, cost, cost_alone, burden_alone - burden, alone)

    def _run_alone(self, interval: int, real: Mapping[str, DevicePower]) -> list[DevicePower]:
        ramps = self._alone.ramps(interval)
        for name, point in real.items():
            ramps[name] = self._as_it_was(self._devices[name], interval, ramps[name], point)
        answer = BidCurve(ramps, self._price_cap)
        self._price_alone, _ = balance(answer.curve, (), self._price_alone)
        points = answer.dispatch(self._price_alone, 0.0)
        self._alone.run(interval, points)
        return points

    def _as_it_was(
        self, device: Device, interval: int, ramp: BidSegment, real: DevicePower
    ) -> BidSegment:
        """A device's answer with hindsight. An owner with no demand leaves its generators off."""
        if isinstance(device, Load):
            demand = max(real.unserved - real.power, 0.0)
            return BidSegment(0.0, -demand, 0.0, -demand)
        if isinstance(device, PV):
            return BidSegment(ramp.low_price, 0.0, 0.0, max(real.power + real.curtailed, 0.0), True)
        if isinstance(device, Generator) and self._only_sells:
            return generator_ramp(device, interval, 0.0, 0.0)
        return ramp

    def _value(self, interval: int, points: Sequence[DevicePower]) -> tuple[float, float]:
        """What the generators cost to run, and what the other devices cost by their valuations."""
        cost = burden = 0.0
        for point in points:
            device = self._devices[point.device]
            if isinstance(device, Generator):
                cost += _running_cost(device, interval, point.power + point.spilled)
            elif isinstance(device, Battery):
                burden += _storage_cost(device, interval, point, self._hours)
            elif isinstance(device, PV):
                burden += _curtailment_cost(device, point)
            else:
                burden += _demand_cost(device, interval, point, self._price)
        return cost * self._hours, burden * self._hours


def hourly_cost(curve: CostCurve, power: float) -> float:
    """What a generator costs to run for an hour."""
    return curve.fixed + (curve.marginal + curve.slope * power / 2) * power


def _running_cost(generator: Generator, interval: int, power: float) -> float:
    if not is_on_line(generator, interval):
        return 0.0
    marginal = value_at(generator.marginal_cost, interval)
    return hourly_cost(CostCurve(generator.fixed_cost, marginal, generator.cost_slope), power)


def _storage_cost(battery: Battery, interval: int, point: DevicePower, hours: float) -> float:
    """What leaves the store, at the valuation halfway, and the effort that its bid implies."""
    taken, midway = point.power, None
    if (store := battery.store) is not None and point.soc is not None:
        drain = store.drain(point.power, hours)
        taken, midway = drain * store.capacity / hours, point.soc + drain / 2
    return battery.valuation_at(interval, midway) * taken + point.power**2 / battery.elasticity / 2


def _curtailment_cost(pv: PV, point: DevicePower) -> float:
    sun = point.power + point.curtailed
    return pv.curtailment_span * point.curtailed**2 / sun / 2 if sun > 0 else 0.0


def _demand_cost(
    load: Load | FlexibleLoad, interval: int, point: DevicePower, price: float
) -> float:
    if isinstance(load, Load):
        return point.unserved * load.unserved_price(price)
    wanted = point.unserved - point.power
    value = (value_at(load.marginal_value, interval) - load.value_slope * wanted / 2) * wanted
    return point.unserved * price - value
