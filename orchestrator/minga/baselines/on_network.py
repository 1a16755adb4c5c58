"""Load following on the site's network: it covers the losses, and keeps the limits."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from minga.baselines.following import Dispatch, Follower, Moment
from minga.baselines.generators import Verdict
from minga.baselines.merit import RunningSet
from minga.baselines.relief import SHEDDING, Step, excess_of, relieved
from minga.baselines.site import Site
from minga_agent.market.rules import outage_classes_of
from minga_dispatch.arrays import Array
from minga_dispatch.wires.devices import DeviceWires, is_beyond_limits
from minga_dispatch.wires.linear import Linear
from minga_model.devices.base import Device
from minga_model.prices import PriceLimits

ACCURACY = 1e-5
"""Of the peak demand, for the losses and the limits."""
MOST_FLOWS = 12

# The ranks of what load following uses, from the first to the last. Generators have 1 to 1.5, so
# a battery charges where about half of that power or more would else be curtailed by a limit.
_SPILL, _RESERVE_DOWN, _DUMP, _EXPORT, _CHARGE, _EARLY = -100.0, -0.02, 0.02, 0.05, 0.7, 0.72
_DISCHARGE, _RESERVE_UP = 0.85, 10.0


class _Outcome(NamedTuple):
    dispatch: Dispatch
    flow: Linear


class NetworkFollower(Follower):
    def __init__(self, site: Site, wires: DeviceWires) -> None:
        super().__init__(site)
        self._wires, self._places = wires, {name: at for at, name in enumerate(wires.buses)}
        self._tolerance = ACCURACY * (max(map(abs, self._net)) or wires.case.base_power)
        self._order = PriceLimits(SHEDDING, None, outage_classes_of(site.devices.values()))
        self._losses = 0.0  # of the interval before, as a first guess

    def _decide(self, now: Moment) -> Dispatch:
        """The set is chosen as on one bus. Only if that fails on the network are all tried."""
        outcomes: dict[RunningSet, _Outcome] = {}

        def judge(running: RunningSet) -> Verdict:
            if running not in outcomes:
                outcomes[running] = self._on_wires(now, running)
            return self._rounded(outcomes[running].dispatch.verdict)

        running = self._best(now.with_losses(self._losses))
        verdict = judge(running)
        lossy = now.with_losses(float(outcomes[running].flow.losses[0]))
        is_held_back = verdict[:-1] > self._rounded(self._judge(lossy.needs, running))[:-1]
        if is_held_back or self._best(lossy) is not running:
            running = self._best(lossy, judge)
        dispatch, flow = outcomes[running]
        self._losses = float(flow.losses[0])
        self._schedule.losses = (self._schedule.losses or 0.0) + self._losses
        self._schedule.beyond_limits += is_beyond_limits(flow)
        return dispatch

    def _on_wires(self, now: Moment, running: RunningSet) -> _Outcome:
        names = self._generators.names
        off = [name for name in self._places if name not in self._site.devices]
        off += [name for at, name in enumerate(names) if at not in running.units]
        around, losses = partial(self._wires.around, now.step, off=off), self._losses
        for _ in range(MOST_FLOWS):
            dispatch = self._dispatch(now.with_losses(losses), running)
            flow = around(self._injections(now, dispatch))
            is_balanced = abs(flow.losses[0] - losses) <= self._tolerance
            if is_balanced or not flow.solved[0]:
                break
            losses = float(flow.losses[0])
        if is_balanced and excess_of(flow) <= self._tolerance:
            return _Outcome(dispatch, flow)
        steps = list(self._steps(now, running))
        if (found := relieved(flow, steps, around, self._tolerance)) is None:
            return _Outcome(dispatch, flow)
        return _Outcome(self._moved(now, running, steps, found[1]), found[0])

    def _injections(self, now: Moment, dispatch: Dispatch) -> Array:
        """What is shed, curtailed, dumped or spilled is shared in proportion, as on one bus."""
        power = np.zeros((5, len(self._places)))
        for name, device in self._site.devices.items():
            traits, (low, high) = device.traits, self._range(now, name, device)
            own = dispatch.powers.get(name, low if traits.is_dump else high)
            kinds = traits.is_demand, traits.is_renewable, traits.is_dump, traits.is_generator, True
            power[kinds.index(True), self._places[name]] = own
        verdict, whole = dispatch.verdict, abs(power.sum(axis=1))
        less = [
            verdict.unserved,
            dispatch.curtailed,
            whole[2] - dispatch.dumped,
            verdict.spilled,
            0,
        ]
        return np.asarray(np.maximum(1 - less / np.where(whole > 0, whole, 1.0), 0.0) @ power)

    def _range(self, now: Moment, name: str, device: Device) -> tuple[float, float]:
        if name in self._site.given:
            return (self._site.given[name][now.step],) * 2
        return now.shiftable.get(name) or device.limits_at(now.interval)

    def _steps(self, now: Moment, running: RunningSet) -> Iterator[Step]:
        for name, device in self._site.devices.items():
            at, traits, (low, high) = (
                self._places[name],
                device.traits,
                self._range(now, name, device),
            )
            if traits.is_tie:
                yield Step(at, -now.exports[name], 0.0, _EXPORT)
            elif traits.is_demand:
                rank = self._order.shedding(next(iter(device.outage_costs), None))[1]
                yield from (Step(at, low, high, _EARLY), Step(at, 0.0, -high, rank))
            elif not (traits.is_generator or device.store):
                yield Step(at, low, high, _DUMP * traits.is_dump)
        yield from self._battery_steps(now)
        yield from self._generator_steps(running)

    def _battery_steps(self, now: Moment) -> Iterator[Step]:
        needs = now.needs
        for sign, room, ranks in (
            (1, needs.discharge, (_DISCHARGE, _RESERVE_UP)),
            (-1, needs.charge, (_CHARGE, _RESERVE_DOWN)),
        ):
            parts = (
                self._batteries.shares(sign * room.usual),
                self._batteries.shares(sign * room.most),
            )
            for name, usual in parts[0].items():
                for width, rank in zip((usual, parts[1][name] - usual), ranks, strict=True):
                    yield Step(self._places[name], min(width, 0.0), max(width, 0.0), rank)

    def _generator_steps(self, running: RunningSet) -> Iterator[Step]:
        prices = [abs(price) for unit in running.units.values() for price, _ in unit.pieces()]
        dearest = max(prices, default=0.0) or 1.0
        for place, unit in running.units.items():
            at = self._places[self._generators.names[place]]
            yield from (Step(at, unit.low, unit.low, 0.0), Step(at, -unit.low, 0.0, _SPILL))
            for price, width in unit.pieces():
                yield Step(at, 0.0, width, 1 + max(price, 0.0) / dearest / 2)

    def _moved(self, now: Moment, running: RunningSet, steps: list[Step], used: Array) -> Dispatch:
        """The dispatch that these powers of the steps make."""
        names, devices = list(self._places), self._site.devices
        gross, unserved, spilled = dict.fromkeys(devices, 0.0), 0.0, 0.0
        for step, power in zip(steps, used.tolist(), strict=True):
            if step.rank == _SPILL:
                spilled -= power
            elif step.rank > _RESERVE_UP:
                unserved += power
            else:
                gross[names[step.device]] += power
        renewable = sum(gross[name] for name, it in devices.items() if it.traits.is_renewable)
        dumped = -sum(gross[name] for name, it in devices.items() if it.traits.is_dump)
        powers = {
            it: gross[it] for it in (*now.shiftable, *self._site.socs, *self._generators.names)
        }
        output = sum(max(powers[name], 0.0) for name in self._generators.names)
        needs = now.needs._replace(net=output + sum(powers[name] for name in self._site.socs))
        verdict = self._judge(needs, running, output)._replace(unserved=unserved, spilled=spilled)
        return Dispatch(running, powers, verdict, now.needs.renewable - renewable, dumped)

    def _rounded(self, verdict: Verdict) -> Verdict:
        """So that the noise of a power flow does not decide between two sets."""
        grain = 10 * self._tolerance
        amounts = {
            name: round(getattr(verdict, name) / grain) * grain
            for name in ("unserved", "spilled", "lacking_reserve")
        }
        return verdict._replace(**amounts)
