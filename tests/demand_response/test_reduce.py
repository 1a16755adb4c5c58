"""`minga reduce`: its files in, and its files out."""

import csv
import json
import shutil

import pytest
import yaml

import minga
from demand_response.covers import check
from dispatch.grids import city, small_case, unit
from minga.demand_response import apply_offer, solve_reduction
from minga.demand_response.clock import parse_hours
from minga.demand_response.reading import EXAMPLE, read_request
from minga.opf import solve_power_flow
from minga_dispatch.demand_response.problem import Cover, Problem
from results.browser import Browser, find_chromium
from support.processes import minga as command
from support.tools import missing, need_module

MILL = {"manageable": 10, "hours": "6-8", "price": 5}


def rows(file):
    with file.open(encoding="utf-8-sig") as text:
        return list(csv.DictReader(text))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    out = tmp_path_factory.mktemp("reduce")
    done = command("reduce", "demand-response", "--out", out)
    assert done.returncode == 0, done.stderr
    assert "14,274 kWh" in done.stdout
    return out


def test_the_papers_request_is_covered_within_every_constraint(example):
    request, summary = read_request(EXAMPLE), json.loads((example / "summary.json").read_text())
    powers = {name: [0.0] * 24 for name in request.customers}
    for row in rows(example / "calls.csv"):
        powers[row["customer"]][int(row["hour"])] = float(row["reduction"])
    candidates = [request.programme.candidate(c, c.fixed_cost) for c in request.customers.values()]
    check(Problem(request.powers, candidates), Cover(powers.values(), [0] * 24, summary["cost"], 0))
    assert (summary["status"], summary["covered"], summary["gap"]) == ("covered", 14274, 0)
    assert sum(float(row["cost"]) for row in rows(example / "costs.csv")) == summary["cost"]


def test_the_voltages_are_those_of_the_lowered_scenario(example):
    grid = minga.load_scenario(EXAMPLE.with_name("grid.yaml"))
    evening = [row for row in rows(example / "voltages.csv") if row["hour"] == "18"]
    for when, scenario in (("before", grid), ("after", apply_offer(grid, example))):
        flow = solve_power_flow(scenario, interval=18, reactive_limits=True)
        assert {row["bus"]: float(row[when]) for row in evening} == pytest.approx(flow.voltages)
    assert max(float(row["after"]) - float(row["before"]) for row in evening) > 0.002


def test_results_are_not_overwritten_unasked(example, tmp_path):
    out, request = (
        shutil.copytree(example, tmp_path / "out"),
        {"request": 1, "customers": {"=m": MILL}},
    )
    with pytest.raises(minga.InputError, match="--overwrite"):
        solve_reduction(request, out)
    solve_reduction(request, out, overwrite=True)
    assert not (out / "voltages.csv").exists()
    assert rows(out / "costs.csv")[0]["customer"] == "'=m"


def test_a_partial_offer_names_its_hours():
    result = solve_reduction({"request": [0] * 6 + [4, 12, 3] + [0] * 15, "customers": {"m": MILL}})
    assert (result.status, result.short_hours, result.cost) == ("partial", {7: 2, 8: 3}, 70)
    assert "07:00 (2.00 kW) and 08:00 (3.00 kW)" in result.warnings[0]


def test_the_check_tells_old_breaches_from_new_ones_and_what_it_could_not_do():
    customers = {"a": MILL | {"bus": "9"}, "b": MILL | {"bus": "7", "hours": 9}}
    request = {"power_unit": "MW", "network": "ieee14-network", "request": 5}
    result = solve_reduction(request | {"customers": customers})
    _, worse, known, unchecked = result.warnings
    assert "bus 9 (06:00–08:00)" in worse
    assert "with or without the offer at bus 1, bus 6" in known
    assert "09:00–10:00: the reduction is above the fixed load of bus 7" in unchecked


def test_hours_with_no_generator_in_service_are_named_and_the_rest_are_checked(tmp_path):
    grid = city("three-bus", [100] * 6 + [0] * 18)
    unit(grid, "g1")["available"] = unit(grid, "g2")["available"] = [1] * 6 + [0] * 18
    (tmp_path / "grid.json").write_text(json.dumps(grid))
    customers = {"m": MILL | {"bus": "b3", "hours": 2}}
    request = {"request": 1, "network": str(tmp_path / "grid.json"), "customers": customers}
    result = solve_reduction(request, time_limit="1min")
    assert {row.hour for row in result.check.voltages} == set(range(6))
    assert "06:00–24:00: the power flow has no solution" in result.warnings[-1]


def test_a_case_file_is_read_once_for_the_whole_check(tmp_path):
    customers = {"m": MILL | {"bus": "35"}}
    content = {"request": 1, "network": str(small_case(tmp_path)), "customers": customers}
    network, offer = read_request(content).network, (result := solve_reduction(content)).offer
    (tmp_path / "small.m").unlink()
    assert network.check(offer) == result.check


@pytest.mark.parametrize(
    ("given", "hours"),
    [("6-9 14", (6, 7, 8, 14)), ("22:00 – 02:00", (0, 1, 22, 23)), ([5, "23-24"], (5, 23))],
)
def test_hours_are_written_as_on_a_clock(given, hours):
    assert parse_hours(given) == hours


@pytest.mark.parametrize(
    ("fields", "customer", "words"),
    [
        ({"price_cap": 4}, {}, r"r.yaml:\d+: customers.m.price: this is above the cap of 4"),
        ({}, {"hours": "0-9"}, "9 hours are offered, but at most 8"),
        ({}, {"hours": 24}, "whose hours start at 0 to 23"),
        ({}, {"installed": 9}, "above the installed power"),
        ({}, {"price": {"mornin": 1}}, "Did you mean 'morning'"),
        ({}, {"price": {"night": 1}}, "price.morning: hours are offered in this band"),
        ({}, {"price": -1}, r"customers.m.price: -1 is too small"),
        ({}, {"managable": 1}, "there is no field 'managable'"),
        ({"network": "ieee14-network"}, {"bus": "15"}, "no such bus"),
        ({"network": "ieee14"}, {}, "has no buses"),
        ({"network": "ieee14-netwrk"}, {}, r"r.yaml:\d+: network: .*Did you mean 'ieee14-network'"),
        ({"request": [1] * 23}, {}, "covers 23 hours"),
        ({"bands": {"day": "6-18"}}, {}, "miss or repeat 00:00–06:00, 18:00–24:00"),
        ({"day": "01/03/2025"}, {}, "is not a day. Write one such as 2025-03-01,"),
        ({"format": 2}, {}, "Upgrade Minga"),
        ({"customers": {}}, {}, "there are no customers"),
        ({"participants": {}}, {}, "this is a scenario, not a request"),
    ],
)
def test_faults_have_a_place_and_a_remedy(tmp_path, fields, customer, words):
    content = {"request": 1, "customers": {"m": MILL | customer}} | fields
    (tmp_path / "r.yaml").write_text(yaml.safe_dump(content))
    with pytest.raises(minga.InputError, match=words):
        read_request(tmp_path / "r.yaml")


def from_table(folder, name, content=None, request="1"):
    if content:
        (folder / name).write_bytes(content.encode("cp1252"))
    (folder / "r.yaml").write_text(f"request: {request}\ncustomer_table: {{file: {name}}}\n")
    return read_request(folder / "r.yaml")


def test_a_table_as_a_spanish_spreadsheet_saves_it(tmp_path):
    table = (
        "Clientes 2025;;;;\r\nCliente;Nodo;Potencia gestionable (kW);Horas;Precio;Precio night\r\n"
        "Panadería;9.0;1.200,5;5-7;60,5;40\r\n;;;;\r\n"
    )
    times = "".join(f"2025-03-01 {h // 4:02}:{h % 4 * 15:02},{h % 4}\n" for h in range(96))
    (tmp_path / "day.csv").write_text("time,kW\n" + times)
    request = from_table(tmp_path, "c.csv", table, "{file: day.csv, column: kW}")
    bakery = request.customers["Panadería"]
    assert (bakery.manageable, request.programme.prices(bakery)[5:7]) == (1200.5, (40, 60.5))
    assert bakery.bus == "9"
    assert (str(request.day), request.powers) == ("2025-03-01", (1.5,) * 24)


def test_a_workbook(tmp_path):
    book = need_module("openpyxl").Workbook()
    book.active.append(["customer", "bus", "manageable", "hours", "max calls", "price"])
    book.active.append(["mill", 4, 1.125, 18, 1, 50])
    book.save(tmp_path / "c.xlsx")
    mill = from_table(tmp_path, "c.xlsx").customers["mill"]
    assert (mill.bus, mill.manageable, mill.hours, mill.max_calls) == ("4", 1.125, (18,), 1)


def test_every_fault_of_a_table_names_its_cell(tmp_path):
    table = "customer,manageable,hours,price\na,x,1,1\nb,1,7-May,1\nb,1,1,1\nc,1,0-9,1\nd,1,1,\n"
    with pytest.raises(minga.ScenarioError) as error:
        from_table(tmp_path, "c.csv", table)
    places = [fault.problem.replace(":", "").split()[1] for fault in error.value.faults]
    assert places == ["B2", "A4", "C3", "C5", "D6"]
    with pytest.raises(minga.InputError, match="the request is in kW"):
        from_table(tmp_path, "c.csv", "customer,manageable (MVA),hours,price\na,1,1,1\n")


def test_the_report_draws_offline_and_names_stay_text(tmp_path):
    name = "</script><b>Mill & Co"
    request = {"request": 20, "network": "ieee14-network", "customers": {name: MILL | {"bus": "9"}}}
    result = solve_reduction(request, tmp_path / "out")
    browser = Browser(find_chromium() or missing("Chromium"), tmp_path / "profile")
    try:
        browser.open(result.report, width=360)
        assert name in browser.evaluate("document.body.innerText")
        assert browser.evaluate("document.querySelectorAll('.js-plotly-plot').length") == 2
        assert (browser.complaints, browser.requests) == ([], [result.report.as_uri()])
    finally:
        browser.close()
