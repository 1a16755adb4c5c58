"""The lockstep plant: its starts, its events, its record, and a bad network."""

from dataclasses import asdict

import msgpack
import pytest

from minga_agent.control.site import Site
from minga_agent.timetable import Timetable
from minga_broker.core import RECORDER
from minga_broker.messages.field import Command, Opening, Ready, Tick
from minga_broker.messages.records import Entry, Replay, Status, StudyEnded, StudySamples
from minga_model.devices.generator import Generator
from minga_model.devices.load import Load
from minga_model.dynamics.machine import Machine
from minga_plant.study import StudyPlant
from plant.rig import (
    Case,
    Network,
    bad_link,
    entries_of,
    load_step,
    puerto_carreno,
    run_plant,
    run_study,
    trip,
)

QUIET = {"interval": 2, "duration": "2s"}
SEVERAL = {
    "studies": {"drop": load_step(-1.0, "2s"), "rise": load_step(0.3, "2s")},
    "laws": ["none", "price", "damped"],
}


def two_machines(governor):
    devices = {
        name: Generator(max=most) for name, most in {"big": 6, "small": 2, "hydro": 1}.items()
    }
    machines = {
        "town.big": Machine(rating=6, inertia="4s", governor=governor),
        "town.small": Machine(rating=2, inertia="3s", governor=governor),
    }
    powers = {"big": 3.0, "small": 0.5, "hydro": 0.5}
    return Case(
        {"town": devices, "mg3": {"load": Load(power=4)}},
        machines,
        {"town": powers, "mg3": {"load": -4.0}},
        None,
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_network_changes_no_number(seed):
    case = puerto_carreno()
    config = case.config(**SEVERAL)
    plant = StudyPlant(config, "log")
    network = Network([plant, *case.study_sites(config)], delays=bad_link(seed))
    network.run(3600, until=lambda: plant.finished)
    assert network.messages(Status)[-1].counts["resends"] > 100
    assert entries_of(plant) == entries_of(run_plant(case, **SEVERAL))


def test_leftovers_and_strangers_change_no_number():
    case = puerto_carreno()
    config = case.config(**SEVERAL)
    plant = StudyPlant(config, "log")
    network = Network([plant, *case.study_sites(config)])
    while not plant.finished:
        network.run(0.01)
        network.post("@plant", [("mg1", Opening("old", 9, 2, "droop"))])
        for tick in network.messages(Tick)[-1:]:
            network.post("@plant", [("@all", Tick("old", 9, tick.tick, 0.0, 50.0))])
            forged = Command("log", tick.trial, tick.tick, {"mg1.battery": 0.2, "battery": 0.2})
            network.post("stranger", [("@plant", forged)])
            network.post("biomass", [("@plant", forged)])
    assert entries_of(plant) == entries_of(run_plant(case, **SEVERAL))


def test_it_waits_for_the_market_then_reports_and_replays():
    case = puerto_carreno()
    config = case.config(studies={"s": load_step(-1, "2s")})
    plant, timetable = StudyPlant(config, "log"), Timetable()
    timetable.post(case.point("biomass"))
    late = Site("biomass", case.devices["biomass"], config.control_config(), timetable, False)
    network = Network([plant, *case.study_sites(config)[1:], late])
    network.run(2.5)
    assert not network.messages(Ready, "biomass") + network.messages(Tick)
    assert [status.state for status in network.messages(Status)] == ["running"] * 3
    timetable.complete = True
    network.run(60, until=lambda: plant.finished)
    status = network.messages(Status)[-1]
    assert (status.state, status.last, status.counts["ticks"]) == ("done", 2, 200)
    assert not network.messages(Command, "biomass")
    assert network.messages(Entry) == entries_of(plant)
    assert plant.receive(RECORDER, Replay("log", 1), 0) == [(RECORDER, entries_of(plant)[1])]


def test_it_names_a_site_that_stops_answering():
    case = puerto_carreno()
    config = case.config(studies={"s": load_step(-1)})
    network = Network([StudyPlant(config, "log"), *case.study_sites(config)])
    network.run(0.2)
    network.kill("mg2")
    network.run(7)
    assert network.messages(Status)[-1].problems == ["The study waits for mg2 to answer."]


def test_a_plant_with_no_studies_finishes():
    assert entries_of(run_plant(puerto_carreno())) == []


def test_a_command_acts_one_sample_after_its_measurement():
    result = run_study(puerto_carreno(), load_step(-1.0, "2s"), "droop")
    pv = dict(zip(result.times, result.powers["mg1.pv"], strict=True))
    assert result.frequencies[100] == pytest.approx(60) != result.frequencies[101]
    assert pv[1.02] == pytest.approx(0.3) != pv[1.03]


def test_powers_always_balance():
    result = run_study(puerto_carreno(), trip("mg1.pv"), "damped")
    assert max(abs(sum(row)) for row in zip(*result.powers.values(), strict=True)) < 1e-12
    assert result.powers["mg1.pv"][-1] == result.ended.curtailed_kwh == 0
    assert result.ended.peak_deviation < -0.05


@pytest.mark.parametrize("residual", [1e-4, -0.1, 0.1])
@pytest.mark.parametrize("at_its_limit", [False, True])
def test_a_small_residual_leaves_the_frequency_alone(residual, at_its_limit):
    case = puerto_carreno()
    if at_its_limit:
        case.devices["biomass"]["steam"] = Generator(max=case.powers["biomass"]["steam"])
    case.powers["mg1"]["battery"] -= residual / 4
    case.powers["mg2"]["battery"] -= residual * 3 / 4
    ended = run_study(case, QUIET, "damped").ended
    assert ended.failure is None
    assert abs(ended.peak_deviation) < 1e-9


@pytest.mark.parametrize(
    ("spoil", "study", "words"),
    [
        (lambda case: case.powers["mg1"].update(load=0), QUIET, "out of balance by +1.3"),
        (lambda case: case.machines.clear(), QUIET, "Give a generator a machine"),
        (
            lambda case: case.machines.update(
                {"biomass.steam": Machine(rating=2, inertia="4s", governor={})}
            ),
            QUIET,
            "biomass.steam is dispatched at 2.91",
        ),
        (lambda case: None, {"interval": 7}, "Interval 7 has no set-points for biomass, mg1"),
        (
            lambda case: case.devices["biomass"].update(steam=Generator(max=0)),
            QUIET,
            "Nothing forms the grid in this interval",
        ),
        (lambda case: None, trip("mg9.pv"), "Name one of: biomass.steam"),
    ],
)
def test_a_study_that_cannot_run_says_why_under_every_law(spoil, study, words):
    case = puerto_carreno()
    spoil(case)
    plant = run_plant(case, studies={"s": study}, laws=["none", "damped"])
    failures = [entry.failure for entry in entries_of(plant) if isinstance(entry, StudyEnded)]
    assert [words in failure for failure in failures] == [True, True]


def test_a_study_starts_from_the_interval_s_state_of_charge():
    case = puerto_carreno(capacity=1.0)
    case.socs["mg2"] = {"battery": 1.0}
    powers = run_study(case, load_step(-1.0, "5s"), "damped").powers
    assert powers["mg1.battery"][-1] == pytest.approx(-0.2)
    assert -0.01 < powers["mg2.battery"][-1] <= 0


def test_two_machines_share_a_step_by_their_droops():
    result = run_study(two_machines({}), load_step(0.4, "120s"), "none", frequency=50)
    assert result.ended.final_deviation == pytest.approx(-0.4 * 50 / (25 * 8), rel=1e-4)
    final = [result.powers[f"town.{name}"][-1] for name in ("big", "small", "hydro")]
    assert final == pytest.approx([3.3, 0.6, 0.5], rel=1e-4)


def test_a_tripped_machine_takes_its_inertia_with_it():
    ended = run_study(two_machines(None), trip("town.small"), "none").ended
    assert ended.max_rocof == pytest.approx(0.5 * 60 / (2 * 4 * 6))


def test_damping_alone_gives_a_first_order_response():
    ended = run_study(two_machines(None), load_step(0.4, "4.75s"), "none", damping=2).ended
    time_constant = 2 * (4 * 6 + 3 * 2) / (2 * 8)
    assert time_constant == 3.75
    assert ended.final_deviation == pytest.approx(-0.4 * 60 / (2 * 8) * 0.6321206, rel=1e-5)


def test_a_long_trace_is_thinned_but_its_figures_are_not():
    long = run_study(puerto_carreno(), load_step(-1.0, "200s"), "none", step="10ms")
    short = run_study(puerto_carreno(), load_step(-1.0, "10s"), "none", step="10ms")
    assert 2000 < len(long.times) <= 3001
    assert (long.times[0], long.times[-1]) == (0, 200)
    assert long.ended.peak_deviation == short.ended.peak_deviation


def test_chunks_stay_small_with_hundreds_of_devices():
    case = puerto_carreno()
    case.devices["mg1"] |= {f"Subestación número {n}": Load(power=0) for n in range(600)}
    entries = entries_of(run_plant(case, studies={"s": QUIET}, laws=["none"]))
    chunks = [entry for entry in entries if isinstance(entry, StudySamples)]
    assert sum(len(chunk.times) for chunk in chunks) == 201
    assert max(len(msgpack.packb(asdict(chunk))) for chunk in chunks) < 100_000
