"""Load following: renewables first, then storage, then generators. Only a surplus is stored."""

from collections.abc import Callable, Collection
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


class Moment(NamedTuple):
    """One interval, as the rules find it."""

    step: int
    interval: int
    needs: _Needs
    shiftable: dict[str, tuple[float, float]]  # each one's power if it runs early, and if not
    exports: dict[str, float]  # the most, by tie

    def with_losses(self, losses: float) -> "Moment":
        return self._replace(needs=self.needs._replace(net=self.needs.net + losses))


class Dispatch(NamedTuple):
    """`powers` are those of shiftable loads, batteries, generators and ties."""

    running: RunningSet
    powers: dict[str, float]
    verdict: Verdict
    curtailed: float
    dumped: float


def follow_load(site: Site) -> Schedule:
    """On one bus."""
    return Follower(site).run()


class Follower:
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
            now = self._open(step, interval)
            self._carry_out(now, self._decide(now))
        self._schedule.socs = self._batteries.socs
        return self._schedule

    def _open(self, step: int, interval: int) -> Moment:
        shiftable = {}
        for name, device in self._shiftable.items():
            bid = device.bid(interval, self._site.hours, self._states[name])
            shiftable[name] = bid.low, bid.high
        exports = {name: _export(tie, interval) for name, tie in self._ties.items()}
        early = sum(high - low for low, high in shiftable.values())
        outlets = early + sum(exports.values()) - self._dumps[step]
        needs = self._needs(step, interval, -sum(high for _, high in shiftable.values()), outlets)
        return Moment(step, interval, needs, shiftable, exports)

    def _decide(self, now: Moment) -> Dispatch:
        return self._dispatch(now, self._best(now))

    def _best(
        self, now: Moment, judge: Callable[[RunningSet], Verdict] | None = None
    ) -> RunningSet:
        wanted = now.needs.net - now.needs.discharge.usual + now.needs.up
        return self._generators.best(now.step, wanted, judge or partial(self._judge, now.needs))

    def _dispatch(self, now: Moment, running: RunningSet) -> Dispatch:
        needs = now.needs
        output = _output(needs, running)
        surplus = _Surplus(output - needs.net)
        powers = {it: high - surplus.take(high - low) for it, (low, high) in now.shiftable.items()}
        stored = surplus.take(needs.charge.usual)
        powers |= {name: 0.0 - surplus.take(most) for name, most in now.exports.items()}
        dumped = surplus.take(-self._dumps[now.step])
        curtailed = surplus.take(needs.renewable)
        stored += surplus.take(needs.charge.most - needs.charge.usual)
        given = min(max(needs.net - output, 0.0), needs.discharge.most)
        powers |= self._batteries.shares(given - stored)
        shares = running.shares(output)
        for place, name in enumerate(self._generators.names):
            powers[name] = powers.get(name, 0.0) + shares.get(place, 0.0)
        return Dispatch(running, powers, self._judge(needs, running), curtailed, dumped)

    def _carry_out(self, now: Moment, dispatch: Dispatch) -> None:
        schedule, (running, powers, verdict, curtailed, _) = self._schedule, dispatch
        self._generators.run(now.step, running)
        self._batteries.run(powers)
        for place, name in enumerate(self._generators.names):
            if name not in self._ties:
                schedule.on[name].append(place in running.units)
        for name, power in powers.items():
            schedule.powers[name].append(power)
        for name, device in self._shiftable.items():
            soc = device.soc_at(now.interval, self._states[name]) or 0.0
            after = device.soc_after(soc, powers[name], self._site.hours)
            self._states[name] = DeviceState(after, elapsed=1)
        schedule.curtailed += curtailed
        schedule.unserved += verdict.unserved
        schedule.spilled += verdict.spilled
        if verdict.is_dark or verdict.lacking_inertia or verdict.lacking_reserve:
            schedule.short_of_reserve = (schedule.short_of_reserve or 0) + 1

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

    def _judge(self, needs: _Needs, running: RunningSet, output: float | None = None) -> Verdict:
        output, tiny = _output(needs, running) if output is None else output, self._tiny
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
