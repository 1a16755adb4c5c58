"""A made-up lane of three buses for four hours, and a power flow that shares no code with Minga.

head --- middle ==thin== end
"""

import math

import numpy as np

import minga

BASE = 100.0
NEAR, THIN = complex(0.03, 0.02), complex(0.15, 0.04)
RATING, HIGHEST, LOWEST = 32.0, 1.03, 0.9
SHOPS, HOMES, SUN = [30, 40, 45, 30], [10, 8, 20, 42], [0, 60, 5, 0]
TANGENT = math.tan(math.acos(0.95))

GENSET = {"type": "generator", "max": 200, "marginal_cost": 0.3}
BATTERY = {
    **{"type": "battery", "max_charge": 8, "max_discharge": 20, "capacity": 40, "soc": 0},
    **{"efficiency": 0.81, "wear_cost": 0.02},
}
PANELS = {"type": "pv", "rating": 60, "available": SUN}
STANDBY = {
    **{"type": "generator", "min": 5, "max": 25, "marginal_cost": 0.5, "fixed_cost": 1},
    "commitment": {"start_cost": 1},
}


def lane(end=None, head=None, network=None, **market):
    """`end` and `head` are the devices there, besides the homes."""
    lines = [
        {"from": "head", "to": "middle", "r": NEAR.real, "x": NEAR.imag},
        {"name": "thin", "from": "middle", "to": "end", "r": THIN.real, "x": THIN.imag},
    ]
    lines[1]["max_power"] = RATING
    wires = {
        **{"base_power": BASE, "power_factor": 0.95, "lines": lines},
        **{"min_voltage": LOWEST, "max_voltage": HIGHEST},
        "buses": {"head": {"slack": True, "voltage": 1.0}, "middle": {}, "end": {}},
    }
    own = {"battery": BATTERY, "panels": PANELS} if end is None else end
    homes = {"type": "load", "power": HOMES}
    return minga.parse_scenario(
        {
            "power_unit": "kW",
            "market": {"interval": "1h", "network": "ac", "price_cap": 5} | market,
            "network": wires | (network or {}),
            "participants": {
                "utility": {"bus": "head", "devices": head or {"genset": GENSET}},
                "shops": {"bus": "middle", "devices": {"all": {"type": "load", "power": SHOPS}}},
                "hamlet": {"bus": "end", "devices": {"homes": homes, **own}},
            },
        }
    )


def sweep(shops, homes, fed):
    """What the head gives, the thin line's apparent power, and the voltage at the end."""
    middle = np.asarray(shops) * complex(1, TANGENT) / BASE
    end = (np.asarray(homes) * complex(1, TANGENT) - fed) / BASE
    at_middle = at_end = 1.0
    for _ in range(40):
        thin = np.conj(end / at_end)
        near = thin + np.conj(middle / at_middle)
        at_middle = 1 - NEAR * near
        at_end = at_middle - THIN * thin
    carried = abs(thin) * np.maximum(abs(at_middle), abs(at_end))
    return BASE * near.real, BASE * carried, abs(at_end)
