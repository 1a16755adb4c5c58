"""Checks a plan against the rules as the docs state them. It shares no code with the optimiser."""

import math
from itertools import groupby, pairwise


def at(profile, interval):
    return profile[interval] if isinstance(profile, tuple) else profile


def output(planned):
    spilled = planned.spilled or [0] * len(planned.power)
    return [power + extra for power, extra in zip(planned.power, spilled, strict=True)]


def runs(on):
    """Each stretch on or off: its state, its first interval and its length."""
    first = 0
    for state, group in groupby(on):
        length = len(list(group))
        yield state, first, length
        first += length


def ramps(generator):
    terms = generator.commitment
    return [
        getattr(generator, name) or (terms and getattr(terms, name)) or math.inf
        for name in ("ramp_up", "ramp_down")
    ]


def standing(generator, able):
    """Whether it is on before interval 0, for how many seconds, and at what power if known."""
    if generator.commitment is None:
        return able[0], math.inf, None
    initial = generator.commitment.initial
    if initial.running and not able[0]:
        return False, 0, None
    return (
        initial.running,
        math.inf if initial.duration is None else initial.duration,
        initial.power,
    )


def switching_is_legal(generator, on, able, seconds, trips=()):
    terms = generator.commitment
    if terms is None or terms.must_run:
        if list(on) != list(able):
            return False
    elif any(is_on and not can for is_on, can in zip(on, able, strict=True)):
        return False
    if terms is None:
        return True
    was_on, lasted, _ = standing(generator, able)
    for state, first, length in runs([was_on, *on]):
        end = first + length - 1
        held = length * seconds if first else (length - 1) * seconds + lasted
        is_cut = end in trips or (state and first == 0 and end < len(on) and not able[end])
        if end < len(on) and not is_cut and held < (terms.min_up if state else terms.min_down):
            return False
    return True


def availability(scenario, address, generator, outages=()):
    out = {t for o in outages if o.device == address for t in range(o.first, o.last + 1)}
    return [
        bool(at(generator.available, t) and at(generator.max, t) and t not in out)
        for t in range(scenario.intervals)
    ]


def sun(source, interval):
    """What the weather allows PV, wind or hydro to give."""
    if getattr(source, "irradiance", None) is not None:
        share = source.performance_ratio * at(source.irradiance, interval) / 1000
    elif getattr(source, "wind_speed", None) is not None:
        speed, least = at(source.wind_speed, interval), source.cut_in**3
        share = (speed <= source.cut_out) * (speed**3 - least) / (source.rated_speed**3 - least)
    elif getattr(source, "flow", None) is not None:
        share = at(source.flow, interval) / source.design_flow
        share *= share >= source.min_flow
    else:
        return source.rating if source.available is None else at(source.available, interval)
    return source.rating * min(max(share, 0), 1)


def litres(unit, power):
    """An hour's, from the datasheet's nearest two points."""
    if not unit.fuel_curve:
        return (unit.fuel_rate or 0) * power
    size = max(unit.max) if isinstance(unit.max, tuple) else unit.max
    points = [(float(share[:-1]) * size / 100, burnt) for share, burnt in unit.fuel_curve.items()]
    lines = list(pairwise(points))
    (p0, l0), (p1, l1) = next((line for line in lines if power <= line[1][0]), lines[-1])
    return l0 + (l1 - l0) * (power - p0) / (p1 - p0)


def needed_up(scenario, interval):
    reserve, devices = scenario.reserve, [device for *_, device in scenario.devices()]
    load = sum(at(each.power, interval) for each in devices if each.type == "load")
    solar = sum(sun(each, interval) for each in devices if each.type in ("pv", "wind"))
    return at(reserve.up, interval) + reserve.load_share * load + reserve.pv_share * solar


class Checker:
    def __init__(self, scenario, plan):
        self.scenario, self.plan = scenario, plan
        self.times = range(scenario.intervals)
        self.hours = scenario.market.interval / 3600
        self.slack = 1e-7 * max(abs(p) for each in plan.devices.values() for p in each.power)
        self.costs = [0.0 for _ in self.times]
        self.inertia = [0.0 for _ in self.times]
        self.is_formed = [False for _ in self.times]
        self.firm = [0.0 for _ in self.times]
        self.loads = []  # each one's outage cost, what it must draw, and what it lacks

    def within(self, low, value, high, *what):
        assert low - self.slack <= value <= high + self.slack, (*what, low, value, high)

    def run(self):
        assert len(self.plan.intervals) == self.scenario.intervals
        assert self.plan.interval_seconds == self.scenario.market.interval
        devices = sorted(self.scenario.devices(), key=lambda each: each[2].type == "battery")
        for owner, name, device in devices:
            getattr(self, device.type)(device, self.plan.devices[f"{owner}.{name}"])
        for t, row in enumerate(self.plan.intervals):
            devices = self.plan.devices.values()
            self.within(0, sum(each.power[t] for each in devices), 0, "balance", t)
            self.within(row.unserved, sum(each.unserved[t] for each in devices), row.unserved, t)
            self.reserve(t, devices)
            assert self.is_formed[t] or not self.scenario.plant, ("forming", t)
            cost = self.costs[t] + self.rationing(t) * self.hours
            assert math.isclose(row.cost, cost, rel_tol=1e-9, abs_tol=1e-9), ("cost", t)
        if self.plan.bound is not None:
            assert self.plan.bound <= self.plan.objective + 1e-7 * (1 + abs(self.plan.objective))

    def rationing(self, t):
        """Its cost. Equal loads lose the same share, and none before a cheaper one loses all."""
        cost, classes = 0.0, sorted({each[0] for each in self.loads})
        for outage_cost, owed, unserved in self.loads:
            rank = (classes.index(outage_cost) + 1) / len(classes)
            cost += unserved[t] * (self.scenario.price_cap or 0) * (0.9 + 0.1 * rank)
            for other_cost, other_owed, other in self.loads if unserved[t] else ():
                if other_cost <= outage_cost:
                    share = unserved[t] / owed[t] if other_cost == outage_cost else 1
                    self.within(other[t], share * other_owed[t], other[t], "order", t)
        return cost

    def forms(self, t, inertia):
        self.is_formed[t] = True
        self.inertia[t] += inertia

    def reserve(self, t, devices):
        if (reserve := self.scenario.reserve) is None:
            return
        up = sum(each.reserve_up[t] for each in devices)
        self.within(needed_up(self.scenario, t), up, math.inf, "reserve up", t)
        down = sum(each.reserve_down[t] for each in devices)
        self.within(at(reserve.down, t), down, math.inf, "reserve down", t)
        self.within(reserve.inertia, self.inertia[t], math.inf, "inertia", t)
        for each in devices:
            if reserve.largest_unit and each.type == "generator":
                self.within(each.power[t], up - each.reserve_up[t], math.inf, "largest unit", t)

    def room(self, planned, t, low, high):
        power, what = output(planned)[t], (planned.address, t)
        self.within(low, power, high, "limits", *what)
        self.within(0, planned.reserve_up[t], high - power, "headroom", *what)
        self.within(0, planned.reserve_down[t], power - low, "footroom", *what)

    def generator(self, unit, planned):
        able = availability(self.scenario, planned.address, unit, self.plan.outages)
        known = self.plan.replanned_from or 0  # an outage from before then may have been a trip
        trips = [t for t in range(1, known + 1) if able[t - 1] and not able[t]]
        seconds = self.scenario.market.interval
        assert switching_is_legal(unit, planned.on, able, seconds, trips), ("times", planned.on)
        rise, fall = ramps(unit)
        was_on, _, before = standing(unit, able)
        for t, (on, power) in enumerate(zip(planned.on, output(planned), strict=True)):
            self.room(planned, t, on * at(unit.min, t), on * at(unit.max, t))
            if self.scenario.reserve:
                response = self.scenario.reserve.response / 3600
                self.within(0, planned.reserve_up[t], rise * response, "response", t)
                self.within(0, planned.reserve_down[t], fall * response, "response", t)
            assert planned.started[t] == (on and not was_on)
            if on and not was_on:
                self.within(0, power, max(at(unit.min, t), rise * self.hours), "start", t)
                self.costs[t] += unit.commitment.start_cost if unit.commitment else 0
            elif was_on and before is not None and on:
                self.within(-fall * self.hours, power - before, rise * self.hours, "ramp", t)
            elif was_on and before is not None and t not in trips:
                most = max(at(unit.min, max(t - 1, 0)), fall * self.hours)
                self.within(0, before, most, "stop", t)
            hourly = unit.fixed_cost + at(unit.marginal_cost, t) * power
            hourly += at(unit.fuel_price or 0, t) * litres(unit, power)
            self.costs[t] += on * (hourly + unit.cost_slope * power**2 / 2) * self.hours
            if unit.fuel_curve or unit.fuel_rate:
                assert math.isclose(planned.litres[t], on * litres(unit, power) * self.hours)
            if on and unit.machine:
                self.forms(t, unit.machine.inertia * unit.machine.rating)
            was_on, before = on, power

    def load(self, load, planned):
        self.demand(planned, load.power, load.power, load.outage_cost)

    def flexible_load(self, load, planned):
        self.demand(planned, load.min, load.max)

    def shiftable_load(self, load, planned):
        """For a plan of one day from midnight, with a window on whole intervals inside it."""
        opens, closes = (int(it[:2]) + int(it[3:]) / 60 for it in load.window.split("-"))
        owed = [cut - power for cut, power in zip(planned.unserved, planned.power, strict=True)]
        for t in self.times:
            most = load.max * (opens <= t * self.hours < closes)
            self.within(planned.unserved[t], owed[t], most, "window", t)
        self.within(load.energy, sum(owed) * self.hours, load.energy, "energy")
        self.loads.append((load.outage_cost or -1, owed, planned.unserved))

    def dump_load(self, dump, planned):
        assert not any(planned.reserve_up + planned.reserve_down + planned.curtailed)
        for t in self.times:
            self.within(-dump.max, planned.power[t], 0, "dump", t)

    def grid_tie(self, tie, planned):
        for t, power in enumerate(planned.power):
            there = at(tie.available, t)
            self.room(planned, t, -there * tie.max_export, there * tie.max_import)
            tariff = tie.import_price if power > 0 else tie.export_price
            self.costs[t] += at(tariff, t) * power * self.hours
            if there:
                self.forms(t, 0)

    def demand(self, planned, least, most, outage_cost=None):
        assert not any(planned.reserve_up + planned.reserve_down)
        if any(owed := [at(least, t) for t in self.times]):
            self.loads.append((outage_cost or -1, owed, planned.unserved))
            self.firm = [sum(each) for each in zip(self.firm, owed, strict=True)]
        for t in self.times:
            self.within(0, planned.unserved[t], at(least, t), "rationing", t)
            self.within(at(least, t), planned.unserved[t] - planned.power[t], at(most, t), t)

    def pv(self, pv, planned):
        assert not any(planned.reserve_up + planned.reserve_down)
        for t in self.times:
            self.within(0, planned.power[t], sun(pv, t), "sun", t)
            self.within(sun(pv, t), planned.power[t] + planned.curtailed[t], sun(pv, t), t)

    wind = pv

    def hydro(self, hydro, planned):
        self.pv(hydro, planned)
        for t in self.times:
            if hydro.machine and sun(hydro, t):
                self.forms(t, hydro.machine.inertia * hydro.machine.rating)

    def forming(self, battery, planned):
        lasts = self.scenario.reserve.duration / 3600 if self.scenario.reserve else 0.25
        inertia = battery.grid_forming.inertia or 0.005 / battery.grid_forming.droop
        for t, socs in enumerate(pairwise([battery.soc, *planned.soc])):
            spare = (min(socs) - battery.soc_min) * battery.capacity * battery.efficiency**0.5
            if spare + self.slack >= min(self.firm[t], battery.max_discharge) * lasts:
                self.forms(t, inertia * battery.max_discharge)

    def battery(self, battery, planned):
        reserve = self.scenario.reserve
        if not (reserve and reserve.batteries):
            assert not any(planned.reserve_up + planned.reserve_down)
        for t in self.times:
            self.room(planned, t, -battery.max_charge, battery.max_discharge)
            self.costs[t] += battery.wear_cost * max(planned.power[t], 0) * self.hours
        if (size := battery.capacity) is None:
            return
        if battery.grid_forming:
            self.forming(battery, planned)
        way, energy = math.sqrt(battery.efficiency), battery.soc * size
        lasts = reserve.duration / 3600 if reserve else 0
        for t, power in enumerate(planned.power):
            after = energy - self.hours * (power / way if power > 0 else power * way)
            self.within(after, planned.soc[t] * size, after, "charge", t)
            low = battery.soc_min * size + planned.reserve_up[t] * lasts / way
            high = battery.soc_max * size - planned.reserve_down[t] * lasts * way
            self.within(low, energy, high, "stored", t)
            self.within(low, energy := after, high, "stored", t)
        if not any(planned.address in warning for warning in self.plan.warnings):
            self.within(battery.soc * size, energy, math.inf, "final charge")


def check(scenario, plan):
    Checker(scenario, plan).run()
    return plan
