"""Charge, ramps and availability, from one interval to the next and across a restart."""

import pytest

import minga
from minga_agent.journal.base import MemoryJournal
from minga_agent.journal.disk import DiskJournal
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.runtime.local import run_locally
from operation.grids import scenario_of
from support.markets import Case, battery, generator, load

HOURLY = {"interval": "1h"}


def series(outcomes, name, field="power", device=0):
    return [getattr(each[name].devices[device], field) for each in outcomes]


def near(values):
    return pytest.approx(values, abs=2e-3)


def test_a_battery_loses_energy_each_way_and_stops_at_its_bounds():
    store = {"capacity": 2, "soc_min": 0.2, "soc_max": 0.9, "efficiency": 0.64}
    devices = {
        "g": [generator(10, [1, 1, 9, 9])],
        "town": [load(3)],
        "b": [battery(0.8, 5, 10, **store)],
    }
    outcomes = Case(devices, HOURLY, intervals=4).clear()
    assert series(outcomes, "b") == near([-0.8, -0.2, 0.8, 0.32])
    assert series(outcomes, "b", "soc") == near([0.82, 0.9, 0.4, 0.2])


def test_the_valuation_falls_as_the_battery_fills():
    cells = battery(5, 5, 1, capacity=8, soc=0.25, valuation_slope=4)
    outcomes = Case({"g": [generator(10, 4)], "b": [cells]}, HOURLY, intervals=3).clear()
    assert series(outcomes, "b") == near([-2, -1, -0.5])


def test_ramps_are_for_an_hour_whatever_the_interval():
    devices = {
        "slow": [generator(10, 1, ramp_up=4, ramp_down=8)],
        "quick": [generator(10, 5)],
        "town": [load([2, 6, 6, 6, 1])],
    }
    outcomes = Case(devices, {"interval": "15min"}, intervals=5).clear()
    assert series(outcomes, "slow") == near([2, 3, 4, 5, 1])
    assert series(outcomes, "slow", "spilled") == near([0, 0, 0, 0, 2])


def test_a_unit_starts_at_a_minimum_above_its_ramp_and_ramps_down_in_time_to_stop():
    unit = generator(10, 1, min=3, ramp_up=1, ramp_down=1, available=[0, 1, 1, 1, 1, 1, 0, 1])
    devices = {"unit": [unit], "spare": [generator(20, 5)], "town": [load(12)]}
    assert series(Case(devices, HOURLY, intervals=8).clear(), "unit") == near(
        [0, 3, 4, 5, 4, 3, 0, 3]
    )


def test_a_held_interval_moves_the_charge_and_keeps_to_its_bounds():
    devices = {"g": [generator(10, 1, 1)], "b": [load(3), battery(1, 1, 10, capacity=5, soc=0.5)]}
    case = Case(devices, HOURLY, intervals=1)
    (first,) = case.clear()
    case = Case(devices, HOURLY | {"max_rounds": 1}, intervals=4)
    held = run_on({"b": [first["b"]], "g": [first["g"]]}, case)["b"].newest(3)
    assert [each.outcome for each in held] == ["held"] * 3
    assert [each.devices[1].power for each in held] == near([1, 0.5, 0])
    assert [each.devices[1].soc for each in held] == near([0.1, 0, 0])


def run_on(entries, case, journals=None):
    journals = journals or {name: MemoryJournal(name) for name in case.participants}
    for name, own in entries.items():
        for entry in own:
            journals[name].append(entry)
    tables = {name: Timetable() for name in journals}
    traders = [Trader(b, journals[b.name], tables[b.name], b.name) for b in case.configs()]
    run_locally([traders], lambda: all(table.complete for table in tables.values()))
    return journals


def test_a_restart_goes_on_from_the_journal_as_if_there_had_been_none(tmp_path):
    cells = battery(1, 4, 0.5, capacity=3, efficiency=0.8, valuation_slope=2)
    devices = {
        "slow": [generator(10, 1, 0.2, ramp_up=1, ramp_down=1)],
        "mg": [load([1, 5, 7, 7, 7, 4]), cells, generator(4, 6, 0.5, ramp_up=1)],
    }

    def after(folder, *stops):
        for intervals in stops:
            journals = {name: DiskJournal(folder / name, name, "test") for name in devices}
            run_on({}, Case(devices, HOURLY, intervals=intervals), journals)
            entries = [entry for each in journals.values() for entry in each.after(0, 100)]
            for journal in journals.values():
                journal.close()
        states = [d for e in entries for d in getattr(e, "devices", getattr(e, "alone", []))]
        return [value for each in states for value in (each.power, each.soc or 0)]

    unbroken = after(tmp_path / "whole", 6)
    assert len(unbroken) == 2 * 2 * 4 * 6
    assert after(tmp_path / "parts", 2, 3, 6) == near(unbroken)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (battery(1, 5, 1, efficiency=0.9), "efficiency has no effect.*Give it a capacity"),
        (battery(1, 5, 1, capacity=1, efficiency=90), "efficiency"),
        (battery(1, 5, 1, capacity=1, soc_min=0.6), "Set soc from 0.6 to 1"),
        (battery(1, 5, 1, capacity=1, soc_min=0.6, soc_max=0.4), "Lower soc_min"),
        (generator(5, 1, available=[1, 4]), "available is 4 in interval 1.*lower max"),
        (generator(5, 1, ramp_up=2, commitment={"ramp_up": 3}), "but 3 under commitment"),
        (load(1) | {"actual": 2, "noise": 0.1}, "both actual and noise"),
        (load([1, 2]) | {"actual": [1, 2, 3]}, "length is"),
    ],
)
def test_fields_that_disagree_are_refused(device, message):
    with pytest.raises(minga.ScenarioError, match=f"(?s){message}"):
        scenario_of({"g": {"unit": generator(9, 1)}, "a": {"it": device}})
