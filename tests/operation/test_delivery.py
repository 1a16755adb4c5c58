"""Regulation meets what the forecasts missed."""

import random
import statistics
from dataclasses import replace

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga_broker.runtime.local import Router
from minga_model.actuals import Actual
from operation.grids import DIESEL, STEAM, column, random_grid, run, scenario_of
from support.markets import battery, generator, load, pv

FIELD = ("measure", "command")
QUICK = {"model": "ieeeg1", "stages": ["0.1s"], "shares": [1]}
LAWS = {"sample": "20ms", "step": "5ms", "control": {"slow_lag": "1s"}}


def island(diesel=None, **town):
    steam = STEAM | {"rating": 4, "governor": QUICK}
    engine = DIESEL | {"rating": 2, "governor": {"model": "degov1", **(diesel or {})}}
    return {
        "mill": {"steam": generator(4, 0.2, 0.04, machine=steam)},
        "utility": {"diesel": generator(2, 0.22, 0.08, machine=engine)},
        "town": {"load": load(4) | town},
        "farm": {"pv": pv(1, 0.3), "cells": battery(0.2, 0.3, 3)},
    }


@pytest.mark.parametrize(
    ("law", "change", "plant", "diesel"),
    [
        ("none", 0.5, {"damping": 2}, {}),
        ("droop", -0.8, {}, {"feedback": "power"}),
        ("damped", -1.2, {}, {}),
        ("damped", 0.6, {"secondary": {"time_constant": "2s"}}, {}),
        ("none", 0.4, {}, {"droop": 0}),
    ],
)
def test_a_delivery_is_where_a_dynamic_study_ends(tmp_path, law, change, plant, diesel):
    event = {"at": "0s", "device": "town.load", "change": change}
    studies = {"step": {"duration": "30s", "events": [event]}}
    plant = LAWS | plant | {"law": law, "laws": [law], "studies": studies}
    results = run(tmp_path, island(diesel, actual=4 + change), plant)
    ended = {name: powers[-1] for name, powers in results.trace("step", law).powers.items()}
    metered = {f"{row.participant}.{row.device}": row.power for row in results.delivery}
    assert metered == pytest.approx(ended, abs=2e-3)
    final = results.study("step", law).final_deviation
    assert results.intervals[0].deviation == pytest.approx(final, abs=1e-3)


def test_the_price_laws_owe_their_premium_on_what_they_moved(tmp_path):
    devices = island(actual=2.8)
    devices["farm"] = {"pv": pv(1, 0.3, gain=1.5), "cells": battery(0.2, 0.3, 3, gain=0.1)}
    event = {"at": "0s", "device": "town.load", "change": -1.2}
    results = run(
        tmp_path, devices, LAWS | {"studies": {"s": {"duration": "30s", "events": [event]}}}
    )
    past = results.intervals[0].deviation - 0.03
    sun, cells = results.delivery[-2:]
    assert sun.curtailed > 0.01
    assert sun.owed == pytest.approx(1.5 * past * sun.curtailed, rel=1e-6)
    assert (cells.regulation, cells.owed) == pytest.approx((-0.3 * past, 0.03 * past**2))
    study = results.studies[0]
    owed = study.owed_to_pv, study.owed_to_batteries
    assert owed == pytest.approx((sun.owed / 120, cells.owed / 120), rel=0.15)
    assert results.statement("town").regulation_paid == pytest.approx(-sun.owed - cells.owed)


def test_what_cannot_be_met_before_a_relay_acts_is_unserved(tmp_path):
    results = run(tmp_path, island({"feedback": "power"}, actual=9), {"load_shedding": {}})
    (interval,) = results.intervals
    assert interval.deviation == pytest.approx(-1.2)
    steam, diesel, _, _, cells = results.delivery
    assert steam.power == pytest.approx(min(steam.scheduled + 4 * 25 * 0.02, 4))
    assert diesel.regulation == pytest.approx(2 * 20 * 0.02)
    assert interval.unserved == pytest.approx(9 - steam.power - diesel.power - 1 - cells.power)


def test_with_no_plant_running_generators_then_batteries_then_idle_ones_meet_it(tmp_path):
    devices = {
        "works": {"a": generator(3, 1, 0.1), "b": generator(6, 1, 0.1), "idle": generator(1, 9)},
        "town": {"load": load(2) | {"actual": [2.9, 9.25, 10, 12, 0]}},
        "farm": {
            "cells": battery(0.5, 1.1, 1),
            "pv": pv(1, 1, available=0, actual=[0, 0, 0, 0, 1]),
        },
    }
    results = run(tmp_path, devices)
    expected = {
        "works.a": [1.3, 3, 3, 3, 0],
        "works.b": [1.6, 6, 6, 6, 0],
        "farm.cells": [0, 0.25, 0.5, 0.5, -0.5],
        "works.idle": [0, 0, 0.5, 1, 0],
        "farm.pv": [0, 0, 0, 0, 0.5],
    }
    for name, powers in expected.items():
        assert column(results.delivery, name) == pytest.approx(powers, abs=1e-3), name
    assert [row.unserved for row in results.intervals] == pytest.approx([0, 0, 0, 1.5, 0])
    assert results.intervals[-1].curtailed == pytest.approx(0.5)
    assert {row.deviation for row in results.intervals} == {None}
    with pytest.raises(minga.InputError, match="live only a plant can meet"):
        make_run_config(scenario_of(devices), live=True)


def test_metered_energy_sets_the_charge_that_the_next_interval_trades_with(tmp_path):
    devices = {
        "mill": {"unit": generator(2, [1, 9])},
        "town": {"load": load(2) | {"actual": [2.4, 2]}},
        "farm": {"cells": battery(1, [1, 1], 1, capacity=1, soc=0.7)},
    }
    results = run(tmp_path, devices)
    assert column(results.delivery, "farm.cells", "soc") == pytest.approx([0.3, 0], abs=1e-3)
    assert column(results.dispatch, "farm.cells") == pytest.approx([0, 0.3], abs=1e-3)


def test_an_interval_with_no_machine_on_line_is_dark(tmp_path):
    devices = {
        "mill": {"steam": generator(4, 0.2, available=[1, 0], machine=STEAM | {"rating": 4})},
        "town": {"load": load(1) | {"noise": 0.01}, "pv": pv(2, 0.3, available=[0, 2])},
    }
    results = run(tmp_path, devices, {})
    assert results.intervals[1].unserved == pytest.approx(1, rel=0.05)
    (warning,) = results.warnings
    assert warning.startswith("Nothing formed the grid in interval 1, so it was dark")
    assert "grid_forming" in warning


def test_noise_has_its_size_and_depends_on_nothing_but_its_key_and_interval():
    errors = [Actual(noise=0.1, key="0 a.b").at(number, 1.0) - 1 for number in range(4000)]
    assert (statistics.fmean(errors), statistics.stdev(errors)) == pytest.approx((0, 0.1), abs=5e-3)
    assert Actual(noise=0.1, key="0 a.b").at(7, 1000.0) == pytest.approx(1000 * (1 + errors[7]))
    assert Actual(noise=0.1, key="1 a.b").at(7, 1.0) - 1 != errors[7]


def numbers(results):
    intervals = [replace(row, seconds=0) for row in results.intervals]
    return intervals, results.dispatch, results.delivery, results.statements, results.studies


def test_processes_and_a_lossy_field_bus_give_the_numbers_of_one_process(tmp_path, monkeypatch):
    scenario = scenario_of(**random_grid(3, intervals=5, study=True))
    expected = numbers(minga.run(scenario, tmp_path / "one", in_process=True))
    assert any(row.owed for row in expected[2])
    assert numbers(minga.run(scenario, tmp_path / "mqtt", processes=2)) == expected

    draw, sort = random.Random(0), Router._sort

    def lossy(router, sender, envelopes, inboxes):
        copies = [
            (it, draw.choice([0, 1, 1, 2]) if it[1].channel in FIELD else 1) for it in envelopes
        ]
        sort(
            router, sender, [envelope for envelope, count in copies for _ in range(count)], inboxes
        )

    monkeypatch.setattr(Router, "_sort", lossy)
    assert numbers(minga.run(scenario, tmp_path / "lossy", in_process=True)) == expected
