"""Diesels, mixed machines and secondary control, against closed forms and scipy."""

import math

import pytest

from minga_model.devices.generator import Generator
from minga_model.dynamics.machine import Machine
from plant.reference import integrate
from plant.rig import diesel, island, load_step, puerto_carreno, run_study, steam, trip

SLOW = {  # every parameter off its default
    "droop": 0.04,
    "feedback": "power",
    "power_lag": "500ms",
    "control_lag": "200ms",
    "control_second_lag": "100ms",
    "control_lead": "500ms",
    "gain": 4,
    "actuator_lead": "1s",
    "actuator_lag": "100ms",
    "actuator_second_lag": "200ms",
    "delay": "61ms",
}
POWER = {"feedback": "power"}
COARSE = {"sample": "50ms", "step": "50ms"}  # for steady states


def final(result, *names):
    return [result.powers[f"town.{name}"][-1] for name in names]


def steps(duration, *changes):
    events = [{"at": at, "device": "mg3.load", "change": change} for at, change in changes]
    return {"interval": 2, "duration": duration, "events": events}


def root(a, b, c):
    """Of a·w² + b·w + c = 0, the one near 0."""
    return (-b + math.sqrt(b * b - 4 * a * c)) / (2 * a)


@pytest.mark.parametrize("nominal", [50, 60])
@pytest.mark.parametrize("step", [0.4, -0.6])
def test_a_diesel_settles_on_its_droop_line(step, nominal):
    def settled(governor):
        case = island(set=(diesel(governor=governor), 1.0))
        ended = run_study(case, load_step(step, "20s"), "none", frequency=nominal, **COARSE).ended
        return ended.final_deviation / nominal

    # The throttle sets a torque: (0.5 − w/R)·(1 + w) = 0.5 + step/S.
    assert settled({}) == pytest.approx(root(20, 20 - 0.5, step / 2), rel=1e-6)
    assert settled(POWER) == pytest.approx(-0.05 * step / 2, rel=1e-6)
    assert settled({"droop": 0}) == pytest.approx(0, abs=1e-9)


def test_steam_and_diesel_share_a_step_by_their_droops():
    case = island(big=(steam(), 3.0), set=(diesel(governor=POWER), 1.0))
    result = run_study(case, load_step(0.38, "120s"), "none", **COARSE)
    assert result.ended.final_deviation == pytest.approx(-60 * 0.38 / (150 + 40), rel=1e-6)
    assert final(result, "big", "set") == pytest.approx([3.3, 1.08], rel=1e-6)


def test_the_machine_that_is_left_takes_a_tripped_one_s_load():
    case = island(a=(diesel(), 1.0), b=(diesel(1.0), 0.4))
    result = run_study(case, trip("town.b", "20s"), "none", **COARSE)
    assert result.ended.final_deviation == pytest.approx(60 * root(20, 19.5, 0.2), rel=1e-6)
    assert final(result, "a", "b") == pytest.approx([1.4, 0])


@pytest.mark.parametrize(
    ("machines", "step", "secondary"),
    [
        ({"a": (diesel(), 1.0)}, 0.4, None),
        ({"a": (diesel(governor=POWER), 1.0)}, -0.4, None),
        ({"a": (diesel(governor=SLOW), 1.0)}, 0.3, None),
        ({"a": (steam(), 3.0), "b": (diesel(), 1.0)}, -1.0, None),
        ({"a": (diesel(governor=POWER), 1.0), "b": (diesel(1.0, "1s"), 0.3)}, 0.6, None),
        ({"a": (steam(), 3.0), "b": (diesel(governor=POWER), 1.0)}, 0.5, 10),
    ],
    ids=["throttle", "power", "slow", "steam and diesel", "two diesels", "secondary"],
)
def test_the_response_matches_an_independent_integration(machines, step, secondary):
    control = {"time_constant": f"{secondary}s"} if secondary else None
    result = run_study(island(**machines), steps("8s", ("0s", step)), "none", secondary=control)
    demand = step + sum(power for _, power in machines.values())
    speeds = integrate(list(machines.values()), demand, result.times, secondary or math.inf)
    gap = max(abs(f - 60 * (1 + w)) for f, w in zip(result.frequencies, speeds, strict=True))
    print(f"{gap * 1e3:.3f} mHz apart, at a peak of {result.ended.peak_deviation:.3f} Hz")
    assert abs(result.ended.peak_deviation) > 0.2
    assert gap < 0.0001


@pytest.mark.parametrize("inertia", ["0.5s", "5s"])
@pytest.mark.parametrize("governor", [{}, POWER, {"droop": 0}])
def test_the_default_diesel_is_stable_on_light_and_heavy_rotors(inertia, governor):
    case = island(set=(diesel(2.0, inertia, governor), 1.0))
    assert run_study(case, load_step(0.3, "30s"), "none", **COARSE).ended.ripple < 0.001


def test_a_diesel_at_its_limit_does_not_wind_up():
    def recovery(overload_ends):
        case = island(big=(steam(), 3.0), set=(diesel(), 1.9))
        study = steps(f"{overload_ends + 3}s", ("1s", 0.8), (f"{overload_ends}s", -0.8))
        return run_study(case, study, "none", **COARSE).powers["town.set"][-61:]

    soon, late = recovery(60), recovery(120)
    assert soon[0] == pytest.approx(2 * (1 - 0.7 / 148), rel=1e-3)  # full torque × speed
    assert late == pytest.approx(soon, abs=1e-3)
    assert late[-1] < 1.9


@pytest.mark.parametrize(
    ("most", "when_idle", "power", "on_line"),
    [
        (2, "spins", 0, True),
        (2, "stops", 0, False),
        (2, "stops", 1e-6, False),
        (2, "stops", 0.1, True),
        ([2, 2, 0], "spins", 0, False),
        ([0, 0, 2], "spins", 0, True),
    ],
)
def test_only_a_machine_on_line_gives_inertia(most, when_idle, power, on_line):
    rotor = Machine(rating=2, inertia="3s", when_idle=when_idle)
    case = island(big=(Machine(rating=6, inertia="4s"), 3.0), spare=(rotor, power))
    case.devices["town"]["spare"] = Generator(max=most)
    result = run_study(case, load_step(0.4, "2s"), "none")
    assert result.ended.max_rocof == pytest.approx(0.4 * 60 / (2 * (24 + 6 * on_line)))
    assert any(result.powers["town.spare"]) == on_line


@pytest.mark.parametrize(
    ("steam_max", "when_idle", "least"),
    [(5.5, "spins", 25), (5.5, "stops", 22), ([5.5, 0], "spins", 3), ([5.5, 0], "stops", 3)],
)
def test_derived_gains_allow_for_the_least_inertia_on_line(steam_max, when_idle, least):
    case = puerto_carreno()
    case.devices["biomass"] = {"steam": Generator(max=steam_max), "set": Generator(max=2)}
    case.machines["biomass.set"] = diesel(when_idle=when_idle)
    assert case.config().control_config().battery_rocof == pytest.approx(0.6 * 60 / (2 * least))


@pytest.mark.parametrize(
    ("participation", "big_starts_at", "expected"),
    [(1, 3.0, [3.3, 1.1]), (3, 3.0, [3.2, 1.2]), (0, 3.0, [3.4, 1.0]), (1, 5.9, [6.0, 1.3])],
)
def test_secondary_control_restores_the_frequency_by_participation(
    participation, big_starts_at, expected
):
    case = island(big=(steam(), big_starts_at), set=(diesel(participation=participation), 1.0))
    secondary = {"time_constant": "15s"}
    result = run_study(case, load_step(0.4, "150s"), "none", secondary=secondary, **COARSE)
    assert result.ended.final_deviation == pytest.approx(0, abs=1e-3)
    assert final(result, "big", "set") == pytest.approx(expected, abs=1e-3)


def test_secondary_control_does_not_wind_up():
    def recovery(overload_ends):
        case = island(small=(steam(1.0), 0.9), big=(steam(participation=0), 3.0))
        study = steps(f"{overload_ends + 30}s", ("1s", 0.5), (f"{overload_ends}s", -0.5))
        return run_study(case, study, "none", secondary={}, **COARSE).frequencies

    assert recovery(110)[-601:] == pytest.approx(recovery(80)[-601:], abs=1e-3)


def test_secondary_control_releases_puerto_carreno_s_batteries():
    settings = {"secondary": {"time_constant": "10s"}, "sample": "20ms", "step": "10ms"}
    result = run_study(puerto_carreno(), load_step(-0.2, "80s"), "damped", **settings)
    assert abs(result.ended.final_deviation) < 0.001
    assert result.powers["mg1.battery"][-1] == pytest.approx(
        result.powers["mg1.battery"][0], abs=1e-3
    )
