"""What the tables and charts say, above all of large runs, and what all commands share."""

import io
import json
import re
from dataclasses import replace

import pytest
from rich.console import Console

from minga.errors import InputError
from minga.output.summary import KeyFigure, Summary
from minga.output.terminal import show
from minga.report.writing import write_results
from minga.results.accounts import participant_table, statement_table
from minga.results.folder import check_folder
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
    (flows,) = figure(tmp_path, "Who sold to whom (MWh)")["data"]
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
