"""A site's batteries, run as one."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from minga.baselines.site import Site
from minga_model.commitment import Reserve

_Limits = list[tuple[float, float]]
"""Each battery's power and energy in one direction."""


class Room(NamedTuple):
    """What batteries can do in one direction, as positive powers."""

    most: float  # through the whole interval
    usual: float  # the same, while they keep `reserve` in hand
    reserve: float


class Forming(NamedTuple):
    """The batteries that can form the grid, as long as all together give no more than `up_to`."""

    up_to: float = -math.inf
    inertia: float = 0.0


class Batteries:
    """Each takes a share of a power in proportion to what it could."""

    def __init__(self, site: Site, reserve: Reserve) -> None:
        self.socs = dict(site.socs)
        self._devices = [
            (name, it, store) for name, it in site.devices.items() if (store := it.store)
        ]
        self._hours, self._carry = site.hours, reserve.batteries
        self._reserve_hours = max(reserve.duration / 3600, 1e-9)
        self._ways: list[_Limits] = []  # out, then in

    def open(self, interval: int, up: float, down: float) -> tuple[Room, Room]:
        """Their room to discharge and to charge. They carry all of the reserve that they can."""
        self._ways = [[], []]
        for name, device, store in self._devices:
            low, high = device.limits_at(interval)
            room, stock = store.limits(self.socs[name], 1)
            self._ways[0].append((max(high, 0.0), stock))
            self._ways[1].append((max(-low, 0.0), -room))
        return self._room(self._ways[0], up), self._room(self._ways[1], down)

    def forming(self, demand: float) -> Forming:
        """As in a plan, each must keep the charge to carry the demand for the reserve's time."""
        mosts = [min(rating, stock / self._hours) for rating, stock in self._ways[0]]
        limits, inertia = [], 0.0
        for (_, device, _), (rating, stock), most in zip(
            self._devices, self._ways[0], mosts, strict=True
        ):
            spare = stock - min(demand, rating) * self._reserve_hours
            if device.forms_grid and spare >= 0 and most:
                limits.append(spare / self._hours * sum(mosts) / most)
                inertia += device.kinetic_energy
        return Forming(min(limits), inertia) if limits else Forming()

    def shares(self, power: float) -> dict[str, float]:
        """Each one's part of this power."""
        mosts = [min(rating, energy / self._hours) for rating, energy in self._ways[power < 0]]
        share = power / (sum(mosts) or 1.0)
        return {name: share * most for (name, *_), most in zip(self._devices, mosts, strict=True)}

    def run(self, powers: Mapping[str, float]) -> None:
        for name, _, store in self._devices:
            self.socs[name] = store.after(self.socs[name], powers[name], self._hours)

    def _room(self, limits: _Limits, wanted: float) -> Room:
        hours, lasting = self._hours, self._reserve_hours
        most = sum(min(rating, energy / hours) for rating, energy in limits)
        if not (wanted and self._carry):
            return Room(most, most, 0.0)
        able = [min(rating, energy / lasting) for rating, energy in limits]
        share = min(wanted / (sum(able) or 1.0), 1.0)
        usual = sum(
            max(min(rating - share * own, (energy - share * own * lasting) / hours), 0.0)
            for (rating, energy), own in zip(limits, able, strict=True)
        )
        return Room(most, usual, share * sum(able))

    def spare(self, power: float) -> float:
        """The reserve upwards that they have at this power."""
        rating, stock = (sum(each[at] for each in self._ways[0]) for at in (0, 1))
        lasting = (stock - max(power, 0.0) * self._hours) / self._reserve_hours
        return max(min(rating - power, lasting), 0.0) if self._carry else 0.0
