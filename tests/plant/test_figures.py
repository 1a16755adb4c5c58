"""Puerto Carreño's published responses, through the production plant and sites."""

import csv
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest

from plant.rig import load_step, puerto_carreno, run_study

DATA = Path(__file__).parents[1] / "data"

# step in MW, law: peak Hz, final Hz (None if it never settles), kWh curtailed in 60 s
TABLE = {
    (-1.0, "none"): (1.4812, 0.4364, 0),
    (-1.0, "droop"): (0.7881, 0.3636, 1.844),
    (-1.0, "price"): (0.6179, 0.1360, 0.111),
    (-1.0, "damped"): (0.5826, 0.1360, 0.109),
    (-1.3, "none"): (2.8790, 0.5673, 0),
    (-1.3, "droop"): (1.0714, 0.4710, 2.443),
    (-1.3, "price"): (0.8702, 0.2610, 0.579),
    (-1.3, "damped"): (0.8250, 0.2610, 0.576),
    (0.3, "none"): (-0.3780, -0.1309, 0),
    (0.3, "droop"): (-0.3084, -0.1228, 0),
    (0.3, "price"): (-0.1186, None, 0),
    (0.3, "damped"): (-0.1010, -0.0386, 0),
    (-0.2, "none"): (0.2520, 0.0873, 0),
    (-0.2, "droop"): (0.1663, 0.0770, 0.274),
    (-0.2, "price"): (0.0821, None, 0),
    (-0.2, "damped"): (0.0632, 0.0339, 0),
}
UNBOUNDED = {"narrowest_band": 1e-9, "sweep_time": "0s"}
SWINGS = {0.3: 0.084, -0.2: 0.036}


@cache
def two_minutes(step, law):
    return run_study(puerto_carreno(), load_step(step, "120s"), law)


def curtailed_kwh(result, until):
    """By the trapezoidal rule, from the trace."""
    outputs = zip(*(result.powers[f"mg{n}.pv"] for n in (1, 2, 3)), strict=True)
    rows = [(time, 0.9 - sum(row)) for time, row in zip(result.times, outputs, strict=True)]
    spans = pairwise(row for row in rows if row[0] <= until)
    return sum((end - start) * (a + b) / 2 for (start, a), (end, b) in spans) / 3.6


def first_minute_of_damped(step):
    """Its peak, and its ripple from 50 to 60 s. The table's runs hold some of them."""
    if (step, "damped") not in TABLE:
        ended = run_study(puerto_carreno(), load_step(step), "damped").ended
        return ended.peak_deviation, ended.ripple
    result = two_minutes(step, "damped")
    tail = [f for time, f in zip(result.times, result.frequencies, strict=True) if 50 <= time <= 60]
    return result.ended.peak_deviation, max(tail) - min(tail)


@pytest.mark.parametrize(("step", "law"), TABLE)
def test_table(step, law):
    peak, final, curtailed = TABLE[step, law]
    result = two_minutes(step, law)
    long = result.ended
    assert (long.blackout_time, long.actions, long.unserved_kwh) == (None, [], 0)
    assert long.peak_deviation == pytest.approx(peak, rel=0.01)
    assert curtailed_kwh(result, 60) == pytest.approx(curtailed, rel=0.01, abs=1e-9)
    assert long.curtailed_kwh == pytest.approx(curtailed_kwh(result, 120), rel=0.001, abs=1e-9)
    if final is None:
        assert long.ripple == pytest.approx(SWINGS[step], rel=0.15)
    else:
        assert long.final_deviation == pytest.approx(final, rel=0.01)


@pytest.mark.parametrize("loss", [1.0, 1.3])
def test_unregulated_trace_matches_andes(loss):
    result = run_study(puerto_carreno(), load_step(-loss), "none")
    ours = dict(zip(result.times, result.frequencies, strict=True))
    with (DATA / f"andes-no-regulation-{loss}MW-loss.csv").open() as file:
        theirs = {float(row["t_s"]): float(row["df_hz"]) for row in csv.DictReader(file)}
    assert len(theirs) == 601
    assert max(abs(ours[time] - 60 - theirs[time]) for time in theirs) < 0.002
    assert result.ended.max_rocof == pytest.approx(theirs[1.1] / 0.1, rel=0.001)
    assert result.ended.peak_time == pytest.approx(max(theirs, key=theirs.get), abs=0.06)


@pytest.mark.parametrize("tenths", range(-13, 9))
def test_damped_settles_and_peaks_no_higher_than_price(tenths):
    peak, ripple = first_minute_of_damped(tenths / 10)
    # A shorter run can only understate the peak to be beaten.
    price = run_study(puerto_carreno(), load_step(tenths / 10, "6s"), "price").ended
    assert ripple < 0.001
    assert abs(peak) <= abs(price.peak_deviation) + 1e-12


@pytest.mark.parametrize("law", ["droop", "price", "damped"])
@pytest.mark.parametrize("gains", [True, False])
def test_units_and_currency_change_nothing(law, gains):
    dollars = run_study(puerto_carreno(gains=gains), load_step(-1.3, "5s"), law)
    copy = puerto_carreno(gains=gains, unit="kW", money=4100)
    pesos = run_study(copy, load_step(-1300, "5s"), law)
    assert pesos.frequencies == pytest.approx(dollars.frequencies, abs=1e-8)
    assert pesos.ended.curtailed_kwh == pytest.approx(dollars.ended.curtailed_kwh)


@pytest.mark.parametrize("step", [-1.3, 0.3])
def test_derived_gains_respond_as_the_tuned_ones(step):
    ended = run_study(puerto_carreno(gains=False), load_step(step), "damped").ended
    peak, final, _ = TABLE[step, "damped"]
    assert ended.peak_deviation == pytest.approx(peak, rel=0.03)
    assert ended.final_deviation == pytest.approx(final, rel=0.03)
    assert ended.ripple < 0.001


def test_a_very_elastic_battery_settles_only_because_its_derived_gain_is_bounded():
    case, step = puerto_carreno(gains=False, elasticity=100), load_step(-0.2)
    unbounded = run_study(case, step, "damped", control=UNBOUNDED).ended
    assert run_study(case, step, "damped").ended.ripple < 0.001 < unbounded.ripple


@pytest.mark.parametrize(("times", "step"), [(3, -1.0), (10, 0.3)])
def test_derived_gains_settle_with_batteries_that_are_large_for_the_inertia(times, step):
    size = 0.2 * times
    case = puerto_carreno(gains=False, max_charge=size, max_discharge=size, elasticity=3 * times)
    unbounded = run_study(case, load_step(step), "damped", control=UNBOUNDED).ended
    assert run_study(case, load_step(step), "damped").ended.ripple < 0.001 < unbounded.ripple
