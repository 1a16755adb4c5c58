"""Small made-up sites."""

import minga


def site(demand, devices, **sections):
    everything = {"homes": {"type": "load", "power": demand}, **devices}
    content = {"power_unit": "kW", "market": {"interval": "1h"}}
    return minga.parse_scenario(
        content
        | {
            "participants": {
                "a": {"devices": everything},
                "b": {"devices": {"none": {"type": "load", "power": 0}}},
            }
        }
        | sections
    )


def diesel(most, least=0, **terms):
    """It burns 0.04 litres an hour for each kW of its size, and 0.25 for each kWh."""
    curve = {"50%": most * 0.165, "100%": most * 0.29}
    return {
        "type": "generator",
        "min": least,
        "max": most,
        "fuel_curve": curve,
        "fuel_price": 1,
        "commitment": terms,
    }


def battery(capacity, soc=0.5, **fields):
    return {
        "type": "battery",
        "max_charge": 100,
        "max_discharge": 100,
        "capacity": capacity,
        "soc": soc,
    } | fields


def pv(available):
    return {"type": "pv", "rating": 500, "available": available}
