"""Small cases against trying every pattern of on and off, each with a plain linear program."""

import json
import math
import random
from collections import defaultdict
from itertools import pairwise, product

import pytest
from scipy.optimize import linprog

from commitment import checker
from commitment.checker import at
from commitment.grids import battery, generator, grid, planned
from commitment.pglib_checker import check_pglib, pglib_start_costs
from minga.commitment import solve_commitment
from minga.errors import RunError


class Program:
    def __init__(self):
        self.bounds, self.costs, self.rows = [], [], []

    def variable(self, low, high, cost=0.0):
        self.bounds.append((low, high))
        self.costs.append(cost)
        return len(self.costs) - 1

    def between(self, low, terms, high):
        for sign, limit in ((1, high), (-1, -low)):
            if limit < math.inf:
                self.rows.append(([sign * terms.get(v, 0) for v in range(len(self.costs))], limit))

    def least(self):
        matrix = [row + [0] * (len(self.costs) - len(row)) for row, _ in self.rows]
        found = linprog(self.costs, matrix, [limit for _, limit in self.rows], bounds=self.bounds)
        return found.fun if found.success else math.inf


def add_generator(program, scenario, unit, on, able, totals):
    hours, (rise, fall) = scenario.market.interval / 3600, checker.ramps(unit)
    was_on, _, initial = checker.standing(unit, able)
    before = None if initial is None else program.variable(initial, initial)
    cost, response = 0.0, scenario.reserve.response / 3600
    for t, is_on in enumerate(on):
        low, high = is_on * at(unit.min, t), is_on * at(unit.max, t)
        power = program.variable(low, high, at(unit.marginal_cost, t) * hours)
        up, down = program.variable(0, rise * response), program.variable(0, fall * response)
        program.between(low, {power: 1, up: 1}, high)
        program.between(low, {power: 1, down: -1}, high)
        if is_on and not was_on:
            program.between(0, {power: 1}, max(low, rise * hours))
            cost += unit.commitment.start_cost if unit.commitment else 0
        elif is_on and before is not None:
            program.between(-fall * hours, {power: 1, before: -1}, rise * hours)
        elif was_on and before is not None:
            program.between(0, {before: 1}, max(at(unit.min, max(t - 1, 0)), fall * hours))
        totals["power", t][power] = totals["up", t][up] = totals["down", t][down] = 1
        totals["output", t][power] = 1
        totals["inertia", t][up] = is_on * unit.machine.inertia * unit.machine.rating
        cost += is_on * unit.fixed_cost * hours
        was_on, before = is_on, power
    return cost


def add_battery(program, scenario, store, totals):
    hours, lasts = scenario.market.interval / 3600, scenario.reserve.duration / 3600
    full, first, given = store.capacity, store.soc * store.capacity, {}
    for t in range(scenario.intervals):
        power = program.variable(-store.max_charge, store.max_discharge)
        up, down = program.variable(0, None), program.variable(0, None)
        program.between(-math.inf, {power: 1, up: 1}, store.max_discharge)
        program.between(-store.max_charge, {power: 1, down: -1}, math.inf)
        for drained in (dict(given), given := given | {power: hours}):
            program.between(-math.inf, drained | {up: lasts}, first)
            program.between(first - full, drained | {down: -lasts}, math.inf)
        totals["power", t][power] = totals["up", t][up] = totals["down", t][down] = 1
    missing = program.variable(0, None, 0.9 * scenario.price_cap)
    program.between(-math.inf, given | {missing: -1}, 0)


def cost_of(scenario, patterns, spills):
    program, totals, cost = Program(), defaultdict(dict), 0.0
    hours, devices = scenario.market.interval / 3600, {o: d for o, _, d in scenario.devices()}
    for name, on in patterns.items():
        able = checker.availability(scenario, name, devices[name])
        cost += add_generator(program, scenario, devices[name], on, able, totals)
    if "store" in devices:
        add_battery(program, scenario, devices["store"], totals)
    for t in range(scenario.intervals):
        if sum(totals["inertia", t].values()) < scenario.reserve.inertia:
            return math.inf
        demand, pump = at(devices["town"].power, t), devices["pump"]
        others = {
            program.variable(0, demand, scenario.price_cap * hours): 1,
            program.variable(0, checker.sun(devices["roof"], t)): 1,
            program.variable(0, pump.max, -pump.marginal_value * hours): -1,
        }
        spilled = program.variable(0, None if spills else 0, 0.9 * scenario.price_cap * hours)
        program.between(0, totals["output", t] | {spilled: -1}, math.inf)
        program.between(demand, totals["power", t] | others | {spilled: -1}, demand)
        program.between(checker.needed_up(scenario, t), totals["up", t], math.inf)
        if scenario.reserve.down:
            program.between(scenario.reserve.down, totals["down", t] | {spilled: -1}, math.inf)
    return cost + program.least()


def exhaustive(scenario, spills=False):
    choices = {}
    for owner, _, unit in scenario.devices():
        if unit.type == "generator":
            able = checker.availability(scenario, owner, unit)
            choices[owner] = [
                on
                for on in product((False, True), repeat=scenario.intervals)
                if checker.switching_is_legal(unit, on, able, scenario.market.interval)
            ]
    patterns = (dict(zip(choices, each, strict=True)) for each in product(*choices.values()))
    best = min((cost_of(scenario, each, spills) for each in patterns), default=math.inf)
    return best if best < math.inf or spills else exhaustive(scenario, spills=True)


def random_unit(pick, count):
    low, high = pick([0, 10, 25]), pick([40, 60])
    initial = {"running": pick([False, True]), "duration": pick([None, "0s", "30min", "1h"])}
    if initial["running"]:
        initial["power"] = pick([None, low, 30, high])
    terms = {"start_cost": pick([0, 60, 300]), "initial": initial}
    terms |= {name: pick(["0s", "1h", "90min", "3h"]) for name in ("min_up", "min_down")}
    terms |= {name: pick([None, 12, 20, 45]) for name in ("ramp_up", "ramp_down")}
    return generator(
        [high, *(pick([high, high, high, 35]) for _ in range(count - 1))],
        [pick([5, 10, 30, 60]) for _ in range(count)],
        min=pick([low, low, [pick([low, 5]) for _ in range(count)]]),
        fixed_cost=pick([0, 80]),
        available=[pick([1] * 9 + [0]) for _ in range(count)],
        machine={"rating": 60, "inertia": "2s"},
        commitment=terms,
    )


def random_grid(seed):
    pick = random.Random(seed).choice
    count, names = pick([(4, "ab"), (7, "a"), (3, "ab")])
    devices = {name: random_unit(pick, count) for name in names}
    devices["base"] = generator(
        45, 40, ramp_up=pick([None, 30]), machine={"rating": 45, "inertia": "1s"}
    )
    devices["roof"] = {"type": "pv", "rating": 20, "benefit": 1, "available": pick([0, 15])}
    devices["pump"] = {"type": "flexible_load", "max": 12, "marginal_value": 25}
    if pick([False, True]):
        devices["store"] = battery(15, pick([10, 40]))
    reserve = {"up": pick([0, 4]), "load_share": pick([0, 0.1]), "pv_share": pick([0, 0.2])}
    reserve |= {"down": pick([0, 0, 8]), "inertia": pick([0, 0, 0, 150])}
    demand = [pick([15, 40, 70, 110]) for _ in range(count)]
    return grid(demand, pick(["30min", "1h"]), reserve, **devices)


@pytest.mark.parametrize("seed", range(24))
def test_a_scenario_costs_what_exhaustive_search_finds(seed):
    scenario = random_grid(seed)
    if (best := exhaustive(scenario)) == math.inf:
        with pytest.raises(RunError, match=r"(?s)No plan meets .* in interval"):
            solve_commitment(scenario)
    else:
        assert planned(scenario).objective == pytest.approx(best, rel=1e-6, abs=1e-4)


def random_thermal(pick):
    low, is_on, rest = pick([10, 20]), pick([0, 1]), pick([1, 2])
    return {
        **{"must_run": pick([0] * 7 + [is_on]), "unit_on_t0": is_on},
        **{"power_output_minimum": low, "power_output_maximum": 60},
        **{f"ramp_{way}_limit": pick([15, 60]) for way in ("up", "down")},
        **{f"ramp_{way}_limit": pick([low, 40, 60]) for way in ("startup", "shutdown")},
        **{"time_up_minimum": pick([1, 2, 3]), "time_down_minimum": rest},
        "power_output_t0": is_on * pick([low, 45]),
        **{"time_up_t0": is_on * pick([1, 5]), "time_down_t0": (1 - is_on) * pick([1, 2, 9])},
        "startup": [{"lag": rest + more, "cost": 40 + 90 * more} for more in (0, 1, 3)],
        "piecewise_production": [
            {"mw": mw, "cost": 150 + slope * mw + mw**2 / 20}
            for slope in [pick([5, 12, 25])]
            for mw in (low, 35, 60)
        ],
    }


def random_case(seed):
    pick = random.Random(seed).choice
    count, names = pick([(3, "ab"), (6, "a")])
    spare = random_thermal(pick) | {"must_run": 1, "unit_on_t0": 1, "power_output_t0": 10}
    spare |= {"power_output_minimum": 0, "ramp_up_limit": 60, "ramp_down_limit": 60}
    spare["piecewise_production"] = [{"mw": 0, "cost": 0}, {"mw": 60, "cost": 1800}]
    wind = {"power_output_minimum": [1] * count, "power_output_maximum": [8] * count}
    return {
        "time_periods": count,
        "demand": [pick([8, 35, 60, 70]) for _ in range(count)],
        "reserves": [pick([0, 6]) for _ in range(count)],
        "thermal_generators": {"spare": spare} | {n: random_thermal(pick) for n in names},
        "renewable_generators": {"wind": wind},
    }


def add_thermal(program, unit, on, totals):
    low, was_on = unit["power_output_minimum"], unit["unit_on_t0"]
    initial = was_on * (unit["power_output_t0"] - low)
    before, held = program.variable(initial, initial), program.variable(0, 0)
    for t, is_on in enumerate(on):
        above, up = program.variable(0, None), program.variable(0, None)
        program.between(0, {above: 1, up: 1}, is_on * (unit["power_output_maximum"] - low))
        program.between(-math.inf, {above: 1, up: 1, before: -1}, unit["ramp_up_limit"])
        program.between(-math.inf, {before: 1, above: -1}, unit["ramp_down_limit"])
        if is_on and not was_on:
            program.between(0, {above: 1, up: 1}, unit["ramp_startup_limit"] - low)
        if was_on and not is_on:
            program.between(0, {before: 1, held: 1}, unit["ramp_shutdown_limit"] - low)
        cost = program.variable(0, None, 1.0)
        for a, b in pairwise(unit["piecewise_production"]) if is_on else ():
            slope = (b["cost"] - a["cost"]) / (b["mw"] - a["mw"])
            program.between(a["cost"] + slope * (low - a["mw"]), {cost: 1, above: -slope}, math.inf)
        totals["power", t] |= {above: 1, program.variable(is_on * low, is_on * low): 1}
        totals["up", t][up] = 1
        was_on, before, held = is_on, above, up


def exhaustive_pglib(case):
    units, best = list(case["thermal_generators"].values()), math.inf
    every = list(product((False, True), repeat=case["time_periods"]))
    legal = [[on for on in every if pglib_start_costs(u, on) is not None] for u in units]
    for patterns in product(*legal):
        program, totals = Program(), defaultdict(dict)
        for unit, on in zip(units, patterns, strict=True):
            add_thermal(program, unit, on, totals)
        for t, demand in enumerate(case["demand"]):
            program.between(demand, totals["power", t] | {program.variable(1, 8): 1}, demand)
            program.between(case["reserves"][t], totals["up", t], math.inf)
        best = min(best, program.least() + sum(map(pglib_start_costs, units, patterns)))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_a_pglib_case_costs_what_exhaustive_search_finds(seed, tmp_path):
    case, path = random_case(seed), tmp_path / "case.json"
    path.write_text(json.dumps(case))
    if (best := exhaustive_pglib(case)) == math.inf:
        with pytest.raises(RunError, match=r"(?s)No plan meets .* in interval"):
            solve_commitment(path)
    else:
        plan = check_pglib(case, solve_commitment(path, gap=0))
        assert plan.cost == pytest.approx(best, rel=1e-6)
