"""Billing periods, on a grid in Madrid whose clocks go back in the last week of October."""

import csv
import json
import shutil
import sqlite3
from dataclasses import fields
from datetime import datetime

import pytest
from pytest import approx  # noqa: PT013
from typer.testing import CliRunner

import minga
from minga.audit.reading import read_period
from minga.cli import app
from minga.record.ledger import Ledger
from minga.report import writing
from minga.results import Statement
from minga.results.period import PeriodChoice
from minga_broker.core import PLANT
from minga_broker.messages.records import Costs, DeviceCosts, DeviceReading, Metered
from results.journals import add, ended, held, run_info


def hour_of(text):
    return int(datetime.fromisoformat(text).timestamp()) // 3600


FIRST, NOVEMBER = hour_of("2025-10-25T00:00+02:00"), hour_of("2025-11-01T00:00+01:00")
END = NOVEMBER + 30
INFO = run_info(live=True, interval=3600, timezone="Europe/Madrid", make_whole=True, metered=True)


def record(folder, intervals, info=INFO):
    """November opens with held intervals, whose imbalance has October's last price."""
    with Ledger(folder / "ledger.sqlite", info) as ledger:
        for n in intervals:
            power, price = 2.0 + n % 3, 10.0 + n % 7
            for name, device, peer, sign in (
                ("mill", "unit", "town", 1),
                ("town", "load", "mill", -1),
            ):
                own, deal = {device: sign * power}, {peer: (sign * power, price)}
                is_held = n in (NOVEMBER - 1, NOVEMBER)
                add(ledger, name, held(n, devices=own) if is_held else ended(n, own, deal, fee=0.1))
            cost = 190.0 * (n % 2)
            add(ledger, "mill", Costs("j", 0, n, cost, 0.0, 0.0, [], [DeviceCosts("unit", cost)]))
            meters = {"mill": [DeviceReading("unit", 4.5)], "town": [DeviceReading("load", -4.5)]}
            add(ledger, PLANT, Metered("j", 0, n, 0.0, meters))
    return folder


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return record(tmp_path_factory.mktemp("madrid"), range(FIRST, END))


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "results")


def period(folder, **choice):
    return read_period(folder, PeriodChoice(**choice), None)


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


def table(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


@pytest.mark.parametrize(
    "parts",
    [
        ({"month": "2025-10"}, {"month": "2025-11"}),
        (
            {"end": "2025-10-26"},
            {"start": "2025-10-26", "end": "2025-10-27"},
            {"start": "2025-10-27"},
        ),
    ],
)
def test_adjoining_periods_add_up_to_the_whole(stored, parts):
    whole, pieces = minga.read_results(stored), [period(stored, **it) for it in parts]
    assert sum((it.trades for it in pieces), ()) == whole.trades
    assert whole.statement("mill").make_whole_earned > 0
    for account in whole.statements:
        for item in (it.name for it in fields(Statement)[1:]):
            summed = sum(getattr(it.statement(account.participant), item) or 0 for it in pieces)
            assert summed == approx(getattr(account, item) or 0, abs=1e-8), item


def test_a_period_follows_the_local_clock(stored):
    day = period(stored, start="2025-10-26", end="2025-10-27").intervals
    assert len(day) == 25
    starts = day[0].start.isoformat(), day[-1].start.isoformat()
    assert starts == ("2025-10-26T00:00:00+02:00", "2025-10-26T23:00:00+01:00")
    assert period(stored, month="2025-11").intervals[0].interval == NOVEMBER


def test_a_grid_with_no_zone_bills_in_utc_or_in_the_one_that_is_named(tmp_path):
    record(tmp_path, range(NOVEMBER - 9, NOVEMBER + 9), run_info(live=True, interval=3600))
    assert period(tmp_path, month="2025-11").intervals[0].interval == NOVEMBER + 1
    bogota = period(tmp_path, month="2025-11", timezone="America/Bogota")
    assert bogota.intervals[0].interval == NOVEMBER + 6
    assert [it.interval for it in period(tmp_path, start="2025-11-01T06:30").intervals] == [
        NOVEMBER + 8
    ]


def test_the_report_and_the_statement_of_a_month_agree(folder):
    said = command("report", folder, "--month", "2025-11")
    out = folder / "periods" / "2025-11"
    assert "from 2025-11-01 00:00 until 2025-12-01 00:00 (Europe/Madrid)" in " ".join(said.split())
    assert "has not reached the end of this period" in " ".join(said.split())
    assert "Billing period from 2025-11-01" in (out / "report.html").read_text(encoding="utf-8")
    assert not (folder / "statements.csv").exists()
    assert json.loads((out / "summary.json").read_bytes())["period"] == {
        "from": "2025-11-01T00:00:00+01:00",
        "to": "2025-12-01T00:00:00+01:00",
        "timezone": "Europe/Madrid",
        "is_over": False,
    }
    command("statement", folder, "--name", "town", "--month", "2025-11")
    amounts = [float(row["amount"]) for row in table(folder / "statement-town-2025-11.csv")]
    assert len(amounts) == 29
    assert sum(amounts) == approx(float(table(out / "statements.csv")[1]["purchases"]))
    with pytest.raises(minga.InputError, match="already holds results"):
        command("report", folder, "--month", "2025-10", "--out", out)


def test_a_stopping_recorder_leaves_a_large_ledger_to_minga_report(folder, monkeypatch):
    ledger, report = folder / "ledger.sqlite", folder / "report.html"
    with monkeypatch.context() as patch:
        patch.setattr(writing, "LARGEST_AT_STOP", 1000)
        assert "--month" in writing.report_at_stop(ledger)
    assert not report.exists()
    assert writing.report_at_stop(ledger) == f"Report: {report}"


def test_the_work_for_a_period_does_not_grow_with_the_ledger(stored, tmp_path, monkeypatch):
    longer, connect, steps = record(tmp_path, range(FIRST - 1500, END)), sqlite3.connect, []

    def counting(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_progress_handler(lambda: steps.append(1), 10)
        return database

    def work(folder):
        steps.clear()
        period(folder, month="2025-11")
        return len(steps)

    monkeypatch.setattr(sqlite3, "connect", counting)
    assert work(longer) == approx(work(stored), rel=0.05)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"month": "2025-13"}, "--month: '2025-13' is no month"),
        ({"month": "2025-11", "end": "2025-11-09"}, "Leave out --from and --to"),
        ({"start": "1/11/2025"}, "--from: '1/11/2025' is no date"),
        ({"end": "0001-01-01"}, "--to: '0001-01-01' is no date"),
        ({"start": "2025-11-01", "end": "2025-11-01"}, "for one day name the next"),
        ({"month": "2024-01"}, "holds no interval .* between 2025-10-25"),
        ({"month": "2025-11", "timezone": "Europe/Madird"}, "such as Europe/Madrid"),
        ({"timezone": "UTC"}, "Add --month"),
        ({"start": "2025-10-28T12:00"}, "make-whole .* midnight in Europe/Madrid"),
    ],
)
def test_a_wrong_period_is_refused_with_its_remedy(stored, choice, words):
    with pytest.raises(minga.InputError, match=words):
        period(stored, **choice)
