"""Bills from owners' own meters, and none for what was only watched."""

import json
from dataclasses import astuple, replace

import pytest
from pytest import approx  # noqa: PT013

import minga
from contract.stored import SAMPLES, copy, query
from minga.record.database import snapshot, stored_info
from minga.record.ledger import Ledger
from minga_broker.core import PLANT
from minga_broker.messages.records import (
    Costs,
    DeviceReading,
    Metered,
    OwnMeters,
    OwnReading,
    Withdrawn,
)
from results.journals import add, held, recorded
from results.test_verify import BUYER, purchase, record, sale, signed
from results.verifying import run
from results.watched_site import BY_HAND, FIRST, INFO, PRICE, Powers, journals, reports, site

ALL = ("genset", "battery", "pv")
HOUR = [(Powers(50, 0, 10, -60), Powers(58, 0, 8, -63))]


def totals(results):
    """Of the utility, the town and the operator, as energy at the price."""
    assert sum(it.total for it in results.statements) == approx(0, abs=1e-9)
    return approx([it.total / PRICE for it in results.statements])


def test_imbalance_is_settled_from_the_meters_and_the_operator_carries_the_residue(tmp_path):
    results = site(tmp_path, HOUR, controlled=ALL)
    assert [it.imbalance_energy for it in results.statements] == approx([8, -5, -3])
    assert totals(results) == [58, -55, -3]
    assert (results.metering.residue, results.savings, results.warnings) == (3, None, ())
    page = minga.write_results(tmp_path).report.read_text(encoding="utf-8")
    assert "@operator pays 0.75" in page
    assert "own word" in page


def test_nothing_is_billed_for_watched_time_even_before_its_meters_come(tmp_path):
    kept = journals([*BY_HAND, (BY_HAND[0][0], None)])
    kept["utility"].append(Costs("j", 0, FIRST, 13.0, 0.0, 0.0, []))
    results = recorded(tmp_path, INFO, kept)
    assert {it.status for it in results.trades} == {"watched"}
    assert not any(value for it in results.statements for value in astuple(it)[1:])
    assert [it.price for it in results.intervals] == [PRICE] * 4
    assert [it.on for it in results.dispatch if it.device == "genset"] == [False] * 4
    assert [(it.on, it.energy) for it in results.generators[:2]] == [(True, 20), (True, 50)]


@pytest.mark.parametrize(("controlled", "bill"), [((), 0), (ALL, -55)])
def test_an_owner_that_is_down_stands_as_it_last_did(tmp_path, controlled, bill):
    kept = journals(HOUR * 2, controlled)
    kept["utility"] = kept["utility"][:3]
    kept["town"][3:5] = [held(FIRST + 1, devices={"homes": -60.0}, modes={"homes": "metered"})]
    recorded(tmp_path, INFO, kept)
    results = minga.read_results(tmp_path, start=FIRST + 1)
    assert totals(results) == [0, bill, -bill]


def test_beside_a_controlled_device_a_watching_owner_is_settled_only_by_its_meters(tmp_path):
    results = site(tmp_path, [*HOUR, (HOUR[0][0], None)], controlled=("pv",))
    assert {it.status for it in results.trades} == {"watched"}
    assert results.statement("utility").sales == 0
    assert totals(results) == [58, -55, -3]
    assert "only watched those of utility" in " ".join(results.warnings)


@pytest.mark.parametrize("device", ["homes", "pv", "made up"])
def test_a_buyer_that_claims_to_watch_and_sends_no_readings_still_pays(tmp_path, device):
    kept = journals([(Powers(60, 0, 0, -60), None)] * 3, ALL)
    for it in kept["town"][::2]:
        it.modes[device] = "watched"
    recorded(tmp_path, INFO, kept)
    results = minga.read_results(tmp_path, end=FIRST + 1)
    assert totals(results) == [60, -60, 0]
    assert [it.is_billed for it in results.trades] == [device == "homes"]


@pytest.mark.parametrize(
    ("change", "controlled", "power"),
    [
        ({"coverage": 0.5}, ALL, 58),
        ({"out": "manual"}, ALL, 58),
        ({"coverage": 0.4}, ALL, 50),
        ({"coverage": 0.0, "power": None}, ALL, 50),
        ({"coverage": 0.4}, ("pv",), 0),
    ],
)
def test_gaps_and_manual(tmp_path, change, controlled, power):
    kept = journals(HOUR, controlled)
    readings = reports(kept["utility"])[0].readings
    readings[0] = replace(readings[0], **change)
    results = recorded(tmp_path, INFO, kept)
    assert totals(results) == [power, -55, 55 - power]
    assert ("too few readings of utility.genset in" in " ".join(results.warnings)) == (power != 58)


@pytest.mark.parametrize(("silent", "is_said"), [(2, False), (3, True)])
def test_meters_that_fall_silent_are_missed_once_they_are_due(tmp_path, silent, is_said):
    results = site(tmp_path, HOUR + [(HOUR[0][0], None)] * silent, controlled=ALL)
    assert ("too few readings" in " ".join(results.warnings)) == is_said


def test_a_plant_meters_the_other_devices(tmp_path):
    kept = journals(HOUR, ALL)
    kept["town"] = [replace(kept["town"][0], modes={}), kept["town"][1]]
    town = [DeviceReading("pv", 9.0), DeviceReading("homes", -66.0)]
    readings = {"town": town, "utility": [DeviceReading("genset", 1.0)]}
    results = recorded(tmp_path, INFO, kept | {PLANT: [Metered("j", 0, FIRST, 0.0, readings)]})
    assert totals(results) == [58, -57, -1]


def test_an_owner_speaks_only_for_itself_and_only_once(tmp_path):
    kept = journals(HOUR, ALL)
    reports(kept["town"])[0].readings.append(OwnReading("genset", "controlled", 0.0))
    kept["utility"].append(OwnMeters("j", 0, FIRST, [OwnReading("genset", "watched", 99.0)]))
    kept[PLANT] = [OwnMeters("j", 0, FIRST, [])]
    results = recorded(tmp_path, INFO, kept)
    assert totals(results) == [58, -55, -3]
    assert [it.source for it in results.gaps] == [PLANT]


@pytest.mark.parametrize("change", [{"costs": []}, {"low": 1e3}, {"powers": [1.0] * 21}])
def test_terms_that_make_no_sense_become_a_gap(tmp_path, change):
    kept = journals(HOUR)
    terms = reports(kept["utility"])[0].terms
    terms[0] = replace(terms[0], **change)
    (gap,) = recorded(tmp_path, INFO, kept).gaps
    assert "fit no device" in gap.reason


def test_readings_made_under_a_wrong_clock_are_withdrawn(tmp_path):
    kept = journals(HOUR * 2, ALL)
    del kept["town"][3:5]
    for entries in kept.values():
        entries.append(Withdrawn("j", 0, FIRST + 1, None, "The clock was wrong."))
    assert {it.interval for it in recorded(tmp_path, INFO, kept).meters} == {FIRST}


def test_verify_and_a_statement_call_a_watched_trade_not_billed(tmp_path):
    watched = replace(sale(1), modes={"genset": "watched"})
    controlled = replace(sale(2), modes={"genset": "controlled"})
    record(tmp_path, [watched, signed(1), controlled, signed(2)], [purchase(1), purchase(2)])
    file = tmp_path / "own.csv"
    assert "only watched 1" in run("statement", tmp_path, "--name", BUYER, "--out", file)[1]
    for target in (tmp_path, file):
        code, text = run("verify", target, "--json")
        counts = [json.loads(text)[it] for it in ("proved", "false", "not_billed", "watched")]
        assert (code, counts) == (0, [1, 0, 1, 1])
    code, text = run("verify", file, "--strict")
    assert (code, "never carried out" in text) == (1, True)


def test_a_ledger_of_version_4_goes_on_with_real_equipment(tmp_path):
    file = copy(SAMPLES / "4" / "deployed" / "recorder" / "results", tmp_path) / "ledger.sqlite"
    before = minga.read_results(file)
    assert query(file, "PRAGMA user_version") == [(4,)]
    with snapshot(file) as database:
        info = stored_info(database, file)
    later = before.intervals[-1].interval + 1
    with Ledger(file, info) as ledger:
        add(ledger, "village", OwnMeters("j", 0, later, [OwnReading("homes", "metered", -9.0)]))
    after = minga.read_results(file)
    assert query(file, "PRAGMA user_version") == [(5,)]
    assert (after.statements, after.trades) == (before.statements, before.trades)
    assert [(it.address, it.power) for it in after.meters] == [("village.homes", -9)]
