"""What the tables and charts say, above all of large runs, and what all commands share."""

import io
import json
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from rich.console import Console

from minga.errors import InputError
from minga.output.summary import KeyFigure, Summary
from minga.output.terminal import show
from minga.output.wording import number
from minga.report.writing import write_results
from minga.results.accounts import participant_table, statement_table
from minga.results.folder import check_folder
from minga.results.rows import StudyResult
from minga.results.summary import run_summary
from minga.results.tables import law_columns
from minga_broker.messages.records import DevicePower
from results.journals import ended, recorded, run_info, village


def figure(folder, title):
    page = write_results(folder).report.read_text(encoding="utf-8")
    pattern = rf'aria-label="{re.escape(title)}"></div>\s*<script[^>]*>(.*?)</script>'
    return json.loads(re.search(pattern, page)[1])


def crowd(folder, pairs=100):
    """Each generator sells to four loads, so the largest traders are all sellers."""
    owned, journals = {}, {}
    for n in range(pairs):
        buyers, need = [f"l{n}-{k}" for k in range(4)], 1 + n / pairs
        owned |= {f"g{n}": {"unit": "generator"}} | {name: {"load": "load"} for name in buyers}
        journals[f"g{n}"] = [ended(0, {"unit": 4 * need}, dict.fromkeys(buyers, (need, 10.0)))]
        for name in buyers:
            journals[name] = [ended(0, {"load": -need}, {f"g{n}": (-need, 10.0)})]
    return recorded(folder, run_info(participants=owned), journals)


def test_a_table_of_many_names_both_sides_and_still_adds_up(tmp_path):
    results = crowd(tmp_path)
    for table in (statement_table(results, 4), participant_table(results, 4)):
        assert [row[0] for row in table.rows] == ["g98", "g99", "l99-0", "l99-1", "496 others"]
        assert sum(float(row[1]) for row in table.rows) == pytest.approx(0, abs=0.002)
        assert "of 500. All are in statements.csv." in table.note


def test_a_crowd_trades_by_what_it_owns(tmp_path):
    crowd(tmp_path)
    (flows,) = figure(tmp_path, "Who supplied whom (MWh)")["data"]
    assert flows["node"]["customdata"] == ["Generators (100)", "Loads (400)"]


def test_a_battery_with_no_record_is_not_drawn_as_empty(tmp_path):
    owned = {"mill": {"unit": "generator"}, "town": {"store": "battery"}}
    charged = {"store": DevicePower("store", -1.0, soc=0.8)}
    journals = {
        "mill": [ended(n, {"unit": 1.0}) for n in range(3)],
        "town": [ended(n, charged) for n in (0, 2)],
    }
    recorded(tmp_path, run_info(participants=owned, intervals=3), journals)
    (line,) = figure(tmp_path, "State of charge")["data"]
    assert line["y"] == [80, 80, None, None, 80, 80]


def test_a_blackout_has_no_final_frequency(tmp_path):
    (lit,) = village(tmp_path, laws=("none",)).studies
    cells = {it.title: it.cells for it in law_columns([lit, replace(lit, blackout_time=2.0)])}
    assert (cells["Final"], cells["Ripple"]) == (["+0.001", "–"], ["0.000", "–"])


def test_a_digest_ends_with_its_files_each_on_one_line(tmp_path):
    key_figures, warnings = (
        [KeyFigure("Cost", "5", "USD", "the least")],
        [f"W{n}." for n in range(7)],
    )
    files = {"Offer": tmp_path / "offer.json"}
    summary = Summary("Done.", key_figures, [], warnings, tmp_path / "report.html", files)
    console = Console(file=io.StringIO(), width=30)
    show(summary, console)
    assert console.file.getvalue().splitlines()[-5:] == [
        *("W4.", "The report lists 2 more.", ""),
        *(f"Offer: {files['Offer']}", f"Report: {summary.report}"),
    ]


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_is_checked_before_solving_and_is_not_made(tmp_path, overwrite):
    check_folder(tmp_path / "new" / "deeper", overwrite, ())
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "inside"):
        with pytest.raises(InputError, match="Cannot write results to"):
            check_folder(folder, overwrite, ())


@pytest.mark.parametrize("digits", [3, 4, 5, 6])
def test_no_number_from_1_up_has_three_decimals(digits):
    for value in (0.99996, 1, 6.5, -6.543, 12.5, 123.456, 19267):
        assert not re.fullmatch(r"-?[1-9]\d*\.\d{3}", number(value, digits))
    assert (number(6.5), number(0.5, 3), number(19267)) == ("6.50", "0.500", "19,267")


def test_what_is_only_passed_on_is_not_drawn_as_supplied(tmp_path):
    owned = {"mill": {"unit": "generator"}, "shop": {"load": "load"}, "town": {"load": "load"}}
    journals = {
        "mill": [ended(0, {"unit": 5.0}, {"shop": (4.0, 10.0), "town": (1.0, 10.0)})],
        "shop": [ended(0, {"load": -1.0}, {"mill": (-4.0, 10.0), "town": (3.0, 10.0)})],
        "town": [ended(0, {"load": -4.0}, {"mill": (-1.0, 10.0), "shop": (-3.0, 10.0)})],
    }
    hours = recorded(tmp_path, run_info(participants=owned), journals).info.hours(0)
    (flows,) = figure(tmp_path, "Who supplied whom (MWh)")["data"]
    assert flows["node"]["customdata"] == ["mill", "shop", "town"]
    assert flows["link"]["value"] == pytest.approx([hours, 4 * hours])


@pytest.mark.parametrize(("zone", "title"), [(None, "Time"), (UTC, "Time (UTC)")])
def test_a_time_with_no_zone_is_not_called_utc(zone, title, tmp_path):
    info = run_info(
        participants={"mill": {"unit": "generator"}},
        intervals=2,
        start=datetime(2025, 3, 14, tzinfo=zone),
    )
    recorded(tmp_path, info, {"mill": [ended(n, {"unit": 1.0}) for n in range(2)]})
    assert title in figure(tmp_path, "Who met the demand")["layout"]["xaxis"]["title"].values()
    header = (tmp_path / "report.html").read_text("utf-8").partition("</header>")[0]
    assert ("UTC" in header) == bool(zone)


@pytest.mark.parametrize(
    ("dark", "is_bad", "alarm"),
    [
        ((), False, ""),
        (("none",), False, "blackout under the law none"),
        (("none", "damped"), True, ""),
    ],
)
def test_a_blackout_is_red_and_a_survival_is_not(dark, is_bad, alarm, tmp_path):
    studies = tuple(
        StudyResult("trip", law, -2.0, 1, 1, 0, 0, 0, None, 3.0 if law in dark else None, 1.0, 1.0)
        for law in ("none", "damped")
    )
    summary = run_summary(replace(crowd(tmp_path, 1), studies=studies))
    (shown,) = (each for each in summary.key_figures if each.title == "Study: trip")
    assert (shown.is_bad, shown.alarm) == (is_bad, alarm)
    show(summary, console := Console(file=io.StringIO(), force_terminal=True, width=200))
    assert console.file.getvalue().count("\x1b[31mblackout\x1b") == len(dark)


def test_wind_ties_dump_loads_and_pumps_are_called_what_they_are(tmp_path):
    kinds = {"mill": "wind", "tie": "grid_tie", "dump": "dump_load", "pump": "shiftable_load"}
    powers = {"mill": DevicePower("mill", 6.0, curtailed=2.0), "tie": -3.0, "dump": -2.0}
    powers["pump"] = DevicePower("pump", -1.0, soc=0.5)
    results = recorded(
        tmp_path,
        run_info(participants={"a": kinds}, intervals=2),
        {"a": [ended(n, powers) for n in range(2)]},
    )
    titles = {each.title for each in run_summary(results).key_figures}
    assert {"Curtailed wind", "Imported", "Dumped"} <= titles
    drawn = {
        trace["name"]: trace["y"][0] for trace in figure(tmp_path, "Who met the demand")["data"]
    }
    assert drawn == {"Wind": 6, "Exported": -3, "Dumped": -2, "Curtailed": 2, "Demand": 1}
    assert "State of charge" not in results.report.read_text("utf-8")
