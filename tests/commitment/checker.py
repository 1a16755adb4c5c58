"""Checks a plan against the rules as the docs state them. It shares no code with the optimiser."""

import math
from itertools import groupby, pairwise


def at(profile, interval):
    return profile[interval] if isinstance(profile, tuple) else profile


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


def sun(pv, interval):
    return pv.rating if pv.available is None else at(pv.available, interval)


def needed_up(scenario, interval):
    reserve, devices = scenario.reserve, [device for *_, device in scenario.devices()]
    load = sum(at(each.power, interval) for each in devices if each.type == "load")
    solar = sum(sun(each, interval) for each in devices if each.type == "pv")
    return at(reserve.up, interval) + reserve.load_share * load + reserve.pv_share * solar


class Checker:
    def __init__(self, scenario, plan):
        self.scenario, self.plan = scenario, plan
        self.times = range(scenario.intervals)
        self.hours = scenario.market.interval / 3600
        self.slack = 1e-7 * max(abs(p) for each in plan.devices.values() for p in each.power)
        self.costs = [0.0 for _ in self.times]
        self.inertia = [0.0 for _ in self.times]

    def within(self, low, value, high, *what):
        assert low - self.slack <= value <= high + self.slack, (*what, low, value, high)

    def run(self):
        assert len(self.plan.intervals) == self.scenario.intervals
        assert self.plan.interval_seconds == self.scenario.market.interval
        for owner, name, device in self.scenario.devices():
            getattr(self, device.type)(device, self.plan.devices[f"{owner}.{name}"])
        for t, row in enumerate(self.plan.intervals):
            devices = self.plan.devices.values()
            self.within(0, sum(each.power[t] for each in devices), 0, "balance", t)
            self.within(row.unserved, sum(each.unserved[t] for each in devices), row.unserved, t)
            self.reserve(t, devices)
            cost = self.costs[t] + row.unserved * self.hours * (self.scenario.price_cap or 0)
            assert math.isclose(row.cost, cost, rel_tol=1e-9, abs_tol=1e-9), ("cost", t)
        if self.plan.bound is not None:
            assert self.plan.bound <= self.plan.objective + 1e-7 * (1 + abs(self.plan.objective))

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
        power, what = planned.power[t], (planned.address, t)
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
        for t, (on, power) in enumerate(zip(planned.on, planned.power, strict=True)):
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
            self.costs[t] += on * (hourly + unit.cost_slope * power**2 / 2) * self.hours
            self.inertia[t] += (
                on * unit.machine.inertia * unit.machine.rating if unit.machine else 0
            )
            was_on, before = on, power

    def load(self, load, planned):
        self.demand(planned, load.power, load.power)

    def flexible_load(self, load, planned):
        self.demand(planned, load.min, load.max)

    def demand(self, planned, least, most):
        assert not any(planned.reserve_up + planned.reserve_down)
        for t in self.times:
            self.within(0, planned.unserved[t], at(least, t), "rationing", t)
            self.within(at(least, t), planned.unserved[t] - planned.power[t], at(most, t), t)

    def pv(self, pv, planned):
        assert not any(planned.reserve_up + planned.reserve_down)
        for t in self.times:
            self.within(0, planned.power[t], sun(pv, t), "sun", t)
            self.within(sun(pv, t), planned.power[t] + planned.curtailed[t], sun(pv, t), t)

    def battery(self, battery, planned):
        reserve = self.scenario.reserve
        if not (reserve and reserve.batteries):
            assert not any(planned.reserve_up + planned.reserve_down)
        for t in self.times:
            self.room(planned, t, -battery.max_charge, battery.max_discharge)
        if (size := battery.capacity) is None:
            return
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


def check_pglib(case, plan):
    """The same for a PGLib-UC case, by that format's own rules."""
    cost = sum(
        _check_thermal(unit, plan.devices[f"{name}.unit"])
        for name, unit in case["thermal_generators"].items()
    )
    assert math.isclose(cost, plan.cost, rel_tol=1e-9)
    supply = [each for each in plan.devices.values() if each.type == "generator"]
    for t in range(case["time_periods"]):
        assert math.isclose(sum(each.power[t] for each in supply), case["demand"][t], rel_tol=1e-7)
        assert sum(each.reserve_up[t] for each in supply) >= case["reserves"][t] - 1e-5
        for name, source in case["renewable_generators"].items():
            planned = plan.devices[f"{name}.renewable"]
            low, high = source["power_output_minimum"][t], source["power_output_maximum"][t]
            assert low <= planned.power[t] <= high
            assert not planned.reserve_up[t]
    return plan


def pglib_start_costs(unit, on):
    """What these starts cost, or None if they break a least time or must_run."""
    was_on, cost, rest = unit["unit_on_t0"], 0.0, 0
    if unit["must_run"] and not all(on):
        return None
    for state, first, length in runs([was_on, *on]):
        held = length if first else length - 1 + unit["time_up_t0" if was_on else "time_down_t0"]
        least = unit["time_up_minimum" if state else "time_down_minimum"]
        if first + length <= len(on) and held < least:
            return None
        if state and first:
            cost += max(each["cost"] for each in unit["startup"] if each["lag"] <= rest)
        rest = held
    return cost


def _check_thermal(unit, planned):
    cost, low = pglib_start_costs(unit, planned.on), unit["power_output_minimum"]
    assert cost is not None, (planned.address, planned.on)
    points = [(each["mw"], each["cost"]) for each in unit["piecewise_production"]]
    was_on, top = unit["unit_on_t0"], unit["power_output_t0"]
    above = was_on * (top - low)
    for on, power, reserve in zip(planned.on, planned.power, planned.reserve_up, strict=True):
        now = power - on * low
        assert min(now, reserve) >= -1e-6
        assert power + reserve <= on * unit["power_output_maximum"] + 1e-5
        assert now + reserve - above <= unit["ramp_up_limit"] + 1e-5
        assert above - now <= unit["ramp_down_limit"] + 1e-5
        assert was_on or power + reserve <= unit["ramp_startup_limit"] + 1e-5
        assert on or not was_on or top <= unit["ramp_shutdown_limit"] + 1e-5
        chords = [
            c0 + (c1 - c0) / (p1 - p0) * (power - p0)
            for (p0, c0), (p1, c1) in pairwise(points)
            if power >= p0
        ]
        cost += on * (chords[-1] if chords else points[0][1])
        was_on, above, top = on, now, power + reserve
    return cost
