"""Checks a plan of a PGLib-UC case by that format's own rules."""

import math
from itertools import pairwise

from commitment.checker import runs


def check_pglib(case, plan):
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
