"""Seeded islands as scenario documents. All their data is made up.

Each has a day with an evening peak of 1,000 kW, PV, two to four diesels and one or two batteries.
"""

import math
import random
from typing import NamedTuple

UNITS = {"kW": 1.0, "MW": 1e-3, "W": 1e3}
CURRENCIES = {"USD": 1.0, "COP": 4000.0}


class Scale(NamedTuple):
    """One kW and one USD, in the island's own units."""

    kw: float
    usd: float

    @property
    def price(self):
        return self.usd / self.kw


def island(
    seed,
    *,
    steps=24,
    any_units=False,
    shared=False,
    fuel_curves=False,
    new_kinds=False,
    ramps=False,
):
    """With `shared`, an owner has several devices. No option changes what another one draws."""
    draw, other = random.Random(seed), random.Random(f"units {seed}")
    unit = other.choice([*UNITS]) if any_units else "kW"
    currency = other.choice([*CURRENCIES]) if any_units else "USD"
    scale = Scale(UNITS[unit], CURRENCIES[currency])
    hours = [24 * (step + 0.5) / steps for step in range(steps)]
    devices = [
        *_diesels(draw, scale, fuel_curves, ramps),
        *(_battery(draw, scale) for _ in range(draw.randint(1, 2))),
        _pv(draw, hours, scale),
        *_loads(draw, hours, scale),
    ]
    if new_kinds:
        devices = _with_new_kinds(random.Random(f"kinds {seed}"), devices, hours, scale)
    return {
        "name": f"Made-up island {seed}",
        "power_unit": unit,
        "currency": currency,
        "market": {"interval": f"{1440 // steps}min"},
        "reserve": {"load_share": 0.1, "pv_share": 0.25},
        "participants": _owners(random.Random(f"owners {seed}"), devices, shared),
    }


def varied_island(seed):
    """Every 32 seeds go through all the options' combinations."""
    names = ("any_units", "shared", "fuel_curves", "new_kinds", "ramps")
    return island(seed, **{name: bool(seed >> bit & 1) for bit, name in enumerate(names)})


def over_days(document, days, errors=None):
    """The same island on days of more and less sun and demand. `errors` gives a noise by type."""
    draw = random.Random(f"days of {document['name']}")
    for owner in document["participants"].values():
        for device in owner["devices"].values():
            if field := {"load": "power", "pv": "available"}.get(device["type"]):
                spread = (0.9, 1.05) if field == "power" else (0.4, 1.0)
                factors = [draw.uniform(*spread) for _ in range(days)]
                device[field] = [factor * each for factor in factors for each in device[field]]
                device["noise"] = (errors or {}).get(device["type"], 0)
    return document


def _owners(draw, devices, shared):
    count = draw.randint(3, 4) if shared else len(devices)
    owners = {f"owner{place}": {"devices": {}} for place in range(count)}
    for rank, (place, device) in enumerate(draw.sample([*enumerate(devices)], len(devices))):
        owner = rank if rank < count else draw.randrange(count)
        owners[f"owner{owner}"]["devices"][f"{device['type']}{place}"] = device
    return owners


def _diesels(draw, scale, fuel_curves, ramps):
    weights = [draw.uniform(0.4, 1.6) for _ in range(draw.randint(2, 4))]
    total = 1000 * draw.uniform(1.25, 1.7)
    for place, weight in enumerate(weights):
        size = total * weight / sum(weights)
        terms = {
            "start_cost": draw.uniform(0.02, 0.08) * size * scale.usd,
            "min_up": f"{draw.randint(1, 3)}h",
            "min_down": f"{draw.randint(1, 3)}h",
            "initial": {"running": draw.random() < 0.5 or not place},
        }
        ramp = draw.uniform(0.5, 1.5) * size * scale.kw
        yield {
            **{"type": "generator", "fuel": "diesel"},
            **{"min": 0.3 * size * scale.kw, "max": size * scale.kw},
            **_running_costs(draw, size, scale, fuel_curves),
            "commitment": terms | ({"ramp_up": ramp, "ramp_down": ramp} if ramps else {}),
        }


def _running_costs(draw, size, scale, as_fuel_curve):
    """Half of the diesels have a marginal cost that rises with their power."""
    marginal, rise = draw.uniform(0.22, 0.32), max(draw.uniform(-0.2, 0.2), 0.0)
    no_load = draw.uniform(0.15, 0.33) * marginal * (1 + rise) * size
    dents = [draw.uniform(0.98, 1.02) for _ in range(4)]
    if not as_fuel_curve:
        return {
            "marginal_cost": marginal * scale.price,
            "cost_slope": marginal * rise / size * scale.price / scale.kw,
            "fixed_cost": no_load * scale.usd,
        }
    curve = {
        f"{share:.0%}": dent * (no_load + marginal * size * share * (1 + rise * share / 2))
        for share, dent in zip((0.25, 0.5, 0.75, 1.0), dents, strict=True)
    }
    return {"fuel_curve": curve, "fuel_price": scale.usd}


def _battery(draw, scale):
    power = draw.uniform(80, 400) * scale.kw
    return {
        **{"type": "battery", "max_charge": power, "max_discharge": power},
        "capacity": power * draw.uniform(1, 4),
        **{"soc": draw.uniform(0.3, 0.7), "soc_min": 0.1, "efficiency": draw.uniform(0.85, 0.95)},
    }


def _pv(draw, hours, scale):
    rating = draw.uniform(300, 1800) * scale.kw
    clear = [max(math.sin(math.pi * (hour - 6) / 12), 0.0) ** 1.3 for hour in hours]
    sun = [rating * each * draw.uniform(0.85, 1.0) for each in clear]
    return {"type": "pv", "rating": rating, "available": sun}


def _loads(draw, hours, scale):
    shapes = []
    for _ in range(2):
        size, night, noon = draw.uniform(0.5, 1.5), draw.uniform(0.3, 0.5), draw.uniform(0.1, 0.35)
        evening = draw.uniform(18.5, 20.5)
        shape = [night + noon * _bump(at, 12, 4) + 0.55 * _bump(at, evening, 2.2) for at in hours]
        shapes.append([size * each * draw.uniform(0.96, 1.04) for each in shape])
    factor = 1000 * scale.kw / max(map(sum, zip(*shapes, strict=True)))
    return [{"type": "load", "power": [factor * each for each in shape]} for shape in shapes]


def _bump(hour, centre, width):
    return math.exp(-(((hour - centre) / width) ** 2))


def _with_new_kinds(draw, devices, hours, scale):
    """Batteries wear, loads have outage costs, and three of the five other kinds join them."""
    for device in devices:
        if device["type"] == "battery":
            device["wear_cost"] = draw.uniform(0.0, 0.05) * scale.price
        elif device["type"] == "load":
            device["outage_cost"] = draw.choice([1, 10]) * scale.price
    sizes = [draw.uniform(40, 200) * scale.kw for _ in range(5)]
    winds, lost = [draw.uniform(2, 13) for _ in hours], draw.uniform(0, 20)
    tie = {
        **{"type": "grid_tie", "max_import": sizes[2], "max_export": sizes[2] / 2},
        "import_price": [(0.3 if 17 < hour < 22 else 0.18) * scale.price for hour in hours],
        "export_price": 0.05 * scale.price,
        "available": [int(not lost < hour < lost + 4) for hour in hours],
    }
    pump = {"type": "shiftable_load", "max": sizes[3], "energy": sizes[3] * draw.uniform(1, 5)}
    kinds = [
        {"type": "wind", "rating": sizes[0], "wind_speed": winds},
        {"type": "hydro", "rating": sizes[1], "flow": draw.uniform(0.3, 1.2), "design_flow": 1},
        tie,
        pump | {"window": f"{draw.randint(4, 9):02}:00-{draw.randint(15, 22)}:00"},
        {"type": "dump_load", "max": sizes[4]},
    ]
    return [*devices, *draw.sample(kinds, 3)]
