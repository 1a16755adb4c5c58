"""One participant's devices, answering the market together.

Each device takes one step a round towards what the neighbours ask. Those that set the price take
a share of the gap each, side by side. Loads and PV, which seldom move, then answer what is left.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from minga_agent.lookahead.method.batteries import BatteryBidder
from minga_agent.lookahead.method.bidder import Bidder
from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.products import ENERGY, Products
from minga_agent.lookahead.method.resources import ResourceBidder, ShiftableBidder
from minga_agent.lookahead.method.response import Ask
from minga_agent.lookahead.method.result import DeviceSchedule
from minga_agent.lookahead.method.spill import Spill
from minga_agent.lookahead.method.units import UnitBidder
from minga_model.planning.problem import Resource, Unit


def span(device: Unit | Resource) -> float:
    """The greatest power that it gives or draws."""
    return float(np.abs([device.low, device.high]).max())


def is_passive(device: Unit | Resource) -> bool:
    """Whether it is like a fixed load or PV, which answer only a price of nothing or the cap."""
    if (
        not isinstance(device, Resource)
        or device.energy_needs
        or device.gives_reserve
        or device.store
    ):
        return False
    return not (device.cost.marginal.any() or device.cost.slope.any() or device.cost.kinks)


class Portfolio:
    """Arrays are by product, lane and step."""

    def __init__(
        self, products: Products, needs: Array, first_cover: int, demand: Array | None
    ) -> None:
        devices = sorted(products.problem.devices, key=is_passive)
        self.bidders = [_bidder(each, products, demand) for each in devices]
        self.batteries = [each for each in self.bidders if isinstance(each, BatteryBidder)]
        self.units = [each for each in self.bidders if isinstance(each, UnitBidder)]
        covers: dict[Bidder, int] = dict(zip(self.units, count(first_cover), strict=False))
        self._tables = [products.supplies(it.device, covers.get(it)) for it in self.bidders]
        self._firmness = _firmness([it.device for it in self.bidders], self._tables)
        active = [it for it in self.bidders if not is_passive(it.device)]
        self._sharing = active if len(active) > 1 else []
        self._products, self._needs, self._spill = products, needs[:, None], Spill(products)

    def keep(self, lanes: Array) -> None:
        for bidder in self.bidders:
            bidder.keep(lanes)
        self._spill.power = self._spill.power[lanes]

    def answer(self, asked: Array, inverse_gain: Array) -> Array:
        """The own price at which the offers, `asked − price / gain`, add up to its outputs."""
        stiffness, gap = 1 / inverse_gain, asked + self.lacks()
        price = gap * stiffness
        for bidder, table, firmness in zip(self.bidders, self._tables, self._firmness, strict=True):
            if firmness is None:
                price = gap * stiffness
            own = stiffness[: table.shape[1]] if firmness is None else _times(firmness, stiffness)
            before = bidder.outputs
            bidder.answer(Ask(own, own * before + _times(table.T, price)))
            gap -= _times(table, bidder.outputs - before)
        if self.units:
            gap = self._spill.answer(gap, stiffness, self._generated())
        return np.asarray(gap * stiffness)

    def lacks(self) -> Array:
        """What it needs, less what its devices give."""
        pairs = zip(self._tables, self.bidders, strict=True)
        needs = self._needs + self._spill.takes * self._spill.power
        return sum((-_times(table, bidder.outputs) for table, bidder in pairs), needs)

    def powers(self) -> dict[str, Array]:
        """By device, and then by lane and step."""
        return {it.device.name: it.outputs[ENERGY] for it in self.bidders}

    def net_power(self) -> Array:
        """By lane and step, what it injects."""
        return np.asarray(sum(self.powers().values(), -self._spill.power))

    def shed(self) -> Array:
        """By lane and step, the demand that its loads go without, but for a shiftable one's."""
        over = (np.maximum(it.outputs[ENERGY] - it.device.high, 0.0) for it in self.bidders)
        return np.asarray(sum(over, 0 * self._spill.power))

    def forced_spill(self) -> Array:
        """By lane and step, what it spills although the problem forbids that."""
        return np.asarray(self._spill.power * (not self._products.problem.may_spill))

    def shared_powers(self) -> Array:
        """By device, lane and step: the powers of those that set its price, if several do."""
        powers = [it.outputs[ENERGY] for it in self._sharing]
        return np.reshape(powers, (len(powers), *self._spill.power.shape))

    def firm_services(self) -> Array:
        """What it can give of each service in each step of the first lane, without batteries."""
        products = self._products
        most = (
            np.where(it.schedule().on, products.most(it.device), 0.0)
            for it in self.bidders
            if it not in self.batteries
        )
        return np.asarray(sum(most, 0 * self._needs[: len(products.names), 0])[products.services])

    def schedules(self) -> dict[str, DeviceSchedule]:
        """Those of the first lane. Its generators each spill the same share of their power."""
        schedules = {it.device.name: it.schedule() for it in self.bidders}
        for unit in self.units:
            whole = schedules[unit.device.name]
            spilled = whole.power * self._spill.power[0] / np.maximum(self._generated()[0], 1e-100)
            schedules[unit.device.name] = replace(
                whole, power=whole.power - spilled, spilled=spilled
            )
        return schedules

    def costs(self) -> Array | float:
        debts = sum((it.coupling.debt() for it in self.bidders if it.coupling), 0.0)
        return sum((bidder.costs() for bidder in self.bidders), debts + self._spill.costs())

    def fingerprints(self) -> Array | float:
        """By lane, a number that differs wherever the units' runs do."""
        return sum((unit.on @ unit.fingerprints for unit in self.units), 0.0)

    def slip(self) -> Array | float:
        """By lane, how far the devices are from the limits that tie their steps together."""
        return sum((it.coupling.slip() for it in self.bidders if it.coupling), 0.0)

    def _generated(self) -> Array:
        return np.asarray(sum(unit.outputs[ENERGY] for unit in self.units))


def _bidder(device: Unit | Resource, products: Products, demand: Array | None) -> Bidder:
    if isinstance(device, Unit):
        return UnitBidder(device, products)
    if device.store:
        return BatteryBidder(device, device.store, products, demand)
    return (ShiftableBidder if device.energy_needs else ResourceBidder)(device, products)


def _firmness(devices: list[Unit | Resource], tables: list[Array]) -> list[Array | None]:
    """For each active device, what turns the products' stiffness into that of its outputs."""
    sizes = [
        np.abs(table).sum(axis=1) * span(device) * (not is_passive(device))
        for device, table in zip(devices, tables, strict=True)
    ]
    whole = np.sum(sizes, axis=0)
    return [
        None
        if is_passive(device)
        else np.maximum(np.abs(table.T), np.eye(*table.T.shape))
        * np.divide(whole, size, out=np.ones(len(size)), where=size > 0)
        for device, table, size in zip(devices, tables, sizes, strict=True)
    ]


def _times(table: Array, values: Array) -> Array:
    return np.asarray(table @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
