"""A participant's metrics. The latest interval is the one last negotiated, which may lie ahead."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import get_args

from minga_broker.messages.base import Message
from minga_broker.messages.market import Presence
from minga_broker.messages.records import IntervalEnded, Outcome, Status
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Meter, Reading
from minga_broker.schema import WATTS


class MarketMeter(Meter):
    """A neighbour counts as up until `patience` seconds after its last heartbeat."""

    def __init__(
        self, name: str, neighbours: Sequence[str], patience: float, power_unit: str, currency: str
    ) -> None:
        super().__init__("market")
        self._name = name
        self._patience = patience
        self._watts = WATTS[power_unit]
        self._price_unit = f"{currency}/{power_unit}h"
        self._heard = dict.fromkeys(neighbours, -math.inf)
        self._sold: dict[str, float] = {}
        self._counts: dict[str, int] = {}
        self._problems = 0
        self._latest: IntervalEnded | None = None

    def _received(self, sender: str, message: Message) -> None:
        if isinstance(message, Presence) and sender in self._heard and message.state != "joining":
            self._heard[sender] = -math.inf if message.state == "left" else time.monotonic()

    def _sent(self, message: Message) -> None:
        if isinstance(message, Status):
            self._counts, self._problems = message.counts, len(message.problems)
        elif isinstance(message, IntervalEnded):
            self._latest = message
            sold = {each.peer: each.power for each in message.contracts if each.power > 0}
            self._sold = dict.fromkeys(self._sold, 0.0) | sold

    def _readings(self, since: float) -> Iterator[Reading]:
        name, counts, now = self._name, self._counts, time.monotonic()
        yield m.PROBLEMS.at(self._problems, node=name)
        yield m.REJECTED.at(counts.get("rejected", 0), node=name)
        yield m.FAILED_WRITES.at(counts.get("failed_writes", 0), participant=name)
        for outcome in get_args(Outcome):
            yield m.INTERVALS.at(counts.get(outcome, 0), participant=name, outcome=outcome)
        for status in ("confirmed", "void"):
            yield m.TRADES.at(counts.get(status, 0), participant=name, status=status)
        for peer, heard in self._heard.items():
            yield m.PEER_UP.at(now - heard <= self._patience, participant=name, peer=peer)
        if self._latest is not None:
            yield from self._interval(self._latest)

    def _interval(self, latest: IntervalEnded) -> Iterator[Reading]:
        name, watts = self._name, self._watts
        for outcome in get_args(Outcome):
            yield m.OUTCOME.at(outcome == latest.outcome, participant=name, outcome=outcome)
        if latest.price is not None:
            yield m.PRICE.at(latest.price, participant=name, unit=self._price_unit)
        yield m.ROUNDS.at(latest.rounds, participant=name)
        yield m.SECONDS.at(latest.seconds, participant=name)
        yield m.UNSERVED.at(watts * sum(each.unserved for each in latest.devices), participant=name)
        for each in latest.devices:
            yield m.DISPATCH.at(watts * each.power, participant=name, device=each.device)
            if each.soc is not None:
                yield m.SOC.at(each.soc, participant=name, device=each.device)
        for buyer, power in self._sold.items():
            yield m.TRADE.at(watts * power, seller=name, buyer=buyer)
