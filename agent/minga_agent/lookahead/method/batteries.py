"""A battery. It has one power in a step, so it never charges as it discharges."""

from dataclasses import replace

import numpy as np

from minga_agent.lookahead.method.bidder import Bidder
from minga_agent.lookahead.method.coupling import Coupling
from minga_agent.lookahead.method.curves import Array, clip
from minga_agent.lookahead.method.products import CHARGE_LACK, ENERGY, Products
from minga_agent.lookahead.method.response import Ask, fill
from minga_agent.lookahead.method.result import DeviceSchedule
from minga_model.planning.problem import Resource
from minga_model.storage import Store

RECHARGING = 0.25
"""A battery too empty to form the grid counts on charging at this share of its power."""


class BatteryBidder(Bidder):
    """Energy is counted in power times steps.

    Its rows come in blocks of one for each step: the drain of its store, each reserve, its stock,
    and for each reserve the stock that using it would leave, from the step's end and its start.
    """

    device: Resource
    coupling: Coupling

    def __init__(
        self, device: Resource, store: Store, products: Products, demand: Array | None
    ) -> None:
        """`demand` is the whole grid's, if the battery may have to form it."""
        super().__init__(device, products)
        self._store, self._needs = store, products.problem.needs
        full, held = store.capacity / self._hours, self._needs.hours / self._hours
        uses = {self._response.up: -held / store.one_way, self._response.down: held * store.one_way}
        self._reserves = [place for place in uses if place is not None and held]
        self._edges = np.array([device.low, clip(0.0, device.low, device.high), device.high])
        self._drains = np.array([store.one_way, 1 / store.one_way])[:, None, None]
        wear = device.cost.of_last(device.high)
        self._wear = np.array([0 * wear, wear])[:, None]
        self._bounds = min(store.soc_min, device.soc) * full, max(store.soc_max, device.soc) * full
        self._first, self._final = device.soc * full, device.final_soc * full
        self._lack_price = CHARGE_LACK * products.limits.cap * store.one_way
        self._weights = np.full(len(wear), min(np.abs(self._edges).max() / full, 1.0) or 1.0)
        self.coupling = self._couple([uses[it] for it in self._reserves])
        carried = 0 * wear if demand is None else np.minimum(demand, device.high.max())
        self._to_form = store.soc_min * full + carried * held / store.one_way
        charged = RECHARGING * store.one_way * np.append(0.0, np.cumsum(-device.low[:-1]))
        is_reached = self._to_form <= np.minimum(self._first + charged, self._bounds[1])
        self.form(is_reached & self._response.most[products.services].any(axis=(0, 1)))

    def form(self, steps: Array) -> None:
        """Form the grid in just these steps, and keep the charge for that at both ends of each."""
        self.forming = steps
        self._response.most[self._products.services] *= steps
        stock = self._to_form * steps
        self._wanted = np.maximum(stock, np.append(stock[1:], self._final))

    def answer(self, ask: Ask) -> None:
        flows = 1 + len(self._reserves)

        def nearest(targets: Array, stiffness: Array) -> Array:
            blocks = targets.reshape(len(targets), -1, self._edges.shape[1])
            rows = clip(blocks, *self._bounds)
            rows[:, 0] = self._flow(ask, blocks, stiffness)
            for block, place in enumerate(self._reserves, 1):
                rows[:, block] = self.outputs[place]
            stock, lift = blocks[:, flows], self._lack_price / (stiffness * self._weights)
            rows[:, flows] = clip(clip(self._wanted, stock, stock + lift), *self._bounds)
            return rows.reshape(targets.shape)

        self.coupling.advance(nearest, ask.stiffness[ENERGY])

    def costs(self) -> Array:
        rows = self.coupling.rows
        stock = rows.reshape(len(rows), -1, len(self._wanted))[:, 1 + len(self._reserves)]
        lack = self._lack_price * np.maximum(self._wanted - stock, 0.0)
        wear = self._wear[1] * np.maximum(self.outputs[ENERGY], 0.0)
        return np.asarray((wear + lack).sum(axis=1))

    def confine(self) -> None:
        """Hold it exactly within its store, which the negotiation meets only to its tolerance."""
        store, hours, socs = self._store, self._hours, [self.device.soc]
        power = self.outputs[ENERGY, 0].copy()
        for step, wished in enumerate(power):
            power[step] = clip(wished, *store.limits(socs[-1], hours))
            socs.append(store.after(socs[-1], power[step], hours))
        outputs = self._response.outputs(power, self.outputs[:, 0])
        if self._reserves:
            low, high = np.array([store.limits(soc, self._needs.hours) for soc in socs]).T
            for place in self._reserves:
                backed = high if place == self._response.up else -low
                outputs[place] = np.minimum(outputs[place], np.minimum(backed[:-1], backed[1:]))
        least = np.minimum(socs[:-1], socs[1:]) + 1e-3
        outputs[self._products.services] *= least * store.capacity / hours > self._to_form
        self.outputs = outputs[:, None]

    def schedule(self) -> DeviceSchedule:
        schedule, cap = super().schedule(), self._products.limits.cap
        drains = [self._store.drain(power, self._hours) for power in schedule.power]
        value = clip(-self.coupling.forces[0, : len(drains)], -cap, cap)
        return replace(schedule, soc=self.device.soc - np.cumsum(drains), stored_value=value)

    def _flow(self, ask: Ask, blocks: Array, stiffness: Array) -> Array:
        """Set the outputs, and give the drain of the store."""
        if self._reserves:
            targets = blocks[:, 1 : 1 + len(self._reserves)].swapaxes(0, 1)
            ask = ask.tied(self._reserves, targets, stiffness)
        wishes, drains = self._response.wishes(ask), self._drains
        pull = ask.pull[ENERGY] + stiffness * drains * blocks[:, 0] - self._wear
        each_way = ask.stiffness[ENERGY] + stiffness * drains**2
        power = fill(self._edges, self._response.balance(each_way, pull, ask, wishes))
        self.outputs = self._response.outputs(power, wishes)
        return np.asarray((power * drains).max(axis=0))

    def _couple(self, uses: list[float]) -> Coupling:
        """The unknowns are the stock's change since the start, and each reserve."""
        steps, flows = self._edges.shape[1], 1 + len(uses)
        after, *reserves = np.split(np.eye(flows * steps), flows)
        before = np.eye(steps, k=-1) @ after
        pairs = zip(uses, reserves, strict=True)
        left = [end + use * reserve for use, reserve in pairs for end in (after, before)]
        matrix = np.vstack([before - after, *reserves, after, *left])
        is_stock = np.arange(len(matrix)) >= flows * steps
        weights = np.where(is_stock, self._weights[0], 1.0)
        # The last stock sets the value of all before it, so it weighs more.
        self._weights[-1] = weights[(flows + 1) * steps - 1] = 1.0
        return Coupling(matrix, is_stock * self._first, weights)
