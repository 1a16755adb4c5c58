"""A made-up valley behind one thin line, whose costs and limits are numbers that stand out."""

import dataclasses
import math
import struct

INTERVAL = 3
TIE = 51.0
"""The limit of the line `tie`, in kW. The town wants more, so its own generator must run."""

_MACHINE = {"rating": 220, "inertia": "4s", "governor": {"model": "ieeeg1"}}
_PARTICIPANTS = {
    "utility": {
        "bus": "works",
        "devices": {
            "diesel": {"type": "generator", "max": 211.73, "machine": _MACHINE}
            | {"marginal_cost": 0.21371, "cost_slope": 0.00041937},
            "workshop": {"type": "load", "power": 6.1873},
        },
    },
    "town": {
        "bus": "square",
        "devices": {
            "homes": {"type": "load", "power": 62.419},
            "standby": {"type": "generator", "max": 27.317}
            | {"marginal_cost": 0.47129, "cost_slope": 0.0031793},
        },
    },
    "mill": {
        "bus": "river",
        "devices": {
            "saws": {"type": "load", "power": 23.911},
            "dryer": {"type": "flexible_load", "max": 19.377}
            | {"marginal_value": 0.33719, "value_slope": 0.0091373},
        },
    },
    "farm": {"bus": "field", "devices": {"pump": {"type": "load", "power": 9.7}}},
}


def valley(*names, tie=TIE, **market):
    """With the utility, the town and these others. The farm brings its own bus and line."""
    lines = [
        {"from": "works", "to": "square", "name": "tie", "r": 0.04, "x": 0.02, "max_power": tie},
        {"from": "works", "to": "river", "r": 0.05, "x": 0.02},
        *[{"from": "river", "to": "field", "r": 0.05, "x": 0.02}] * ("farm" in names),
    ]
    buses = {"works": {"slack": True, "voltage": 1.02}} | {line["to"]: {} for line in lines}
    timing = {"interval": f"{INTERVAL}s", "live": {"lead": "2.9s", "patience": "0.8s"}}
    return {
        "name": "valley",
        "power_unit": "kW",
        "market": {"network": "ac", "price_cap": 5} | timing | market,
        "network": {"base_power": 100, "power_factor": 0.98, "buses": buses, "lines": lines},
        "participants": {name: _PARTICIPANTS[name] for name in ("utility", "town", *names)},
        "plant": {"sample": "100ms", "step": "20ms", "law": "droop"},
    }


def leaves(data, besides=()):
    """Every number and word in nested data. Bytes are read as packed numbers of both widths."""
    if dataclasses.is_dataclass(data):
        data = [getattr(data, it.name) for it in dataclasses.fields(data) if it.name not in besides]
    if isinstance(data, dict):
        data = [*data, *data.values()]
    if isinstance(data, list | tuple):
        return {leaf for each in data for leaf in leaves(each, besides)}
    if isinstance(data, bytes):
        widths = [(code, struct.calcsize(code)) for code in ("<d", "<f")]
        codes = [code for code, width in widths if len(data) % width == 0]
        return {number for code in codes for (number,) in struct.iter_unpack(code, data)}
    return {data}


def secrets_of(fields):
    """The name of every device, and each of its costs and limits."""
    owned = (each["devices"] for each in fields["participants"].values())
    devices = [(name, device) for own in owned for name, device in own.items()]
    numbers = {it for _, device in devices for it in device.values() if isinstance(it, float)}
    return numbers | {name for name, _ in devices}


def assert_no_device_shows(fields, messages):
    """A net power is just a fixed demand while its owner's other devices rest. Nothing else is."""
    devices = [it for own in fields["participants"].values() for it in own["devices"].values()]
    demands = leaves([it["power"] for it in devices if it["type"] == "load"])
    assert disclosed(secrets_of(fields), messages) <= demands
    assert not disclosed(demands, messages, besides=("net", "wires"))


def disclosed(secrets, data, within=1e-9, besides=()):
    """Those of the secrets that the data holds, with either sign, outside the fields `besides`."""
    found = leaves(data, besides)
    sizes = [abs(it) for it in found if isinstance(it, float)]

    def is_held(secret):
        if isinstance(secret, str):
            return secret in found
        return any(math.isclose(size, abs(secret), rel_tol=within) for size in sizes)

    return set(filter(is_held, secrets))
