"""One microgrid in one interval: what it can spare, what it lacks, and how it runs its devices."""

from collections.abc import Mapping
from itertools import groupby

from minga_agent.market.participant import Participant
from minga_agent.market.spot_terms import SpotTerms
from minga_agent.spot.split import Supply, split
from minga_broker.messages.records import LOSSES, DevicePower

DUST = 1e-9
"""Of a microgrid's size. Less power than this is rounding, and is neither bought nor shed."""

_NO_TERMS = SpotTerms(cost_high=0.0, cost_low=0.0)


class Microgrid:
    """`levels` holds each load's demand and each source's capacity. `step` indexes profiles."""

    def __init__(self, owner: Participant, levels: Mapping[str, float], step: int) -> None:
        self.terms = owner.spot or _NO_TERMS
        self.levels = levels
        self.step = step
        self._devices = owner.devices
        self._sells = owner.spot is not None
        self._sources = [n for n, it in owner.devices.items() if not it.traits.is_demand]
        self.load = sum(levels[n] for n, it in owner.devices.items() if it.traits.is_demand)
        self.capacity = sum((levels[name] for name in self._sources), 0.0)
        self.limit = self.terms.usable * self.capacity
        self.own_use = self.load * (1 + self.terms.losses)
        self.dust = DUST * max(self.limit, self.own_use)

    def need(self, exports: float) -> float:
        """What it must import to serve itself and honour these exports."""
        lack = self.own_use + exports - self.limit
        return lack if lack > self.dust else 0.0

    def supply(self, exports: float) -> Supply:
        """Its state: what it can spare on top of these exports, and at what cost."""
        terms, generating = self.terms, self.own_use + exports
        spare = self.limit - generating
        if spare <= self.dust or not self._sells:
            return Supply()
        a = terms.volume_weight * terms.cost_low / spare
        b = terms.cost_high + terms.reserve_weight * terms.cost_low * generating / self.limit
        return Supply(spare, a, b)

    def shortfall(self, net_exports: float) -> float:
        """The part of its own load and losses that it cannot serve."""
        lack = self.need(net_exports)
        return min(lack, self.own_use) if lack > DUST * abs(net_exports) else 0.0

    def dispatch(self, net_exports: float) -> list[DevicePower]:
        """Sun, wind and water first, then the cheapest generators."""
        short = self.shortfall(net_exports)
        served = 1 - short / self.own_use if short else 1.0
        powers = split(self.own_use * served + net_exports, self._own_supplies())
        given = dict(zip(self._sources, powers, strict=True))
        shed = self._shed(self.load * (1 - served))
        points = [self._point(name, given.get(name), shed.get(name, 0.0)) for name in self._devices]
        if self.terms.losses:
            points.append(DevicePower(LOSSES, 0.0 - self.terms.losses * self.load * served))
        return points

    def _shed(self, lack: float) -> dict[str, float]:
        """By load: first those with no outage cost, then the cheapest. Equal ones share."""
        costs = {
            name: -1.0 if cost is None else cost
            for name, device in self._devices.items()
            for cost in device.outage_costs
        }
        shed: dict[str, float] = {}
        for _, equals in groupby(sorted(costs, key=costs.__getitem__), costs.__getitem__):
            demands = {name: self.levels[name] for name in equals}
            if (whole := sum(demands.values())) and lack > DUST * whole:
                shed |= {name: each * min(lack / whole, 1.0) for name, each in demands.items()}
            lack -= whole
        return shed

    def _point(self, name: str, given: float | None, unserved: float) -> DevicePower:
        level = self.levels[name]
        if given is None:
            return DevicePower(name, unserved - level, unserved=unserved)
        if self._devices[name].traits.is_renewable:
            return DevicePower(name, given, curtailed=level - given)
        return DevicePower(name, given, on=level > 0)

    def _own_supplies(self) -> list[Supply]:
        generators = {n: it for n, it in self._devices.items() if it.traits.is_generator}
        curves = {name: it.cost_at(self.step) for name, it in generators.items()}
        costs = {name: (it.slope / 2, it.marginal) for name, it in curves.items()}
        sun = 0.0, min((b for _, b in costs.values()), default=0.0) - 1.0
        usable = self.terms.usable
        return [Supply(usable * self.levels[n], *costs.get(n, sun)) for n in self._sources]
