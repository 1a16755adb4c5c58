"""Small grids to vary, and the public cases that come with other packages."""

import logging
import warnings
from pathlib import Path

from minga.scenario import load_scenario, parse_scenario
from support.tools import need_module


def fields_of(name):
    return load_scenario(name).model_dump(mode="json", exclude_unset=True)


def city(name, demand):
    """The fields of `two-generators` or `three-bus` with another demand: a power, or a device."""
    fields = fields_of(name)
    device = demand if isinstance(demand, dict) else {"type": "load", "power": demand}
    fields["participants"]["city"]["devices"]["load"] = device
    return fields


def with_city(name, demand):
    return parse_scenario(city(name, demand))


def unit(fields, owner):
    return fields["participants"][owner]["devices"]["unit"]


def matpower_case(name):
    return Path(need_module("matpower").__file__).parent / "data" / f"{name}.m"


def pandapower():
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    need_module("pandapower.networks")
    return need_module("pandapower")


def solved_by_pandapower(network, path, **options):
    """Save a network for Minga, and run pandapower's own power flow on it."""
    with warnings.catch_warnings(action="ignore"):
        pandapower().to_json(network, str(path))
        pandapower().runpp(
            network, numba=False, calculate_voltage_angles=True, tolerance_mva=1e-9, **options
        )
    return path


SMALL_CASE = """\
function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3   0  0 0 0 1 1 0 0 1 1.1 0.9;
  20 2   0  0 0 0 1 1 0 0 1 1.1 0.9;
  35 1 150 30 0 5 1 1 0 0 1 1.1 0.9;
];
mpc.gen = [
  10 100 0 99 -99 1.02 100 1 200 10;
  20  50 0 99 -99 1.01 100 1 200  0;
];
mpc.branch = [
  10 20 0.01 0.1 0.02  0 0 0 0    0 1 -360 360;
  10 35 0.01 0.1 0.02 90 0 0 0.98 1 1 -360 360;
  20 35 0.01 0.1 0.02  0 0 0 0    0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 10 5 0 0 0;
  1 0 0 3 0 7 20 407 200 5807;
];
"""


def small_case(folder, *changes, more=""):
    """`SMALL_CASE` as a file, with pairs of old and new text."""
    text = SMALL_CASE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / "small.m"
    path.write_text(text + more)
    return path
