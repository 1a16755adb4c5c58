import csv
import io
import json
from codecs import BOM_UTF8
from datetime import datetime

import pytest
from rich.console import Console

from minga.errors import RunError
from minga.output.charts import outline
from minga.output.terminal import show
from minga.report.writing import write_results
from minga.results.files import FILE_NAMES
from minga.results.summary import run_summary
from results.journals import AWKWARD, ended, held, recorded, run_info, village


def table(path, encoding="utf-8"):
    with path.open(encoding=encoding, newline="") as file:
        return list(csv.DictReader(file))


def printed(results):
    output = io.StringIO()
    show(run_summary(results), Console(file=output, width=80))
    return output.getvalue()


def test_the_files_and_their_columns(tmp_path):
    village(tmp_path, ["mill", "town"], laws=("none", "damped"))
    write_results(tmp_path)
    headers = {path.name: ",".join(table(path)[0]) for path in tmp_path.glob("*.csv")}
    assert headers == {
        "intervals.csv": "interval,start,outcome,rounds,price,unserved,seconds,spilled,"
        "absent,reason,curtailed,deviation,length,reserve_up_price,reserve_down_price,"
        "plan,plan_from",
        "dispatch.csv": "interval,participant,device,power,price,unserved,spilled,soc,curtailed,"
        "on,started,reserve_up,reserve_down",
        "generators.csv": "interval,participant,device,fuel,on,started,energy,energy_alone,"
        "litres,litres_alone,cost,start_cost",
        "trades.csv": "interval,seller,buyer,power,price,status,fee,revision,share,"
        "seller_power,seller_price,buyer_power,buyer_price",
        "statements.csv": "participant,sold,bought,passed_on,imbalance_energy,sales,purchases,fees,"
        "imbalance,regulation_earned,regulation_paid,total,unconfirmed,cost,cost_alone,worth,gain,"
        "unserved_alone,start_cost,cash,make_whole_earned,make_whole_paid,disputed",
        "studies.csv": "study,law,peak_deviation,peak_time,max_rocof,final_deviation,ripple,"
        "curtailed_kwh,failure,blackout_time,shed_power,shed_kwh,unserved_kwh,owed_to_pv,"
        "owed_to_batteries,actions_omitted",
        "frequency.csv": "study,law,time,frequency,mill.unit,town.load,town.pv",
    }
    others = {path.name for path in tmp_path.iterdir()} - set(headers)
    assert others == {"ledger.sqlite", "summary.json", "report.html"}


def test_a_live_run_also_gets_the_grid(tmp_path):
    village(tmp_path, intervals=[2_000_000], live=True, metered=True)
    write_results(tmp_path)
    absent = {"actions.csv", "audit.csv", "audit-violations.csv", "audit-redispatch.csv"}
    absent |= {"microgrids.csv", "events.csv", "comparison.csv", "alternatives.csv"}
    absent |= {"plans.csv", "planned.csv", "limit-costs.csv", "meters.csv", "savings.csv"}
    absent |= {name for name in FILE_NAMES if name.startswith("network-")}
    assert {path.name for path in tmp_path.iterdir()} == {"ledger.sqlite", *FILE_NAMES} - absent
    first = table(tmp_path / "grid.csv")[0]
    assert first["time"] == table(tmp_path / "intervals.csv")[0]["start"]
    assert (first["frequency"], first["dark"], first["mill.unit"]) == ("60.0", "0", "1.0")


def test_numbers_keep_every_digit_and_nothing_is_an_empty_cell(tmp_path):
    journals = {"mill": [ended(0, {"unit": 1 / 3}, price=None)], "town": [ended(0, {"load": -0.0})]}
    recorded(tmp_path, run_info(), journals)
    write_results(tmp_path)
    mill, town = table(tmp_path / "dispatch.csv")
    assert (float(mill["power"]), mill["price"], mill["soc"]) == (1 / 3, "", "")
    assert town["power"] == "0.0"
    assert table(tmp_path / "intervals.csv")[0]["price"] == ""


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({}, "25:00:00"),
        ({"interval": 0.125}, "00:00:12.5"),
        ({"start": datetime(2024, 3, 1)}, "2024-03-02T01:00:00+00:00"),
        ({"start": datetime.fromisoformat("2024-03-01T00:00-05:00")}, "2024-03-02T01:00:00-05:00"),
    ],
)
def test_start_is_a_date_or_the_time_elapsed(tmp_path, changes, start):
    recorded(tmp_path, run_info(intervals=101, **changes), {"mill": [ended(100)]})
    write_results(tmp_path)
    assert table(tmp_path / "intervals.csv")[0]["start"] == start


def test_a_spreadsheet_sees_accents_and_no_formulas(tmp_path):
    village(tmp_path, AWKWARD, range(1), laws=("none",))
    write_results(tmp_path)
    rows = table(tmp_path / "dispatch.csv", "utf-8-sig")
    assert list(dict.fromkeys(row["participant"] for row in rows)) == ["'=cmd()", *AWKWARD[1:]]
    assert rows[1]["power"] == "-1.5"
    assert "'=cmd().unit" in table(tmp_path / "frequency.csv")[0]
    assert (tmp_path / "dispatch.csv").read_bytes().startswith(BOM_UTF8)
    assert (tmp_path / "intervals.csv").read_bytes().startswith(b"interval,")


def test_the_columns_do_not_depend_on_the_names(tmp_path):
    village(tmp_path, ["mill", "Subestación 1"], range(1))
    write_results(tmp_path)
    header, trade = (tmp_path / "trades.csv").read_text("utf-8-sig").splitlines()
    assert header == (
        "interval,seller,buyer,power,price,status,fee,revision,share,"
        "seller_power,seller_price,buyer_power,buyer_price"
    )
    assert trade.split(",")[:3] == ["0", "mill", "Subestación 1"]
    assert trade.count(",") == header.count(",")


def test_the_summary_adds_up_the_run(tmp_path):
    village(tmp_path, intervals=range(1))
    write_results(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["status"], summary["failures"]) == (1, "done", [])
    assert summary["price"] == {"mean": 10.0, "lowest": 10.0, "highest": 10.0}
    assert summary["energy"] == {"traded": 0.75, "served": 1.0, "unserved": 0.0, "spilled": 0.0} | {
        **dict.fromkeys(("imported", "exported", "dumped"), 0.0),
        "passed_on": 0.0,
        "curtailed": 0.0,
        "unserved_alone": None,
    }


def test_a_run_that_recorded_nothing_still_has_its_files(tmp_path):
    recorded(tmp_path, run_info(studies=("trip",), laws=("none",)), {})
    results = write_results(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"
    assert "Nobody recorded interval 0." in results.report.read_text(encoding="utf-8")
    assert printed(results) == f"Island: 0 of 1 interval cleared.\n\nReport: {results.report}\n"


def test_a_file_that_cannot_be_replaced_is_named_and_leaves_no_draft(tmp_path):
    village(tmp_path)
    (tmp_path / "trades.csv").mkdir()
    with pytest.raises(RunError, match=r"Cannot write .*trades\.csv"):
        write_results(tmp_path)
    assert not list(tmp_path.glob(".*"))


def test_the_terminal_and_notebooks_take_names_as_text(tmp_path):
    results = village(tmp_path, AWKWARD, name="[red]<i>\x1b[2J")
    text = printed(results)
    assert all(name in text for name in AWKWARD)
    assert text.startswith("[red]<i> [2J: 3 intervals cleared")
    assert "<script" not in results._repr_html_()
    assert "&lt;/script&gt;" in results._repr_html_()


def test_the_terminal_shows_few_rows_but_does_not_hide_trouble(tmp_path):
    journals = {
        name: [held(n) if n == 317 else ended(n) for n in range(500)] for name in ("mill", "town")
    }
    lines = printed(recorded(tmp_path, run_info(intervals=500), journals)).splitlines()
    assert len(lines) < 22
    assert ["317", "79:15", "held", "3", "–"] in [line.split() for line in lines]
    assert lines[-3] == "8 of 500 rows. All are in intervals.csv."


def test_thinning_a_long_line_keeps_its_peaks_and_ends():
    values = [0.0] * 10_000
    values[1234], values[7777] = 5.0, -3.0
    times, kept = outline(range(10_000), values)
    assert len(times) < 1000
    assert {(0, 0.0), (1234, 5.0), (7777, -3.0), (9999, 0.0)} <= set(zip(times, kept, strict=True))
