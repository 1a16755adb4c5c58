"""Small isolated grids for tests of operation, in any unit and currency."""

import random

import minga
from support.markets import battery, flexible_load, generator, load, pv

STEAM = {"inertia": "4s", "governor": {"model": "ieeeg1"}}
DIESEL = {"inertia": "2s", "governor": {"model": "degov1"}}


def scenario_of(devices, plant=None, private=(), **fields):
    """`devices` is by participant and device. An interval is an hour, unless `market` says."""
    participants = {
        name: {"devices": own, "share_costs": name not in private} for name, own in devices.items()
    }
    market = {"interval": "1h"} | fields.pop("market", {})
    given = {"participants": participants, "market": market, **fields}
    return minga.parse_scenario(given | ({} if plant is None else {"plant": plant}))


def run(folder, devices, plant=None, **fields):
    return minga.run(scenario_of(devices, plant, **fields), folder, in_process=True, overwrite=True)


def column(rows, name, field="power"):
    """One field of `participant.device` through the run."""
    return [getattr(row, field) for row in rows if f"{row.participant}.{row.device}" == name]


def random_grid(seed, size=1.0, money=1.0, intervals=8, study=False):
    """Arguments for `run`. A MW is `size` in its unit, and a dollar is `money` in its currency."""
    draw, price = random.Random(seed), money / size
    pick = draw.uniform

    def profile(low, high):
        return [size * max(pick(low, high), 0) for _ in range(intervals)]

    def microgrid():
        store = {"capacity": size * pick(0.05, 0.6), "soc": pick(0.3, 0.7), "soc_min": pick(0, 0.3)}
        store |= {"soc_max": pick(0.7, 1), "efficiency": pick(0.7, 1)}
        store["valuation_slope"] = price * pick(0, 0.2)
        error = {"noise": pick(0, 0.3)} if draw.random() < 0.7 else {"actual": profile(0, 2)}
        return {
            "load": load(profile(0.2, 1.3)) | error,
            "pv": pv(2 * size, 0.3 * money, available=profile(-1, 2), noise=pick(0, 0.5)),
            "cells": battery(0.3 * size, price * pick(0.2, 0.4), 3 * size / price, **store),
        }

    steam = generator(size * pick(1, 3), 0.2 * price, 0.04 * price / size, fuel="biomass")
    steam |= {"ramp_up": size * pick(1, 4), "ramp_down": size * pick(1, 4)}
    diesel = generator(
        size, 0.35 * price, 0.1 * price / size, min=size * pick(0, 0.3), fuel="diesel"
    )
    diesel["available"] = [1, *(int(draw.random() < 0.7) for _ in range(intervals - 1))]
    devices = {
        "mill": {"steam": steam | {"machine": STEAM | {"rating": 3 * size}}},
        "utility": {"diesel": diesel | {"machine": DIESEL | {"rating": size}}},
        "pump": {"motor": flexible_load(0.4 * size, 0.4 * price, 0.5 * price / size)},
        **{f"mg{number}": microgrid() for number in range(draw.randint(1, 3))},
    }
    plant = {"law": draw.choice(["none", "droop", "price", "damped", "damped"])}
    plant |= draw.choice([{}, {}, {"secondary": {}}, {"load_shedding": {}}])
    if study:
        event = {"at": "0.1s", "device": "mg0.load", "change": -0.2 * size}
        plant |= {
            "laws": ["droop", "damped"],
            "studies": {"drop": {"duration": "2s", "events": [event]}},
        }
    return {
        "devices": devices,
        "plant": plant if study or draw.random() < 0.75 else None,
        "market": {"interval": "15min", "fee": price * draw.choice([0, 0.01]), "seed": seed},
    }
