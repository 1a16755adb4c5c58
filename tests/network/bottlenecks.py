"""A made-up hamlet behind a line of 30 kW, which wants 45 kW in the third of four steps."""

import minga

BATTERY = {
    **{"type": "battery", "max_charge": 20, "max_discharge": 20, "capacity": 40},
    **{"soc": 0, "efficiency": 0.9, "wear_cost": 0.02},
}
DIESEL = {
    **{"type": "generator", "min": 10, "max": 25, "marginal_cost": 0.5, "fixed_cost": 2},
    "commitment": {"start_cost": 1},
}


def hamlet(devices, model="dc", homes=None, lines=(), **market):
    """`devices` are those of the owner `backup`, behind the line. Power is cheap before it."""
    homes = {"type": "load", "power": [20, 20, 45, 20]} | (homes or {})
    genset = {"type": "generator", "max": 200, "marginal_cost": 0.3}
    thin = {"name": "thin", "from": "town", "to": "far", "r": 0.04, "x": 0.02, "max_power": 30}
    return minga.parse_scenario(
        {
            "power_unit": "kW",
            "market": {"interval": "1h", "lookahead": "4h", "network": model} | market,
            "network": {
                **{"base_power": 100, "power_factor": 0.95, "lines": [thin, *lines]},
                "buses": {"town": {"slack": True, "voltage": 1.0}, "far": {}},
            },
            "participants": {
                "utility": {"bus": "town", "devices": {"genset": genset}},
                "shops": {"bus": "town", "devices": {"all": {"type": "load", "power": 50}}},
                "hamlet": {"bus": "far", "devices": {"homes": homes}},
                **({"backup": {"bus": "far", "devices": devices}} if devices else {}),
            },
        }
    )
