"""The network's metrics: those of any trader, and the wires in the interval last negotiated."""

from collections.abc import Iterator, Sequence

from minga_broker.core import NETWORK
from minga_broker.messages.base import Message
from minga_broker.messages.records import IntervalEnded
from minga_broker.messages.wires import BindingLimit, WiresState
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.market import MarketMeter
from minga_broker.metrics.meter import Reading

_OF_PARTICIPANTS = (m.PRICE, m.UNSERVED)
"""Means and sums over the participants must not count the network."""

_Key = tuple[str, str, str]
"""A limit's kind, element and side."""


class NetworkMeter(MarketMeter):
    """A limit has its series from the first interval in which it binds."""

    def __init__(
        self, neighbours: Sequence[str], patience: float, power_unit: str, currency: str
    ) -> None:
        super().__init__(NETWORK, neighbours, patience, power_unit, currency, ())
        self._currency = currency
        self._units: dict[_Key, str] = {}
        self._limits: dict[_Key, BindingLimit | None] = {}

    def _sent(self, message: Message) -> None:
        super()._sent(message)
        if isinstance(message, IntervalEnded) and message.wires:
            binding = {(it.kind, it.element, it.side): it for it in message.wires.binding}
            self._limits = dict.fromkeys(self._limits) | binding
            self._units |= {key: limit.unit for key, limit in binding.items()}

    def _interval(self, latest: IntervalEnded) -> Iterator[Reading]:
        yield from (it for it in super()._interval(latest) if it.metric not in _OF_PARTICIPANTS)
        if latest.wires is not None:
            yield from self._wires(latest.wires)
            for key, limit in self._limits.items():
                yield from self._limit(key, limit)

    def _wires(self, wires: WiresState) -> Iterator[Reading]:
        yield m.LOSSES.at(self._watts * wires.losses)
        for name, line in wires.lines.items():
            yield m.LINE_POWER.at(self._watts * line.power, line=name)
            if line.loading is not None:
                yield m.LOADING.at(line.loading, line=name)
        for name, bus in wires.buses.items():
            yield m.VOLTAGE.at(bus.voltage, bus=name)
            if (energy := wires.energy_price) is not None:
                parts = {"energy": energy, "losses": bus.losses, "congestion": bus.congestion}
                for part, price in parts.items():
                    yield m.NODAL_PRICE.at(price, bus=name, part=part, unit=self._price_unit)

    def _limit(self, key: _Key, limit: BindingLimit | None) -> Iterator[Reading]:
        kind, element, side = key
        labels = {"kind": kind, "element": element, "side": side}
        unit = f"{self._currency}/h per {self._units[key]}"
        yield m.BINDING.at(limit is not None, **labels)
        yield m.SHADOW_PRICE.at(limit.shadow_price if limit else 0.0, **labels, unit=unit)
        yield m.HELD_BACK.at(len(limit.holds_back) if limit else 0, **labels)
        yield m.BROKEN.at(bool(limit and limit.is_broken), **labels)
