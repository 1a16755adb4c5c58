"""Seeded feeders with batteries and switched diesels, for a day. All their data is made up.

Each has an evening peak of 100 kW. A thin line feeds a far branch, which has a dear diesel and a
battery of its own and wants more in the evening than the line carries. At noon the PV at its end
would lift the voltage over its limit, or overload that line the other way.
"""

import math
import random

HOURS = [step + 0.5 for step in range(24)]


def planned_feeder(seed, model="ac"):
    """Every third has a mesh on the near side, and every fourth a fee."""
    draw = random.Random(f"planned feeder {seed}")
    near = [f"near{it}" for it in range(draw.randint(3, 7))]
    far = [f"far{it}" for it in range(draw.randint(3, 7))]
    far_peak = draw.uniform(35, 55)
    lines = [*_tree(draw, near), *_tree(draw, far)]
    thin = {"name": "thin", "max_power": far_peak * draw.uniform(0.5, 0.9)}
    lines.append(_line(draw, draw.choice(near[1:]), far[0]) | thin)
    if seed % 3 == 0:
        lines.append(_line(draw, near[0], near[-1]) | {"name": "ring"})
    mill = [draw.uniform(40, 60) * (8 < hour < 16) for hour in HOURS]
    sites = {
        "utility": (near[0], {"base": _diesel(draw, 70, True), "peak": _diesel(draw, 45)}),
        "outpost": (draw.choice(far), {"diesel": _diesel(draw, 0.6 * far_peak, fuel=1.4)}),
        "mill": (near[1], {"mill": {"type": "load", "power": mill}}),
        "clinic": (draw.choice(far), {"bank": _battery(draw), "wards": _load(draw, 4)}),
        "store": (draw.choice(near), {"bank": _battery(draw)}),
        "field": (far[-1], {"panels": _pv(draw.uniform(60, 110))}),
    }
    for buses, peak in ((near[1:], 100 - far_peak), (far, far_peak - 4)):
        for bus in draw.sample(buses, 2):
            sites[f"homes-{bus}"] = bus, {"homes": _load(draw, peak / 2)}
    market = {"interval": "1h", "lookahead": "24h", "price_floor": 0, "network": model}
    buses = {name: {} for name in near + far} | {near[0]: {"slack": True, "voltage": 1.02}}
    limits = {"min_voltage": 0.95, "max_voltage": 1.05, "power_factor": 0.95}
    return {
        "name": f"Made-up feeder {seed}",
        "power_unit": "kW",
        "market": market | {"fee": 0.002 * (seed % 4 == 1)},
        "network": {"base_power": 100, **limits, "buses": buses, "lines": lines},
        "participants": {name: {"bus": bus, "devices": own} for name, (bus, own) in sites.items()},
    }


def _tree(draw, buses):
    """Each bus hangs on one of the two before it."""
    return [
        _line(draw, buses[max(place - draw.randint(1, 2), 0)], bus)
        for place, bus in enumerate(buses[1:], 1)
    ]


def _line(draw, start, end):
    resistance = draw.uniform(0.012, 0.035)
    return {"from": start, "to": end, "r": resistance, "x": resistance * draw.uniform(0.2, 0.8)}


def _diesel(draw, size, must_run=False, fuel=1.0):
    """The one that holds the voltage never stops."""
    marginal = fuel * draw.uniform(0.24, 0.36)
    terms = {"start_cost": draw.uniform(0.02, 0.08) * size, "min_up": f"{draw.randint(1, 3)}h"}
    return {
        **{"type": "generator", "min": (0.1 if must_run else 0.3) * size, "max": size},
        **{"marginal_cost": marginal, "fixed_cost": draw.uniform(0.15, 0.33) * marginal * size},
        **({} if must_run else {"commitment": terms}),
    }


def _battery(draw):
    power = draw.uniform(6, 18)
    return {
        **{"type": "battery", "max_charge": power, "max_discharge": power},
        **{"capacity": power * draw.uniform(2, 5), "soc": draw.uniform(0.2, 0.5)},
        **{"efficiency": 0.9, "wear_cost": draw.uniform(0.01, 0.04)},
    }


def _pv(peak):
    sun = [peak * max(math.sin(math.pi * (hour - 6) / 12), 0.0) ** 1.5 for hour in HOURS]
    return {"type": "pv", "rating": peak, "available": sun}


def _load(draw, peak):
    base, evening = draw.uniform(0.25, 0.45), draw.uniform(18.5, 20.5)
    shape = [base + (1 - base) * math.exp(-(((hour - evening) / 2.5) ** 2)) for hour in HOURS]
    return {"type": "load", "power": [peak * it * draw.uniform(0.93, 1.0) for it in shape]}
