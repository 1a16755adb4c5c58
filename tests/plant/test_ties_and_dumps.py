"""Grid ties and dump loads, in studies and live."""

import random

import pytest

from minga_model.devices.dump_load import DumpLoad
from minga_model.devices.hydro import Hydro
from minga_model.devices.wind import Wind
from plant.islands import bank, final_powers, genset, roof, tie, town
from plant.rig import Live, diesel, load_step, run_study, trip

ENGINE = genset(diesel(governor={"feedback": "power"}))


@pytest.mark.parametrize(
    ("change", "imported", "deviation"), [(0.4, 0.9, 0), (0.9, 1, -0.6), (-0.9, -0.2, 0.3)]
)
def test_a_tie_holds_the_frequency_within_its_limits(change, imported, deviation):
    case = town(tie=(tie(max_export=0.2), 0.5), set=(ENGINE, 1.0))
    result = run_study(case, load_step(change, "10s"), "none")
    assert final_powers(result)["tie"] == pytest.approx(imported)
    assert result.ended.final_deviation == pytest.approx(deviation, abs=1e-3)
    assert (abs(result.ended.peak_deviation) > 1e-12) == bool(deviation)


@pytest.mark.parametrize(("other", "deviation"), [(ENGINE, -0.75), (bank(), -0.6)])
def test_the_grid_survives_as_an_island_if_something_else_forms_it(other, deviation):
    case = town(tie=(tie(), 0.5), other=(other, 0.2))
    result = run_study(case, trip("town.tie", "10s"), "none")
    assert result.ended.final_deviation == pytest.approx(deviation, abs=1e-3)
    assert final_powers(result) == pytest.approx({"tie": 0, "other": 0.7, "load": -0.7}, abs=1e-3)


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (trip("town.tie"), "nothing on line forms the grid"),
        (load_step(1, "3s"), "town.tie is overloaded past its max_import of 1 MW"),
        (load_step(-1, "3s"), "town.tie is overloaded past its max_export of 0 MW"),
    ],
)
def test_a_tie_alone_that_trips_or_is_overloaded_is_a_blackout(study, cause):
    (action,) = run_study(town(tie=(tie(), 0.5), sun=(roof(), 1.0)), study, "none").ended.actions
    assert (action.action, action.cause) == ("blackout", cause)


@pytest.mark.parametrize(("sun", "stopped"), [(1, []), (8, []), (8, ["set"])])
def test_pv_is_curtailed_for_a_tie_that_may_not_export(sun, stopped):
    sets = dict.fromkeys(stopped, (genset(diesel(8, when_idle="stops")), 0.0))
    case = town(tie=(tie(), 0.1), sun=(roof(sun), sun), **sets)
    result = run_study(case, load_step(-0.4, "6s"), "damped")
    expected = {"tie": 0, "sun": sun - 0.3, "load": 0.3 - sun} | dict.fromkeys(stopped, 0)
    assert final_powers(result) == pytest.approx(expected, abs=1e-3)
    assert result.ended.ripple < 1e-3


@pytest.mark.parametrize("has_bank", [True, False])
def test_live_an_outage_islands_the_grid_until_the_tie_is_back(has_bank):
    others = {"bank": (bank(), 0.0)} if has_bank else {}
    live = Live(town(tie=(tie(available=[1, 1, 1, 0, 1]), 0.5), **others))
    live.run(2)
    frequencies = []
    for interval in (3, 4):
        for owner, timetable in live.timetables.items():
            timetable.post(live.case.point(owner, interval, start=live.now + 0.5))
        live.run(2)
        frequencies.append(live.status.frequency)
    assert frequencies == pytest.approx([59.4 if has_bank else 0, 60])
    assert live.power("town.tie") == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("change", "dumped", "deviation"),
    [(0.1, 0.1, 0), (0.4, 0, -0.3), (-0.2, 0.2, 0.3), (-0.6, 0.4, 0.6), (-0.9, 0.5, 0.9)],
)
def test_a_dump_load_gives_way_first_and_stops_a_rise_at_one_per_cent(change, dumped, deviation):
    case = town(set=(ENGINE, 1.5), dump=(DumpLoad(max=0.5), -0.2))
    result = run_study(case, load_step(change, "12s"), "none")
    assert final_powers(result)["dump"] == pytest.approx(-dumped, abs=1e-3)
    assert result.ended.final_deviation == pytest.approx(deviation, abs=1e-3)


def test_live_a_dump_load_gives_way_when_the_river_is_lower_than_forecast():
    machine = {"rating": 1, "inertia": "2s", "governor": {}}
    river = Hydro(rating=1, actual=[1, 1, 1, 0.8], machine=machine)
    wind = Wind(rating=0.5, benefit=0.01)
    live = Live(town(river=(river, 1.0), wind=(wind, 0.5), dump=(DumpLoad(max=0.5), -0.3)))
    live.run(2)
    for owner, timetable in live.timetables.items():
        timetable.post(live.case.point(owner, 3, start=live.now + 0.5))
    live.run(25)
    powers = [live.power(f"town.{name}") for name in ("river", "wind", "dump")]
    assert powers == pytest.approx([0.8, 0.5, -0.1], abs=0.02)
    assert max(map(abs, live.deviations)) < 1e-9


def test_a_dump_load_is_not_unserved_in_a_blackout():
    case = town(set=(ENGINE, 1.4), dump=(DumpLoad(max=0.5), -0.5))
    assert run_study(case, trip("town.set"), "none").ended.unserved_kwh == pytest.approx(0.9 / 3.6)


@pytest.mark.parametrize("seed", range(12))
def test_powers_balance_at_every_sample_and_the_power_unit_changes_no_frequency(seed):
    def study(size):
        pick = random.Random(seed).uniform
        forming = {"droop": pick(0.01, 0.05), "inertia": f"{pick(1, 4):.2f}s"}
        formers = {
            "bank": (bank(size, forming, capacity=size / 3600), size * pick(-0.3, 0.9)),
            "tie": (tie(size, max_export=size * pick(0, 0.5)), size * pick(0, 0.9)),
            "set": (genset(diesel(size)), size * pick(0.2, 0.9)),
        }
        chosen = {
            name: it for n, (name, it) in enumerate(formers.items()) if (seed % 7 + 1) >> n & 1
        }
        dump = DumpLoad(max=0.3 * size), -size * pick(0, 0.3)
        case = town(**chosen, sun=(roof(size), size), dump=dump)
        return run_study(case, load_step(size * pick(-0.6, 0.6), "2.5s"), "droop")

    mega, kilo = study(1), study(1000)
    assert kilo.frequencies == pytest.approx(mega.frequencies, abs=1e-8)
    assert len(mega.frequencies) > 100
    for powers in zip(*mega.powers.values(), strict=True):
        assert sum(powers) == pytest.approx(0, abs=1e-9)
