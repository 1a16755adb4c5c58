"""Spot scenarios for tests, and the mechanism's equations written out apart from the product."""

import random

import minga


def microgrid(capacity, load, **terms):
    devices = {
        "plant": {"type": "generator", "max": capacity},
        "load": {"type": "load", "power": load},
    }
    return {"devices": devices, "spot": {"cost_high": 0.4, "cost_low": 0.1} | terms}


def spot_scenario(participants, *events, **market):
    """Each event is a time, a device and a change."""
    return minga.parse_scenario(
        {
            "power_unit": "kW",
            "market": {"mechanism": "spot", "interval": "1h"} | market,
            "participants": participants,
            "events": [dict(zip(("at", "device", "change"), e, strict=True)) for e in events],
        }
    )


def random_microgrids(seed, steps):
    """Tight enough that several buy at once, sellers fail while exporting, and some shed."""
    draw, scale = random.Random(f"microgrids {seed}"), 10.0 ** (seed % 7 - 3)

    def profile(choices):
        values = [draw.choice(choices)]
        while len(values) < steps:
            values.append(draw.choice(choices) if draw.random() < 0.5 else values[-1])
        return [scale * value for value in values]

    return {
        f"m{index}": microgrid(
            profile([0, draw.uniform(20, 60), *[draw.uniform(80, 200)] * 3]),
            profile([draw.uniform(0, 90) for _ in range(3)]),
            usable=draw.uniform(0.7, 1),
            losses=draw.choice([0, 0.03]),
            cost_high=draw.choice([0.4, draw.uniform(0.1, 0.8)]),
            cost_low=draw.choice([0, draw.uniform(0.01, 0.5), draw.uniform(0.01, 0.5)]),
        )
        for index in range(draw.randint(2, 6))
    }


def offered(terms, limit, load, exports):
    """A seller's spare, A and B."""
    generating = load * (1 + terms.losses) + exports
    if (spare := limit - generating) <= 1e-9 * limit:
        return 0.0, 0.0, 0.0
    a = terms.volume_weight * terms.cost_low / spare
    return spare, a, terms.cost_high + terms.reserve_weight * terms.cost_low * generating / limit
