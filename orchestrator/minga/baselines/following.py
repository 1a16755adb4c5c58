"""Load following: renewables first, then storage, then generators. Only a surplus is stored."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

from minga.baselines.accounts import Schedule
from minga.baselines.generators import Generators, Verdict
from minga.baselines.merit import RunningSet
from minga.baselines.site import Site, is_shiftable
from minga.baselines.storage import Batteries, Forming, Room
from minga_model.commitment import Reserve
from minga_model.devices.base import Device, DeviceState
from minga_model.profiles import value_at

ROUNDING = 1e-9
"""Of the peak demand. A smaller shortfall is none."""


class _Needs(NamedTuple):
    """One interval, before any generator is chosen. All but `net` are positive."""

    net: float  # demand less renewables
    renewable: float
    outlets: float  # for a surplus, batteries aside: early loads, exports and dump loads
    discharge: Room
    charge: Room
    forming: Forming
    up: float  # this and the next three are left to the generators, the ties and `forming`
    down: float
    inertia: float
    must_form: bool


def follow_load(site: Site) -> Schedule:
    return _Follower(site).run()


class _Follower:
    def __init__(self, site: Site) -> None:
        self._site, self._reserve = site, site.scenario.reserve or Reserve()
        self._schedule = Schedule(short_of_reserve=0)
        self._schedule.powers.update({name: list(it) for name, it in site.given.items()})
        fixed = self._sums(site.those(lambda it: it.traits.is_fixed).values(), 0)
        self._renewable = self._sums(site.those(lambda it: it.traits.is_renewable).values(), 1)
        self._dumps = self._sums(site.those(lambda it: it.traits.is_dump).values(), 0)
        gusty = self._sums(site.those(lambda it: it.traits.is_intermittent).values(), 1)
        given = zip(fixed, self._renewable, *site.given.values(), strict=True)
        self._net = [-sum(powers) for powers in given]
        reserve = self._reserve
        self._up = [
            value_at(reserve.up, interval) - reserve.load_share * load + reserve.pv_share * weather
            for interval, load, weather in zip(site.intervals, fixed, gusty, strict=True)
        ]
        self._shiftable = site.those(is_shiftable)
        self._states = dict.fromkeys(self._shiftable, DeviceState())
        self._ties = site.those(lambda it: it.traits.is_tie)
        self._others = site.those(
            lambda it: it.forms_grid and not (it.traits.costs_money or it.store)
        ).values()
        self._batteries = Batteries(site, reserve)
        most = sum(device.largest_power for device in self._shiftable.values())
        peaks = [net + up + most for net, up in zip(self._net, self._up, strict=True)]
        self._generators = Generators(site, peaks)
        self._tiny = ROUNDING * max(map(abs, self._net))
        self._needs_forming = site.scenario.plant is not None

    def run(self) -> Schedule:
        for step, interval in enumerate(self._site.intervals):
            self._serve(step, interval)
        self._schedule.socs = self._batteries.socs
        return self._schedule

    def _serve(self, step: int, interval: int) -> None:
        hours, schedule = self._site.hours, self._schedule
        bids = {
            name: it.bid(interval, hours, self._states[name])
            for name, it in self._shiftable.items()
        }
        early = {name: bid.high - bid.low for name, bid in bids.items()}
        exports = {name: _export(tie, interval) for name, tie in self._ties.items()}
        outlets = sum(early.values()) + sum(exports.values()) - self._dumps[step]
        needs = self._needs(step, interval, -sum(bid.high for bid in bids.values()), outlets)
        wanted = needs.net - needs.discharge.usual + needs.up
        running = self._generators.choose(step, wanted, partial(self._judge, needs))
        output, verdict = _output(needs, running), self._judge(needs, running)

        surplus = _Surplus(output - needs.net)
        powers = {name: bid.high - surplus.take(early[name]) for name, bid in bids.items()}
        stored = surplus.take(needs.charge.usual)
        powers |= {name: 0.0 - surplus.take(most) for name, most in exports.items()}
        surplus.take(-self._dumps[step])
        schedule.curtailed += surplus.take(needs.renewable)
        stored += surplus.take(needs.charge.most - needs.charge.usual)
        given = min(max(needs.net - output, 0.0), needs.discharge.most)
        powers |= self._batteries.run(given - stored)
        self._note(interval, powers, running, output)
        schedule.unserved += verdict.unserved
        schedule.spilled += verdict.spilled
        if verdict.is_dark or verdict.lacking_inertia or verdict.lacking_reserve:
            schedule.short_of_reserve = (schedule.short_of_reserve or 0) + 1

    def _note(
        self, interval: int, powers: dict[str, float], running: RunningSet, output: float
    ) -> None:
        shares = running.shares(output)
        for place, name in enumerate(self._generators.names):
            powers[name] = powers.get(name, 0.0) + shares.get(place, 0.0)
            if name not in self._ties:
                self._schedule.on[name].append(place in shares)
        for name, power in powers.items():
            self._schedule.powers[name].append(power)
        for name, device in self._shiftable.items():
            soc = device.soc_at(interval, self._states[name]) or 0.0
            after = device.soc_after(soc, powers[name], self._site.hours)
            self._states[name] = DeviceState(after, elapsed=1)

    def _needs(self, step: int, interval: int, urgent: float, outlets: float) -> _Needs:
        up, down = self._up[step], value_at(self._reserve.down, interval)
        discharge, charge = self._batteries.open(interval, up, down)
        others = [device for device in self._others if device.can_run(interval)]
        return _Needs(
            *(self._net[step] + urgent, self._renewable[step], outlets, discharge, charge),
            forming=self._batteries.forming(self._net[step] + self._renewable[step]),
            up=up - discharge.reserve,
            down=down - charge.reserve,
            inertia=self._reserve.inertia - sum(device.kinetic_energy for device in others),
            must_form=self._needs_forming and not others,
        )

    def _judge(self, needs: _Needs, running: RunningSet) -> Verdict:
        output, tiny = _output(needs, running), self._tiny
        short = needs.net - output
        unserved = short - needs.discharge.most
        spilled = -short - needs.charge.most - needs.outlets - needs.renewable
        overdrawn = max(min(short, needs.discharge.most) - needs.discharge.usual, 0.0)
        lacking = max(
            output + needs.up - running.high + overdrawn,
            running.low + needs.down - output,
        )
        if self._reserve.largest_unit:
            spare = self._batteries.spare(max(short, -needs.charge.usual))
            lacking = max(lacking, output + running.largest - running.high - spare)
        batteries_form = min(short, needs.discharge.most) <= needs.forming.up_to
        inertia = running.inertia + batteries_form * needs.forming.inertia
        return Verdict(
            needs.must_form and not (running.forms_grid or batteries_form),
            unserved if unserved > tiny else 0.0,
            spilled if spilled > tiny else 0.0,
            max(needs.inertia * (1 - ROUNDING) - inertia, 0.0),
            lacking if lacking > tiny else 0.0,
            running.cost(output),
        )

    def _sums(self, devices: Collection[Device], end: int) -> list[float]:
        """Of their least powers if `end` is 0, and of their greatest if it is 1."""
        return [sum(it.limits_at(n)[end] for it in devices) for n in self._site.intervals]


def _output(needs: _Needs, running: RunningSet) -> float:
    """As little as will do. Demand comes before reserve, and nothing is spilled for reserve."""
    usable = needs.net + needs.charge.usual + needs.outlets + needs.renewable
    for_reserve = min(running.low + needs.down, usable)
    return min(max(needs.net - needs.discharge.usual, for_reserve, running.low), running.high)


def _export(tie: Device, interval: int) -> float:
    """The most that it takes, unless exporting costs money."""
    most = max(-tie.limits_at(interval)[0], 0.0)
    return most if most and tie.cost_at(interval).of_last(0.0) >= 0 else 0.0


class _Surplus:
    def __init__(self, power: float) -> None:
        self._left = max(power, 0.0)

    def take(self, most: float) -> float:
        taken = min(self._left, most)
        self._left -= taken
        return taken
