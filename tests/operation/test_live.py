"""The live plant's meters, on the simulated network, and long live records."""

import csv
from datetime import UTC, datetime
from itertools import pairwise

import pytest

import minga
from minga.audit.reading import read_results
from minga.report.writing import write_results
from minga.results.totals import add_up
from minga_broker.core import PLANT
from minga_broker.messages.records import GridSample, ProtectionAction
from operation.grids import DIESEL, column, scenario_of
from results.journals import recorded, run_info, village
from simulation.world import World
from support.markets import battery, generator, load

PLANT_SETTINGS = {"sample": "20ms", "step": "5ms", "law": "damped", "control": {"slow_lag": "1s"}}
HOURS = 10 / 3600


def test_metered_charge_reaches_the_negotiation_and_survives_a_restart(tmp_path):
    """The battery is to stay idle, and only regulation drains it."""
    devices = {
        "utility": {"diesel": generator(2, 0.3, machine=DIESEL | {"rating": 2})},
        "town": {"load": load(1) | {"actual": 1.2}},
        "farm": {
            "cells": battery(0.1, 0.3, 1, capacity=0.004, soc=0.9, soc_min=0.1, efficiency=0.81)
        },
    }
    world = World(
        scenario_of(devices, PLANT_SETTINGS, market={"interval": "10s"}), 0, tmp_path, True
    )
    world.start_all()
    world.run_for(41)
    world.stop("farm")
    world.start("farm")
    world.run_for(40)
    world.close()
    results = write_results(tmp_path)
    rows = [row for row in results.delivery if row.device == "cells"]
    assert len(rows) == 7
    for before, row in pairwise(rows):
        assert before.soc - row.soc == pytest.approx(row.power / 0.9 * HOURS / 0.004, abs=1e-3)
    assert rows[-1].soc < 0.6
    planned = {row.interval: row.soc for row in results.dispatch if row.device == "cells"}
    for row in rows[:-1]:
        assert planned[row.interval + 2] == pytest.approx(row.soc, abs=1e-3)
    assert column(results.delivery, "town.load") == pytest.approx([-1.2] * 7)
    utility, town, farm, operator = results.statements
    assert town.imbalance_energy == pytest.approx(-0.2 * 7 * HOURS, rel=1e-3)
    assert town.regulation_paid == pytest.approx(-farm.regulation_earned) != 0
    assert operator.total == pytest.approx(0, abs=1e-7)
    assert utility.cost == pytest.approx(
        0.3 * HOURS * sum(column(results.delivery, "utility.diesel")), rel=1e-6
    )


def test_a_long_live_record_is_merged_without_losing_its_extremes_or_its_blackout(tmp_path):
    samples = [
        GridSample("j", 0, 1.8e9 + n, 60.0, 59.9, 60.1, {"mill.unit": 1.0}) for n in range(3000)
    ]
    samples[1234].lowest = 57.0
    fall = ProtectionAction(1.8e9 + 1999.5, "blackout", "under-frequency", 54.0, 1.0)
    samples[2000] = GridSample(
        "j", 0, 1.8e9 + 2000, 0.0, 0.0, 60.0, {}, fall.time, 0, 0, 5.0, [fall]
    )
    recorded(tmp_path, run_info(live=True, nominal_frequency=60), {PLANT: samples})
    results = read_results(tmp_path, most_readings=100)
    totals = add_up(results)
    assert 100 <= len(results.grid) <= 103
    assert (totals.worst_deviation, totals.blackouts) == (-3, 1)
    assert sum(row.unserved_kwh for row in results.grid) == 5
    assert results.warnings == (
        "The grid blacked out at 2027-01-15 08:33:19 UTC: under-frequency.",
    )
    assert len(read_results(tmp_path, start=2_000_001, end=2_000_002).grid) == 900
    assert "apart from 1 blackout" in write_results(tmp_path).report.read_text(encoding="utf-8")
    for name, count in (("grid.csv", 3000), ("actions.csv", 1)):
        assert len([*csv.DictReader((tmp_path / name).read_text().splitlines())]) == count


def test_windows_split_a_run_into_billing_periods(tmp_path):
    whole = village(tmp_path, intervals=range(8), start=datetime(2025, 3, 1, tzinfo=UTC))
    hour = datetime(2025, 3, 1, 1)
    first, second = read_results(tmp_path, end=hour), read_results(tmp_path, start=hour)
    assert [row.interval for row in second.intervals] == [4, 5, 6, 7]
    assert (first.status, second.status) == ("done", "done")
    parts = first.statement("town").total + second.statement("town").total
    assert parts == pytest.approx(whole.statement("town").total)
    with pytest.raises(minga.InputError, match="Swap them"):
        read_results(tmp_path, start=5, end=2)


def test_litres_follow_an_owners_edits_and_a_restart_is_no_start(tmp_path):
    """The recorder is told neither of the new fuel curve nor of the second set."""

    def grid(**sets):
        devices = {"utility": sets, "town": {"load": load(1)}}
        return scenario_of(devices, market={"interval": "10s", "price_cap": 9, "max_power": 100})

    old = generator(2, 0.3, fuel="diesel", fuel_rate=250, commitment={"start_cost": 3})
    curve = {"fuel_rate": None, "fuel_curve": {"50%": 300, "100%": 560}}
    spare = generator(2, 0.4) | curve
    world = World(grid(old=old), 0, tmp_path, True)
    world.start_all()
    world.run_for(31)
    world.stop("utility")
    edited = grid(old=old | curve, spare=spare).participants["utility"]
    world.plan.participants["utility"] = edited
    world.start("utility")
    world.run_for(40)
    world.close()
    results = write_results(tmp_path)
    litres = column(results.generators, "utility.old", "litres")
    assert (litres[0], litres[-1]) == pytest.approx((250 * HOURS, 300 * HOURS), rel=1e-3)
    idling = column(results.generators, "utility.spare", "litres")
    assert idling[-1] == pytest.approx(40 * HOURS, rel=1e-3)
    totals = add_up(results)
    assert totals.diesel.litres == pytest.approx(sum(litres) + sum(idling))
    assert (totals.starts, totals.start_cost) == (1, 3)
