"""A participant's metrics. The latest interval is the one last negotiated, which may lie ahead."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import get_args

from minga_broker.messages.base import Message
from minga_broker.messages.market import Presence
from minga_broker.messages.outlook import shown_price
from minga_broker.messages.records import DevicePower, IntervalEnded, Outcome, Planned, Status
from minga_broker.messages.wires import NetworkTerms
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.equipment import equipment_readings
from minga_broker.metrics.meter import Meter, Reading
from minga_broker.metrics.plan import plan_readings
from minga_broker.schema import WATTS


class MarketMeter(Meter):
    """A neighbour counts as up until `patience` seconds after its last heartbeat.

    Only `batteries` have a state of charge. What a shiftable load reports there is its progress.
    """

    def __init__(
        self,
        name: str,
        neighbours: Sequence[str],
        patience: float,
        power_unit: str,
        currency: str,
        batteries: Collection[str],
    ) -> None:
        super().__init__("market")
        self._name = name
        self._patience = patience
        self._watts = WATTS[power_unit]
        self._price_unit = f"{currency}/{power_unit}h"
        self._heard = dict.fromkeys(neighbours, -math.inf)
        self.neighbours: Callable[[], Sequence[str]] = lambda: neighbours  # as the roster changes
        self._sold: dict[str, float] = {}
        self._batteries = batteries
        self._status = Status("", 0, 0, "running", 0.0)
        self._latest: IntervalEnded | None = None
        self._usual_price = 0.0  # unknown after a restart, until the next plan

    def troubles(self) -> list[str]:
        return self._status.troubles

    def problems(self) -> list[str]:
        own, note = self._status.problems, self._status.recorder
        return [*own, note.problem] if note and note.problem else own

    def _received(self, sender: str, message: Message) -> None:
        if isinstance(message, Presence) and sender in self._heard and message.state != "joining":
            self._heard[sender] = -math.inf if message.state == "left" else time.monotonic()

    def _sent(self, message: Message) -> None:
        if isinstance(message, Status):
            self._status = message
            self._heard = {peer: self._heard.get(peer, -math.inf) for peer in self.neighbours()}
        elif isinstance(message, Planned):
            self._usual_price = message.usual_price
        elif isinstance(message, IntervalEnded):
            self._latest = message
            sold = {each.peer: each.power for each in message.contracts if each.power > 0}
            self._sold = dict.fromkeys(self._sold, 0.0) | sold

    def _readings(self, since: float) -> Iterator[Reading]:
        name, counts, now = self._name, self._status.counts, time.monotonic()
        yield m.PROBLEMS.at(len(self._status.problems), node=name)
        yield m.REJECTED.at(counts.get("rejected", 0), node=name)
        yield m.FAILED_WRITES.at(counts.get("failed_writes", 0), participant=name)
        yield m.JOURNAL_OK.at(not self._status.troubles, participant=name)
        if (note := self._status.recorder) and note.state != "unknown":
            yield m.RECORDER_UP.at(note.state == "present", participant=name)
        yield m.RELOAD_REFUSED.at(self._status.reload_refused, participant=name)
        for state in ("stale", "ending"):
            yield m.PROFILES.at(counts.get(f"profiles_{state}", 0), participant=name, state=state)
        for result in ("taken", "refused"):
            yield m.RELOADS.at(counts.get(f"reloads_{result}", 0), participant=name, result=result)
        for outcome in get_args(Outcome):
            yield m.INTERVALS.at(counts.get(outcome, 0), participant=name, outcome=outcome)
        for status in ("confirmed", "void"):
            yield m.TRADES.at(counts.get(status, 0), participant=name, status=status)
        for peer, heard in self._heard.items():
            yield m.PEER_UP.at(now - heard <= self._patience, participant=name, peer=peer)
        if self._latest is not None:
            yield from self._interval(self._latest)
        yield from plan_readings(name, self._status, self._watts)
        yield from equipment_readings(name, self._status.equipment, self._watts)

    def _interval(self, latest: IntervalEnded) -> Iterator[Reading]:
        name, watts, unit = self._name, self._watts, self._price_unit
        for outcome in get_args(Outcome):
            yield m.OUTCOME.at(outcome == latest.outcome, participant=name, outcome=outcome)
        if latest.price is not None:
            yield m.PRICE.at(latest.price, participant=name, unit=unit)
        if latest.network is not None:
            yield from self._network(latest.network, latest.price)
        yield m.ROUNDS.at(latest.rounds, participant=name)
        yield m.SECONDS.at(latest.seconds, participant=name)
        yield m.UNSERVED.at(watts * sum(each.unserved for each in latest.devices), participant=name)
        for way, price in (("up", latest.reserve_up_price), ("down", latest.reserve_down_price)):
            if price is not None:
                shown = shown_price(price, self._usual_price or latest.price or 0.0)
                yield m.RESERVE_PRICE.at(shown, participant=name, direction=way, unit=unit)
        for each in latest.devices:
            yield from self._device(each, participant=name, device=each.device)
        for buyer, power in self._sold.items():
            yield m.TRADE.at(watts * power, seller=name, buyer=buyer)

    def _network(self, terms: NetworkTerms, price: float | None) -> Iterator[Reading]:
        yield m.KEPT.at(terms.kept, participant=self._name)
        if price is None:
            return
        charges = {"losses": terms.losses, "congestion": terms.congestion}
        for part, value in {"energy": price - sum(charges.values()), **charges}.items():
            yield m.PRICE_PART.at(value, participant=self._name, part=part, unit=self._price_unit)

    def _device(self, point: DevicePower, **labels: str) -> Iterator[Reading]:
        yield m.DISPATCH.at(self._watts * point.power, **labels)
        if point.soc is not None and point.device in self._batteries:
            yield m.SOC.at(point.soc, **labels)
        if point.on is not None:
            yield m.UNIT_ON.at(point.on, **labels)
        for way, reserve in (("up", point.reserve_up), ("down", point.reserve_down)):
            if reserve is not None:
                yield m.RESERVE.at(self._watts * reserve, **labels, direction=way)
