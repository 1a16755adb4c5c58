"""A participant's own accounting: what an interval cost it, and what it would have alone.

Alone, its own devices meet its own real demand as well as they can, interval after interval, with
their own charge and ramps. `docs/settlement.md` gives the valuations.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from minga_agent.generators import generator_costs, running_cost
from minga_agent.market.participant import Participant
from minga_agent.market.rules import role_of
from minga_agent.negotiation.local_step import balance
from minga_agent.trading.fleet import Fleet
from minga_agent.trading.operation import OUTCOMES_AHEAD
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Costs, DevicePower, IntervalEnded
from minga_model.bids import BidCurve
from minga_model.prices import PriceLimits


class CostAccounting:
    """Accounts for each outcome once: when it is metered, or else as it was agreed."""

    def __init__(
        self, owner: Participant, hours: float, limits: PriceLimits, metered: bool
    ) -> None:
        self.waiting: deque[IntervalEnded] = deque()  # for their readings
        self._hours, self._limits = hours, limits
        self._patience = OUTCOMES_AHEAD if metered else 0
        self._alone = Fleet(owner.devices, hours)
        self._price = self._price_alone = 0.0
        self._was_on: dict[str, bool] = {}  # in the last interval accounted for
        self._later: deque[tuple[int, Participant]] = deque()  # each from that interval on
        self._adopt(owner)

    def reload(self, owner: Participant, interval: int) -> None:
        """Intervals before this one are still accounted for on the terms that they were bid on."""
        self._later.append((interval, owner))

    def restore(self, last: Costs | None, outcomes: Sequence[IntervalEnded]) -> None:
        """Go on from a journal's last accounting, with the outcomes that came after it."""
        if last is not None:
            self._alone.resume(last.interval, last.alone)
        self.waiting.extend(it for it in outcomes if last is None or it.interval > last.interval)

    def expect(self, outcome: IntervalEnded) -> list[Costs]:
        """Take a new outcome, and give up on the readings that are overdue."""
        self.waiting.append(outcome)
        overdue = [self.waiting.popleft() for _ in range(len(self.waiting) - self._patience)]
        return [costs for each in overdue for costs in self._shared(each, each.devices)]

    def read(self, meters: Meters) -> list[Costs]:
        """Take an interval's readings. Those of earlier intervals will not come any more."""
        found = []
        while self.waiting and self.waiting[0].interval <= meters.interval:
            outcome = self.waiting.popleft()
            points = outcome.devices
            if outcome.interval == meters.interval:
                points = [self._as_switched(reading, outcome) for reading in meters.devices]
            found += self._shared(outcome, points)
        return found

    def _adopt(self, owner: Participant) -> None:
        self._devices, self._shares = owner.devices, owner.share_costs
        self._alone.reload(owner.devices)
        only_sells = role_of(owner.devices.values()) == "seller"
        self._idle_alone = {
            name: it for name, it in owner.devices.items() if only_sells and it.traits.is_generator
        }

    def _shared(self, outcome: IntervalEnded, points: Sequence[DevicePower]) -> list[Costs]:
        while self._later and self._later[0][0] <= outcome.interval:
            self._adopt(self._later.popleft()[1])
        return [self._account(outcome, points)] if self._shares else []

    def _account(self, outcome: IntervalEnded, points: Sequence[DevicePower]) -> Costs:
        interval = outcome.interval
        if outcome.price is not None:
            self._price = max(outcome.price, 0.0)
        points = [point for point in points if point.device in self._devices]
        self._was_on = {point.device: bool(point.on) for point in points}
        alone = self._run_alone(interval, points)
        cost, burden = self._value(interval, points)
        cost_alone, burden_alone = self._value(interval, alone)
        cost_alone += self._hours * sum(
            unit.standing_cost(interval) for unit in self._idle_alone.values()
        )
        units = generator_costs(self._devices, interval, self._hours, points, alone)
        return Costs("", 0, interval, cost, cost_alone, burden_alone - burden, alone, units)

    def _run_alone(self, interval: int, real: Sequence[DevicePower]) -> list[DevicePower]:
        """An owner with no demand leaves its generators off."""
        bids = self._alone.bids(interval, real)
        for name in self._idle_alone:
            bids[name] = bids[name]._replace(low=0.0, high=0.0)
        curve = BidCurve(bids, self._limits)
        self._price_alone, _ = balance(curve.curve, (), self._price_alone)
        points = curve.dispatch(self._price_alone, 0.0)
        self._alone.run(interval, points)
        return [replace(it, on=False) if it.device in self._idle_alone else it for it in points]

    def _value(self, interval: int, points: Sequence[DevicePower]) -> tuple[float, float]:
        """What the devices cost to run, and what else they cost by their owner's valuations."""
        cost = burden = 0.0
        for point in points:
            device = self._devices[point.device]
            cost += running_cost(device, interval, point)
            burden += device.burden(interval, self._hours, point, self._price)
        return cost * self._hours, burden * self._hours

    def _as_switched(self, reading: DevicePower, outcome: IntervalEnded) -> DevicePower:
        """A plant's meter does not say whether a unit was on. One that gave power was."""
        unit = next((it for it in outcome.devices if it.device == reading.device), reading)
        if unit.on is None:
            return reading
        on = bool(reading.on) if unit.device in outcome.modes else unit.on or reading.power > 0
        was_on = self._was_on.get(unit.device, unit.on and not unit.started)
        if outcome.modes.get(unit.device) == "watched":  # it does not follow its set-points
            was_on = self._was_on.get(unit.device, on)
        return replace(reading, on=on, started=on and not was_on)
