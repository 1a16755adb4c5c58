"""What Minga would have saved, against cases that are worked out by hand."""

import csv
import json
import random

import pytest
from pytest import approx  # noqa: PT013

import minga
from minga_model.devices.battery import Battery
from results.journals import recorded
from results.verifying import run
from results.watched_site import BY_HAND, FIRST, INFO, Powers, journals, reports, site


def said(results):
    return " ".join(results.warnings)


def test_the_case_in_the_manual(tmp_path):
    savings = site(tmp_path).savings
    assert [it.minga_storage for it in savings.intervals] == approx([-10, 50, 10])
    assert [it.minga_generation for it in savings.intervals] == approx([0, 0, 52])
    assert (savings.site.burnt, savings.site.charge_left) == approx((13 + 20.5 + 23.5, 30))
    assert (savings.minga.burnt, savings.minga.charge_left) == approx((21, -50))
    assert (savings.site.starts, savings.minga.starts) == (0, 1)
    assert (savings.litres, savings.cost) == approx((2 * 8, 2 * 8 - 2))
    assert (savings.hours, savings.is_doubtful) == (3, False)


def test_it_is_in_the_terminal_the_page_and_the_files(tmp_path):
    unread = (BY_HAND[0][0], None)
    site(tmp_path, [unread, *BY_HAND, unread])  # the last has not ended
    code, text = run("report", tmp_path)
    text = " ".join(text.split())
    assert code == 0
    assert "Fuel Minga would have saved 16" in text
    assert "nothing is billed" in text
    assert "Statements" not in text
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "14.00 USD less" in page
    assert "curtailed is unknown" in page
    assert "Who pays what" not in page
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    figures = [summary["savings"][it] for it in ("litres", "cost", "hours", "hours_left_out")]
    assert figures == approx([16, 14, 3, 1])
    assert (summary["trades"]["watched"], summary["metering"]["residue"]) == (5, 2)
    with (tmp_path / "savings.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    assert [it["left_out"] for it in rows] == ["no readings", "", "", ""]
    assert [float(it["site_litres"]) for it in rows[1:]] == approx([13, 20.5, 23.5])


@pytest.mark.parametrize("forecast", [25, 90])
def test_a_wrong_forecast_saves_nothing(tmp_path, forecast):
    hours = [(Powers(forecast, 0, 0, -forecast), Powers(63, 0, 0, -60))] * 2
    assert site(tmp_path, hours).savings.cost == approx(0, abs=1e-6)


def test_emptying_the_battery_saves_nothing(tmp_path):
    hours = [(Powers(30, 30, 0, -60), Powers(60, 0, 0, -60))] * 4
    savings = site(tmp_path, hours).savings
    assert savings.site.burnt - savings.minga.burnt == approx(50 * 0.25)
    assert savings.litres == approx(0, abs=1e-6)


def test_cycling_a_battery_that_loses_energy_is_a_loss_and_says_so(tmp_path):
    battery = Battery(max_charge=50, max_discharge=50, capacity=100, efficiency=0.81)
    real = Powers(50, 0, 0, -50)
    hours = [(Powers(80, -30, 0, -50), real), (Powers(25.7, 24.3, 0, -50), real)]
    results = site(tmp_path, hours, battery=battery)
    assert results.savings.litres == approx(-0.25 * 30 * 0.19)
    assert "cost more than the site's own, which is odd" in said(results)


def test_on_any_set_points_only_no_load_fuel_starts_and_waste_differ(tmp_path):
    draw, hours = random.Random(1).uniform, []
    for _ in range(60):
        agreed = Powers(max(draw(-60, 100), 0), draw(-50, 50), draw(0, 40), -50)
        genset, sun = draw(20, 100), draw(0, 60)
        hours.append((agreed, Powers(genset, 0, sun, -0.97 * (genset + sun))))
    found = site(tmp_path, hours).savings
    idling = 8 * (found.site.generator_hours - found.minga.generator_hours)
    waste = 0.25 * (found.minga.curtailed + found.minga.spilled)
    assert idling > 0
    assert found.litres == approx(idling - waste, abs=1e-3)
    assert found.cost == approx(found.litres - 2 * found.minga.starts, abs=1e-3)


def test_a_set_that_ran_for_part_of_an_interval_idles_only_then(tmp_path):
    kept = journals([(Powers(30, 0, 0, -30), Powers(30, 0, 0, -30))])
    reading = reports(kept["utility"])[0].readings[0]
    reading.running, reading.starts = 0.5, 1
    way = recorded(tmp_path, INFO, kept).savings.site
    assert (way.burnt, way.spent) == approx((4 + 7.5, 4 + 7.5 + 2))


def test_time_without_readings_is_left_out_and_stated(tmp_path):
    kept = journals()
    reports(kept["town"])[1].readings[1].coverage = 0.7
    results = recorded(tmp_path, INFO, kept)
    assert (results.savings.hours, results.savings.site.burnt) == approx((2, 13 + 23.5))
    assert "leave out 1 h of the 3 h watched: too few readings of town.homes" in said(results)
    assert "less than one day" in said(results)


def test_a_set_in_manual_saves_nothing(tmp_path):
    kept = journals()
    for it in reports(kept["utility"]):
        it.readings[0].out = "manual"
    results = recorded(tmp_path, INFO, kept)
    assert results.savings.cost == approx(0, abs=1e-6)
    assert "utility.genset (manual, 3 intervals)" in said(results)


def test_with_no_shared_costs_there_is_no_figure(tmp_path):
    kept = journals()
    for it in reports(kept["utility"]):
        it.terms = []
    assert recorded(tmp_path, INFO, kept).savings.cost is None
    assert "no owner shares the costs" in said(minga.write_results(tmp_path))


def test_demand_beyond_the_scenarios_limits_is_no_saving(tmp_path):
    results = site(tmp_path, [(Powers(100, 0, 0, -100), Powers(170, 0, 0, -170))])
    assert (results.savings.minga.unserved, results.savings.cost) == approx((20, 0), abs=1e-4)
    assert results.savings.is_doubtful


@pytest.mark.parametrize(
    ("device", "address"),
    [("genset", "utility.genset"), ("homes", "town.homes"), ("battery", "utility.battery")],
)
def test_a_reversed_sign_is_named(tmp_path, device, address):
    real = Powers(40, 20, 10, -70)
    results = site(tmp_path, [(real, real._replace(**{device: -getattr(real, device)}))] * 2)
    assert f"The sign of {address} looks reversed" in said(results)
    assert results.savings.is_doubtful


def test_a_load_with_no_meter_is_said_and_served_on_both_sides(tmp_path):
    results = site(tmp_path, [(Powers(40, 0, 0, -40), Powers(80, 0, 0, -40))])
    assert "a load may lack a meter" in said(results)
    assert "reversed" not in said(results)
    assert results.savings.intervals[0].minga_generation == 80


def test_sun_that_the_meters_never_saw_earns_nothing_and_is_named(tmp_path):
    results = site(tmp_path, [(Powers(20, 0, 60, -80), Powers(70, 0, 10, -80))])
    assert results.savings.cost == approx(0, abs=1e-6)
    assert "If the site curtailed the rest" in said(results)


def test_a_window_starts_from_the_real_charge(tmp_path):
    site(tmp_path)
    savings = minga.read_results(tmp_path, start=FIRST + 1).savings
    assert [it.minga_storage for it in savings.intervals] == approx([50, 30])
