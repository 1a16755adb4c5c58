"""Small scenarios, and plans that have passed the independent checker."""

from commitment.checker import check
from minga.commitment import solve_commitment
from minga.scenario import parse_scenario


def generator(most, cost, **fields):
    return {"type": "generator", "max": most, "marginal_cost": cost, **fields}


def battery(power, capacity, **fields):
    limits = {"max_charge": power, "max_discharge": power, "capacity": capacity}
    return {"type": "battery", "valuation": 20, "elasticity": 1, **limits, **fields}


def document(demand, interval="1h", reserve=None, **devices):
    """Each device has an owner of its own name, and is called `it`."""
    devices["town"] = {"type": "load", "power": demand}
    return {
        "market": {"interval": interval, "price_cap": 1000},
        "participants": {name: {"devices": {"it": each}} for name, each in devices.items()},
        **({"reserve": reserve} if reserve else {}),
    }


def grid(*arguments, **devices):
    return parse_scenario(document(*arguments, **devices))


def planned(scenario, out=None, **options):
    return check(scenario, solve_commitment(scenario, out, **{"gap": 0, "compare": ()} | options))


def powers(plan, name):
    return list(plan.devices[f"{name}.it"].power)


def states(plan, name):
    return "".join("#" if on else "." for on in plan.devices[f"{name}.it"].on)
