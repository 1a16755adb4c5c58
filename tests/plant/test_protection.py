"""Load shedding, trips, blackouts and noise, in studies."""

import statistics

import pytest

from minga_broker.messages.field import Tick
from minga_broker.messages.records import MOST_ACTIONS, ProtectionAction
from minga_model.devices.load import Load
from minga_model.dynamics.inverters import PvInverter
from minga_model.dynamics.machine import Machine
from minga_model.dynamics.relays import PvTripping
from minga_model.equipment import PvData
from minga_plant.inverters import TrippingPvUnit
from minga_plant.protection import Account, Timer
from minga_plant.study import StudyPlant
from plant.rig import (
    Network,
    bad_link,
    diesel,
    entries_of,
    island,
    load_step,
    puerto_carreno,
    run_plant,
    run_study,
    trip,
)


def rotor(rating=6, **fields):
    """With no governor, so that the frequency moves in straight lines."""
    return Machine(rating=rating, inertia="5s", **fields)


def summary(ended):
    return [(each.action, each.cause, each.device or each.stage) for each in ended.actions]


def times(ended):
    return [each.time for each in ended.actions]


def test_a_timer_needs_an_unbroken_delay():
    timer = Timer(0.02, 0.01)
    assert [timer.fires(bool(bit)) for bit in (1, 1, 0, 1, 1, 1, 1)] == [0, 0, 0, 0, 0, 1, 0]
    assert Timer(0, 0.01).fires(True)


@pytest.mark.parametrize("nominal", [50, 60])
def test_default_stages_act_in_turn_until_the_fall_stops(nominal):
    case = island(a=(rotor(), 3.0))
    result = run_study(case, load_step(1.0, "10s"), "none", load_shedding={}, frequency=nominal)
    ended = result.ended
    # 1/60 pu/s down to 98 % and for 0.2 s more, then 1/100 pu/s to 97 % and for 0.2 s more.
    first = 1 + 0.02 * 60 + 0.2
    second = first + (0.01 - 0.2 / 60) * 100 + 0.2
    assert summary(ended) == [("shed", "under-frequency", 1), ("shed", "under-frequency", 2)]
    assert times(ended) == pytest.approx([first, second], abs=0.0101)
    assert [each.power for each in ended.actions] == pytest.approx([0.4, 0.6])
    assert (ended.shed_power, ended.blackout_time) == (pytest.approx(1.0), None)
    energy = sum(each.power * (10 - each.time) for each in ended.actions) / 3.6
    assert ended.shed_kwh == ended.unserved_kwh == pytest.approx(energy)
    assert ended.final_deviation / nominal == pytest.approx(-0.032, abs=2e-4)
    assert result.powers["mg3.load"][-1] == pytest.approx(-3.0)


def test_a_stage_cuts_only_its_own_loads_and_only_once():
    case = island(a=(rotor(), 3.0))
    case.devices["mg3"]["pumps"] = Load(power=1)
    case.powers["mg3"] = {"load": -2.0, "pumps": -1.0}
    stage = {"below": 59.5, "delay": "0s", "share": 0.5, "loads": ["mg3.pumps"]}
    result = run_study(case, load_step(0.6, "5s"), "none", load_shedding={"stages": [stage]})
    assert times(result.ended) == [1.84]
    assert [result.powers[f"mg3.{name}"][-1] for name in ("load", "pumps")] == [-2.6, -0.5]


@pytest.mark.parametrize(("step", "cause"), [(0.9, "under-frequency"), (-0.9, "over-frequency")])
def test_machines_trip_in_cascade_up_to_a_blackout(step, cause):
    early = {"below": 59, "above": 61, "below_delay": "100ms", "above_delay": "100ms"}
    case = island(a=(rotor(5, tripping={}), 3.0), b=(rotor(1, tripping=early), 0.0))
    result = run_study(case, load_step(step, "20s"), "none")
    ended = result.ended
    assert summary(ended) == [
        ("trip", cause, "town.b"),
        ("trip", cause, "town.a"),
        ("blackout", "no machine on line", None),
    ]
    first = 1 + 1 / 0.9 + 0.1
    last = first + (3 - 1.09) / 1.08 + 1
    assert times(ended) == pytest.approx([first, last, last], abs=0.015)
    assert ended.blackout_time == result.times[-1] == times(ended)[-1]
    assert ended.unserved_kwh == pytest.approx((3 + step) * (20 - ended.blackout_time) / 3.6)
    assert [powers[-1] for powers in result.powers.values()] == [0, 0, 0]
    assert result.frequencies[-1] == ended.actions[-1].frequency == 60 + ended.peak_deviation


@pytest.mark.parametrize("law", ["none", "damped"])
def test_tripping_the_last_machine_is_a_blackout(law):
    result = run_study(puerto_carreno(), trip("biomass.steam", "10s"), law)
    assert (result.ended.failure, result.ended.blackout_time) == (None, 1.0)
    assert result.ended.actions[0].power == pytest.approx(3.9)
    assert result.times == sorted(set(result.times))


@pytest.mark.parametrize("nominal", [50, 60])
@pytest.mark.parametrize(("step", "cause"), [(1.4, "under-frequency"), (-1.4, "over-frequency")])
def test_a_collapse_with_no_protection_is_a_blackout(step, cause, nominal):
    result = run_study(island(a=(rotor(), 3.0)), load_step(step, "1h"), "none", frequency=nominal)
    assert summary(result.ended) == [("blackout", cause, None)]
    assert result.ended.blackout_time == result.times[-1] == 5.29  # 10 % at 1.4/60 pu/s


def test_shedding_saves_a_grid_that_loses_a_diesel_in_any_unit():
    def study(unit, size, **settings):
        sets = {name: (diesel(2 * size, tripping={}), 1.2 * size) for name in "ab"}
        case = island(unit, **sets)
        return run_study(case, trip("town.b", "10s"), "none", secondary={}, **settings)

    assert study("MW", 1).ended.blackout_time < 3
    large, small = study("MW", 1, load_shedding={}), study("W", 1e6, load_shedding={})
    assert large.ended.blackout_time is None
    assert small.frequencies == pytest.approx(large.frequencies, abs=1e-8)
    assert times(small.ended) == times(large.ended) != []
    assert small.ended.shed_kwh == pytest.approx(large.ended.shed_kwh)
    assert small.ended.shed_power == pytest.approx(1e6 * large.ended.shed_power)


def test_the_list_of_actions_is_bounded_and_keeps_the_blackout():
    account = Account()
    for index in range(MOST_ACTIONS + 5):
        account.add(ProtectionAction(index, "trip", "over-frequency", 62.0, 1.0))
    account.add(ProtectionAction(200.0, "blackout", "over-frequency", 66.0, 1.0))
    assert (len(account.actions), account.omitted) == (MOST_ACTIONS, 6)
    assert account.actions[-1].action == "blackout"


@pytest.mark.parametrize("recovery", [0, 0.4, 1])
@pytest.mark.parametrize(("deep", "shallow"), [(0.955, 0.965), (1.035, 1.025)])
def test_pv_trips_across_its_band_and_recovers_its_fraction(recovery, deep, shallow):
    pv = TrippingPvUnit(PvData(available=2), PvTripping(recovery=recovery), 50, 0.5)
    pv.assign(0, 2.0)

    def share_at(frequency):
        pv.sense(50 * frequency)
        pv.step()
        return pv.power / 2

    shares = [share_at(each) for each in (1, deep, shallow, 1, 2, 1)]
    after = 0.25 + 0.75 * recovery
    expected = [1, 0.25, 0.25 + 0.5 * recovery, after, 0, recovery * (after if deep < 1 else 1)]
    assert shares == pytest.approx(expected, abs=1e-9)
    pv.restore()
    assert share_at(1) == pytest.approx(1)


def test_tripped_pv_is_reported_and_is_not_curtailment():
    case = puerto_carreno()
    case.inverters["mg1.pv"] = PvInverter(tripping={"recovery": 0.5})
    result = run_study(case, load_step(-1.3, "20s"), "none")
    lost = (result.ended.peak_deviation - 1.2) / 1.2
    assert summary(result.ended) == [("trip", "over-frequency", "mg1.pv")]
    assert 0.1 < lost < 1
    assert result.powers["mg1.pv"][-1] == pytest.approx(0.3 * (1 - lost / 2))
    assert result.ended.curtailed_kwh == 0


def test_noise_is_seeded_reaches_only_the_sites_and_survives_a_bad_network():
    case, noise = puerto_carreno(), {"frequency": 0.005, "seed": 7}
    settings = {"studies": {"s": load_step(-1.0, "3s")}, "laws": ["none", "damped"]}
    config = case.config(noise=noise, **settings)
    plant = StudyPlant(config, "log")
    network = Network([plant, *case.study_sites(config)], delays=bad_link(1))
    network.run(3600, until=lambda: plant.finished)
    noisy, clean = entries_of(plant), entries_of(run_plant(case, **settings))
    assert noisy == entries_of(run_plant(case, noise=noise, **settings))
    assert noisy != entries_of(run_plant(case, noise=noise | {"seed": 8}, **settings))
    assert (noisy[:2] == clean[:2], noisy[2:] == clean[2:]) == (True, False)
    told = {tick.tick: tick.frequency for tick in network.messages(Tick)}
    errors = [told[tick] - noisy[2].frequencies[tick] for tick in told]
    assert statistics.stdev(errors) == pytest.approx(0.005, rel=0.15)
    assert abs(statistics.mean(errors)) < 0.001
