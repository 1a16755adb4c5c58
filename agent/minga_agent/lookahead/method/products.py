"""What is traded. Every product is measured as a power, so that one gain suits them all."""

from dataclasses import dataclass

import numpy as np

from minga_agent.lookahead.method.curves import Array, Profile
from minga_model.planning.problem import Problem, Resource, Unit
from minga_model.prices import PriceLimits

ENERGY = 0
ENERGY_LACK, RESERVE_LACK, CHARGE_LACK = 5.0, 3.5, 3.0
"""Price caps that a lack costs a plan. At one cap, a small lack would be cheaper than a start."""
SERVICES = "inertia", "forming"
SERVICE_SIZE = 0.1
"""The whole need of a service counts as this share of the grid's size."""


@dataclass(frozen=True)
class Products:
    """Energy, then those of up, down, inertia and forming that are needed, then the covers.

    Under `largest_unit` each generator has a cover: it demands its own power of it, and the upward
    reserve of every other device supplies it.
    """

    problem: Problem
    limits: PriceLimits
    needs_up: bool  # whether any device asks for reserve of its own
    generators: int  # in the whole grid
    size: float  # of the whole grid
    usual_price: float

    @property
    def names(self) -> tuple[str, ...]:
        """Without the covers."""
        needs = self.problem.needs
        needed = {
            "energy": True,
            "up": self.needs_up or needs.wants_up,
            "down": needs.down.any(),
            "inertia": needs.inertia > 0,
            "forming": needs.forms_grid,
        }
        return tuple(name for name, is_needed in needed.items() if is_needed)

    @property
    def covers(self) -> int:
        return self.generators * self.problem.needs.largest_unit

    @property
    def count(self) -> int:
        return len(self.names) + self.covers

    @property
    def service(self) -> float:
        """The power that stands for the whole need of a service."""
        return SERVICE_SIZE * self.size

    @property
    def services(self) -> list[int]:
        return [place for place, name in enumerate(self.names) if name in SERVICES]

    @property
    def lack_price(self) -> float:
        """What unserved energy costs: more than all the reserve that shedding would free."""
        return ENERGY_LACK * self.limits.cap * (1 + self.covers)

    def place(self, name: str) -> int | None:
        return self.names.index(name) if name in self.names else None

    def most(self, device: Unit | Resource) -> Array:
        """The most that a device can give, by named product and step, with 0 for energy."""
        forming: Profile
        if isinstance(device, Unit):
            up, down, forming = device.most_up, device.most_down, device.forms_grid
        else:
            up = down = np.inf if device.gives_reserve else 0.0
            forming = 0.0 if device.forming is None else device.forming
        share = min(device.inertia / (self.problem.needs.inertia or 1.0), 1.0)
        whole = forming * self.service
        return self._rows({"up": up, "down": down, "inertia": share * whole, "forming": whole})

    def supplies(self, device: Unit | Resource, cover: int | None) -> Array:
        """What one unit of each of a device's outputs adds to each product."""
        named = len(self.names)
        table = np.eye(self.count, named)
        if self.covers:
            table[named:, self.names.index("up")] = 1.0
            if cover is not None:
                table[named + cover] = -table[ENERGY]
        return np.asarray(table * np.append(True, self.most(device)[1:].any(axis=1)))

    def needs(self, share: float, own_reserve: Array) -> Array:
        """What a participant demands, by product and step, for its share of the fixed amounts."""
        needs = self.problem.needs
        reserves = {"up": share * needs.up + own_reserve, "down": share * needs.down}
        named = self._rows({**reserves, **dict.fromkeys(SERVICES, share * self.service)})
        return np.pad(named, ((0, self.covers), (0, 0)))

    def price_limits(self) -> Array:
        """The least and greatest price, past which a product is left in surplus or short."""
        high = np.full(self.count, RESERVE_LACK * self.limits.cap)
        low = np.zeros(self.count) if self.covers else -high
        low[ENERGY], high[ENERGY] = -2 * self.lack_price, 2 * self.lack_price
        return np.array([low, high])

    def prices(self, prices: Array) -> dict[str, Array]:
        """By name, from those by place. Upward reserve also earns the price of every cover."""
        cap = self.limits.cap
        named = {name: prices[place].clip(0) for place, name in enumerate(self.names)}
        named["energy"] = np.maximum(prices[ENERGY], self.limits.spilling[1])
        if self.covers:
            named["up"] += np.maximum(prices[len(self.names) :], 0.0).sum(axis=0)
        sizes = dict.fromkeys(SERVICES, self.service)
        return {name: np.minimum(it, cap) * sizes.get(name, 1.0) for name, it in named.items()}

    def shortages(self, lacks: Array) -> dict[str, Array]:
        """By name and in each product's own unit, from those by place."""
        sizes = {"inertia": self.problem.needs.inertia / self.service, "forming": 1 / self.service}
        named = {name: np.maximum(lacks[place], 0.0) for place, name in enumerate(self.names)}
        if self.covers:
            named["up"] = np.maximum(named["up"], lacks[len(self.names) :].max(axis=0))
        return {name: it * sizes.get(name, 1.0) for name, it in named.items()}

    def _rows(self, amounts: dict[str, Profile]) -> Array:
        steps = np.zeros(self.problem.periods)
        return np.array([steps + amounts.get(name, 0.0) for name in self.names])
