"""The public rules: all that participants know in common."""

import hashlib
import json
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import UTC
from functools import cached_property, lru_cache

from minga_agent.market.graph import Graph, Role, build_graph, diameter, passes_on, reachable
from minga_agent.market.settings import Market
from minga_broker.core import NETWORK
from minga_broker.schema import Model, Name, Positive
from minga_model.commitment import Reserve
from minga_model.devices.base import Device
from minga_model.prices import PriceLimits, outage_classes

ABSENCES_KEPT = 16
CAP_MULTIPLE = 20
"""The default price cap is so many times the highest price of any device."""

Island = tuple[frozenset[str], int]


class Rules(Model):
    """A market with its defaults filled in, and who takes part on which side."""

    market: Market
    power_unit: str
    currency: str
    price_cap: Positive
    max_power: float
    roles: dict[Name, Role]
    outage_classes: tuple[float, ...] = ()
    reserve: Reserve | None = None
    """What plans keep in hand. Like the next field, it is public only under a lookahead."""
    needs_forming: bool = False
    """Whether plans keep something on that forms the grid."""

    @cached_property
    def price_limits(self) -> PriceLimits:
        return PriceLimits(self.price_cap, self.market.price_floor, self.outage_classes)

    @cached_property
    def members(self) -> Mapping[str, Role]:
        """All who negotiate: the participants, and the network, which buys its losses."""
        return {**self.roles, NETWORK: "buyer"} if self.market.network else self.roles

    @cached_property
    def trading_graph(self) -> Graph:
        """Among the participants alone."""
        return build_graph(self.market, self.roles)

    @cached_property
    def graph(self) -> Graph:
        """The network is everyone's neighbour, and comes last."""
        if not self.market.network:
            return self.trading_graph
        graph = {name: (*others, NETWORK) for name, others in self.trading_graph.items()}
        return graph | {NETWORK: tuple(graph)}

    @cached_property
    def digest(self) -> str:
        """Equal for two participants exactly when they follow the same rules.

        Fields at their defaults are left out, so that a release that adds one still agrees.
        """
        public = self.model_dump(mode="json", exclude_defaults=True)
        return hashlib.sha256(json.dumps(public, sort_keys=True).encode()).hexdigest()[:16]

    @cached_property
    def origin(self) -> float:
        """When interval 0 starts in live operation, in seconds since 1970."""
        start = self.market.start
        return 0.0 if start is None else start.replace(tzinfo=start.tzinfo or UTC).timestamp()

    @cached_property
    def max_price(self) -> float:
        return 1000 * self.price_cap

    def side(self, name: str) -> Role:
        """The signs that a participant's offers may take."""
        return "both" if passes_on(self.market) else self.members[name]

    def is_absurd(self, power: float, price: float) -> bool:
        """Whether an offer lies so far out that no sound negotiation makes it."""
        return not (abs(power) <= self.max_power and abs(price) <= self.max_price)

    def island(self, name: str, absent: tuple[str, ...]) -> Island:
        """Those that `name` negotiates among without the absent, and their diameter."""
        known = self._islands(absent)
        if name not in known:
            members = frozenset(reachable(self.graph, name, absent))
            known.update(dict.fromkeys(members, (members, diameter(self.graph, members))))
        return known[name]

    @cached_property
    def _islands(self) -> Callable[[tuple[str, ...]], dict[str, Island]]:
        """By absentees, then by member. All in one process would else work out the same ones."""
        return lru_cache(ABSENCES_KEPT)(lambda _: {})


def make_rules(
    market: Market,
    devices: Mapping[str, Collection[Device]],
    power_unit: str,
    currency: str,
    price_cap: float | None = None,
    *,
    reserve: Reserve | None = None,
    needs_forming: bool = False,
) -> Rules:
    """Fill in the defaults that depend on everyone's devices, once, before anyone starts."""
    everything = [device for own in devices.values() for device in own]
    price_cap = price_cap or market.price_cap or default_price_cap(everything)
    if price_cap is None:
        raise ValueError("market.price_cap is needed: no device has a positive cost or value")
    size = sum(device.largest_power for device in everything) or 1.0
    return Rules(
        market=market,
        power_unit=power_unit,
        currency=currency,
        price_cap=price_cap,
        max_power=market.max_power or 10.0 ** math.ceil(math.log10(1e3 * size)),
        roles={name: role_of(own) for name, own in devices.items()},
        outage_classes=outage_classes_of(everything),
        reserve=reserve if market.lookahead else None,
        needs_forming=needs_forming and market.lookahead is not None,
    )


def role_of(devices: Iterable[Device]) -> Role:
    """A participant that can only inject only sells, and one that can only draw only buys."""
    own = list(devices)
    if all(device.traits.is_source for device in own):
        return "seller"
    return "buyer" if all(device.traits.only_draws for device in own) else "both"


def outage_classes_of(devices: Iterable[Device]) -> tuple[float, ...]:
    return outage_classes(cost for device in devices for cost in device.outage_costs)


def ordinary_price(market: Market, devices: Collection[Device]) -> float | None:
    """What the cheapest fuel or import costs, or else what the price cap suggests."""
    if prices := [price for device in devices if (price := device.cheapest_price)]:
        return min(prices)
    cap = market.price_cap or default_price_cap(devices)
    return cap and cap / CAP_MULTIPLE


def default_price_cap(devices: Iterable[Device]) -> float | None:
    """20 times the highest marginal cost at full output, marginal value or valuation."""
    highest = max((device.highest_price for device in devices), default=0.0)
    return CAP_MULTIPLE * highest if highest > 0 else None
