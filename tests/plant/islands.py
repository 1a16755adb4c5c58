"""Grids with batteries that form them, ties and dump loads, at a known dispatch."""

from minga_model.devices.battery import Battery
from minga_model.devices.generator import Generator
from minga_model.devices.grid_tie import GridTie
from minga_model.devices.load import Load
from minga_model.devices.pv import PV
from plant.rig import Case


def bank(rating=1.0, forming=(), **fields):
    limits = {"max_charge": rating, "max_discharge": rating, "valuation": 0.2, "elasticity": 5}
    return Battery(**limits | fields, grid_forming=dict(forming))


def tie(max_import=1.0, **fields):
    return GridTie(max_import=max_import, import_price=0.2, **fields)


def genset(machine):
    return Generator(max=machine.rating, machine=machine)


def roof(rating=1.0):
    return PV(rating=rating, benefit=0.01)


def town(**devices):
    """`town`'s devices, each given with its set-point, and `mg3.load`, which takes it all."""
    powers = {name: power for name, (_, power) in devices.items()}
    demand = sum(powers.values())
    return Case(
        {
            "town": {name: it for name, (it, _) in devices.items()},
            "mg3": {"load": Load(power=demand)},
        },
        {},
        {"town": powers, "mg3": {"load": -demand}},
        0.2,
    )


def final_powers(result):
    return {name.partition(".")[2]: powers[-1] for name, powers in result.powers.items()}
