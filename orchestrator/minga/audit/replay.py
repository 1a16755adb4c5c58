"""The problem that the market had before it in an interval, rebuilt from the scenario and record.

A battery's charge at the start follows from its recorded power and charge at the end, and a
generator's ramps from its recorded output before. Under a lookahead, what the plan decided is
taken as recorded: which units are on, the reserve, and the power of stores and shiftable loads.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from minga.audit.stored import reloaded_from
from minga.results.model import Results, by_interval
from minga.results.rows import Dispatch
from minga.scenario import Scenario
from minga.scenario.sections import price_limits
from minga_model.bids import Bid, Offer, limited_offer
from minga_model.cost import FREE
from minga_model.devices.base import Band, Device, DeviceState


class Replay:
    """`rows` holds the intervals that all cleared, with their devices in the scenario's order."""

    def __init__(self, scenario: Scenario, results: Results) -> None:
        self.scenario = scenario
        self._hours = scenario.market.interval / 3600
        self.limits = price_limits(scenario)
        self._devices = [device for _, _, device in scenario.devices()]
        self._places = {(o, name): at for at, (o, name, _) in enumerate(scenario.devices())}
        self._keys = list(self._places)
        self._recorded = by_interval(results.dispatch)
        self._before = {later: earlier for earlier, later in pairwise(self._recorded)}
        self._after = {earlier: later for later, earlier in self._before.items()}
        self._is_planned = scenario.market.lookahead is not None
        varying = {self._places[key[:2]] for key, _ in scenario.profile_lengths()}
        self._steady: dict[int, Offer | None] = {
            place: None
            for place, device in enumerate(self._devices)
            if place not in varying and not (device.has_memory or self._is_planned)
        }
        self.end = reloaded_from(results.directory)
        described = (row for row in results.intervals if row.interval < self.end)
        cleared = (row.interval for row in described if row.outcome == "cleared")
        self.rows = {number: rows for number in cleared if (rows := self._in_order(number))}

    @property
    def size(self) -> int:
        """Its buses and devices, with which the work of an optimum grows."""
        return len(self._devices) + len(
            self.scenario.network.buses if self.scenario.network else ()
        )

    def offers(self, interval: int) -> list[Offer]:
        """Each device's limits and costs, with shedding and spilling near the price cap."""
        found = []
        for place, row in enumerate(self.rows[interval]):
            if (offer := self._steady.get(place)) is None:
                offer = limited_offer(self._bid(self._devices[place], row), self.limits)
                if place in self._steady:
                    self._steady[place] = offer
            found.append(offer)
        return found

    def bids(self, interval: int) -> list[Bid]:
        """Each device's own limits and costs."""
        return list(map(self._bid, self._devices, self.rows[interval]))

    def _bid(self, device: Device, row: Dispatch) -> Bid:
        bid = device.bid(row.interval, self._hours, self._state(device, row))
        return self._under_plan(bid, device, row) if self._is_planned else bid

    def _under_plan(self, bid: Bid, device: Device, row: Dispatch) -> Bid:
        """The choice that the plan left to the market."""
        power = row.power + row.spilled - row.unserved
        if row.soc is not None:
            return bid._replace(low=power, high=power)
        low, high = device.limits_at(row.interval)
        is_called_later = row.on and not power and (row.started or low > 0)
        if row.on is False or is_called_later:
            return Bid(0.0, 0.0, FREE)
        low, high = low + (row.reserve_down or 0.0), high - (row.reserve_up or 0.0)
        if device.traits.is_generator:
            lowest, highest = self._reach(device, row)
            low, high = max(low, lowest), min(high, highest)
        return bid._replace(low=bid.clip(min(low, power)), high=bid.clip(max(high, power)))

    def _reach(self, unit: Device, row: Dispatch) -> Band:
        """Within a ramp of its output before and after, and no more than the reserve covers."""
        rise, fall = (each * self._hours for each in unit.hourly_ramps)
        reserve = self.scenario.reserve
        low, high = 0.0, row.power if reserve and reserve.largest_unit else math.inf
        for neighbours, over, under in ((self._before, rise, fall), (self._after, fall, rise)):
            if min(rise, fall) < math.inf and row.interval in neighbours:
                other = self._output(neighbours[row.interval], row) or 0.0
                low, high = max(low, other - under), min(high, other + over)
        return low, high

    def _in_order(self, interval: int) -> Sequence[Dispatch]:
        """Empty if the record has other devices than the scenario."""
        rows = self._recorded.get(interval, [])
        keys = [(row.participant, row.device) for row in rows]
        if keys == self._keys:
            return rows
        if set(keys) != self._places.keys():
            return ()
        return sorted(rows, key=lambda row: self._places[row.participant, row.device])

    def _state(self, device: Device, row: Dispatch) -> DeviceState:
        if row.soc is not None:
            return DeviceState(device.soc_after(row.soc, row.power, -self._hours), elapsed=0)
        earlier = self._before.get(row.interval)
        if earlier is None or not device.is_ramp_limited:
            return DeviceState()
        return DeviceState(output=self._output(earlier, row), elapsed=row.interval - earlier)

    def _output(self, interval: int, of: Dispatch) -> float | None:
        key = of.participant, of.device
        rows = self._recorded[interval]
        if interval in self.rows:
            rows = [self.rows[interval][self._places[key]]]
        return next((r.power + r.spilled for r in rows if (r.participant, r.device) == key), None)
