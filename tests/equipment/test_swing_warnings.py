"""What `minga check` says of gains that would swing."""

import re

import pytest

from minga.faults import ScenarioError
from minga.launch.run_config import make_run_config
from minga.scenario import load_scenario, parse_scenario
from minga.scenario.checks.loops import swing_warnings
from minga.scenario.summary import describe
from plant.rig import diesel
from plant.slow_islands import SETTLED, diesel_island, ending

MACHINE = {"rating": 1, "inertia": "1.5s", "governor": {"model": "degov1"}}
WRITTEN = {"address": "127.0.0.1:5020", "unit": 2, "write": True, "fallback": 0}


def island(gain=None, connection=None, genset=None, load=None, **plant):
    battery = {"max_charge": 0.3, "max_discharge": 0.3, "capacity": 1, "elasticity": 0.3 / 0.16}
    devices = {
        "set": {"type": "generator", "max": 1, "marginal_cost": 0.3, "machine": MACHINE}
        | (genset or {}),
        "cells": {"type": "battery", **battery, "gain": gain, "connection": connection},
    }
    homes = {"type": "load", "power": 0.6, "connection": load}
    owners = {"town": {"devices": devices}, "mg3": {"devices": {"load": homes}}}
    return parse_scenario({"participants": owners, "plant": plant})


def safe_gain(text):
    return float(re.search(r"at most ([\d.]+) for town.cells", text)[1])


def test_the_warning_names_a_gain_that_settles():
    text = describe(island(2, sample="1s"))
    assert "Warning: With a sample of 1 s, the frequency would swing" in text
    assert swing_warnings(island(safe_gain(text), sample="1s")) == []
    given, safe = (
        ending(diesel_island([diesel(1, "1.5s")], 0.3, 1e-6, gain=it), 0.05, "damped", "1s", "60s")
        for it in (2, safe_gain(text))
    )
    assert safe.ripple < SETTLED < given.ripple


def test_derived_gains_and_a_quick_loop_get_no_warning():
    assert swing_warnings(island(sample="2s")) == []
    assert swing_warnings(load_scenario("puerto-carreno")) == []


def test_given_constants_are_kept_and_get_a_warning():
    scenario = island(sample="200ms", law="droop", control={"droop_gain": 200})
    assert make_run_config(scenario, live=True).public.control.loop is None
    (text,) = swing_warnings(scenario)
    gain, inertia = re.search(r"droop_gain: (\S+) and virtual_inertia: (\S+)", text).groups()
    control = {"droop_gain": float(gain), "virtual_inertia": inertia}
    assert swing_warnings(island(sample="200ms", law="droop", control=control)) == []


def test_it_is_refused_only_once_writing_is_on():
    assert swing_warnings(island(2, "127.0.0.1:5020"))
    with pytest.raises(ScenarioError, match=r"cells\.gain: .* real equipment is refused") as error:
        island(2, WRITTEN)
    assert swing_warnings(island(safe_gain(str(error.value)), WRITTEN)) == []


def test_a_generator_with_no_machine_data_gets_gains_no_higher_than_with_it():
    genset, meter = ({"address": "127.0.0.1:5020", "unit": unit} for unit in (1, 3))
    unknown, known = (
        make_run_config(island(None, WRITTEN, {"connection": genset, "machine": it}, meter), True)
        for it in (None, MACHINE)
    )
    ours, theirs = (it.public.control.loop.firmware.battery.droop for it in (unknown, known))
    assert 0 < ours < theirs
