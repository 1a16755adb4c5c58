"""Amperes, voltage along a feeder, the order of lines, and sections with no supply."""

import csv
import math
from dataclasses import replace

import pytest

import minga
from minga.opf.drawing import network_chart
from minga.opf.feeder_tables import feeder_table, way_table, worst_in_words
from minga.opf.feeders import trace_feeders
from minga.opf.files import write_point
from minga.opf.page import render_point
from minga.opf.profile import profile_chart
from minga.opf.tables import key_figures, line_table, point_summary
from minga.opf.tabulate import tabulate
from minga.report.recorded_point import recorded_point
from minga.results.wiring import Wiring
from minga_dispatch.opf.case import Branch, Case, Node, Unit, fixed_load
from minga_dispatch.opf.economic import economic_dispatch
from minga_dispatch.opf.power_flow import power_flow, scheduled
from minga_dispatch.opf.topology import supplied
from minga_model.bids import BidSegment
from support.markets import generator, load

OHM = 1 / 1.6
"""Per unit at 400 V and 100 kVA."""
GRID = Unit("grid", "unit", "generator", 0, (BidSegment(-500, 500),), reactive_range=(-500, 500))


def cable(name, start, end, km, amperes=None):
    rating = math.sqrt(3) * 0.4 * amperes if amperes else math.inf
    impedance = (0.4 + 0.3j) * km * OHM
    return Branch(name, start, end, impedance, max_power=rating, max_amperes=amperes, km=km)


def village(north=10.0, south=30.0):
    """A transformer and two feeders. The longer one has the smaller load."""
    names = "busbar", "north", "mill", "south"
    buses = Node("mv", 1.0, slack=True, kv=11), *(Node(name, kv=0.4) for name in names)
    branches = (
        Branch("T", 0, 1, 0.002 + 0.01j, max_power=400),
        cable("N1", 1, 2, 0.6),
        cable("S1", 1, 3, 0.2, amperes=200),
        cable("S2", 4, 3, 0.3, amperes=40),
    )
    loads = fixed_load("n", "load", 2, complex(north)), fixed_load("s", "load", 4, complex(south))
    return Case("village", 100.0, (GRID, *loads), buses, branches, power_unit="kW")


def solved(case):
    return tabulate(power_flow(scheduled(supplied(case))), "powerflow")


def cells(table, title):
    return next(list(column.cells) for column in table.columns if column.title == title)


def test_the_worst_feeder_is_named_and_followed_in_km():
    point = solved(village())
    feeders = trace_feeders(point)
    way = way_table(point, feeders, 10)
    assert cells(way, "Bus") == ["mv", "busbar", "mill", "south"]
    assert cells(way, "Distance") == ["0.000", "0.000", "0.200", "0.500"]
    assert cells(way, "Line to line")[-1] == f"{400 * point.voltages['south']:.1f} V"
    assert cells(feeder_table(feeders, 5), "First line") == ["S1", "N1"]
    assert "leaves bus busbar by line S1" in worst_in_words(feeders)
    chart = profile_chart(point, feeders)
    assert chart.layout["xaxis"]["title"]["text"] == "Distance from the source (km)"
    assert [it["y"] for it in chart.data if it.get("line", {}).get("dash")] == [
        [0.9, 0.9],
        [1.1, 1.1],
    ]


def test_a_feeder_that_rises_towards_its_upper_limit_can_be_the_worst():
    feeders = trace_feeders(solved(village(north=-50.0)))
    assert feeders.worst_way[-1].bus.bus == "north"
    assert feeders.worst_way[-1].voltage > 1.05


def test_distance_falls_back_on_impedance_and_then_on_lines_and_says_so():
    case = village()
    bare = replace(case, branches=tuple(it._replace(km=None) for it in case.branches))
    assert trace_feeders(solved(bare)).measure.unit == "pu"
    one_level = replace(bare, buses=tuple(it._replace(kv=0.4) for it in case.buses))
    feeders = trace_feeders(solved(one_level))
    assert feeders.measure.unit == "Ω"
    assert "no lengths" in feeders.measure.remark
    assert feeders.worst_way[-1].distance == pytest.approx(0.25 + abs(0.002 + 0.01j) / OHM)
    recorded = trace_feeders(replace(solved(case), _wiring=Wiring()))
    assert "at bus south, 3 lines from the source" in worst_in_words(recorded)


def test_lines_are_shown_fullest_first_with_amperes_and_written_in_their_own_order(tmp_path):
    point = solved(village())
    table = line_table(point, 10)
    assert cells(table, "Line") == ["S2", "S1", "T", "N1"]
    unrated = 10 / (math.sqrt(3) * 0.4 * point.voltages["north"])
    assert float(cells(table, "Current")[-1]) == pytest.approx(unrated, abs=0.05)
    assert list(table.columns[1].alarms) == cells(table, "Loading")[:1]
    write_point(point, tmp_path, overwrite=False)
    with (tmp_path / "lines.csv").open() as file:
        assert [row["line"] for row in csv.DictReader(file)] == ["T", "N1", "S1", "S2"]


def test_a_linear_dispatch_has_no_profile_and_says_what_its_amperes_are():
    point = tabulate(economic_dispatch(village(south=20.0), "dc"), "dc")
    table = line_table(point, 10)
    assert trace_feeders(point) is None
    assert cells(table, "Current")[0] == f"~{20 / math.sqrt(3) / 0.4:.2f}"
    assert "at nominal voltage" in table.note


def test_a_section_with_no_supply_is_shown_as_such_and_has_no_voltage():
    case = village()
    point = solved(replace(case, branches=tuple(it for it in case.branches if it.name != "S1")))
    figures = {it.title: it for it in key_figures(point)}
    assert figures["Unsupplied"].is_bad
    assert float(figures["Unsupplied"].value) == 30
    assert float(figures["Lowest voltage"].value) > 0.95
    tables = {it.title: it.rows for it in point_summary(point).tables}
    assert tables["Sections with no supply"] == [("mill and south", "no supply", "30.00")]
    notes = [it["text"] for it in network_chart(point).layout["annotations"]]
    assert "mill and 1 more: no supply" in notes
    with pytest.raises(KeyError, match="has no supply"):
        point.bus("south")


def test_a_meshed_network_is_drawn_on_shortest_ways():
    point = minga.solve_power_flow("ieee14-network")
    feeders = trace_feeders(point)
    assert len(feeders.stops) == 14
    assert "meshed" in profile_chart(point, feeders).note


def test_a_long_feeder_is_thinned_and_its_drawing_points_out_the_worst():
    size = 70
    buses = Node("b0", 1.0, slack=True, kv=0.4), *(Node(f"b{n}", kv=0.4) for n in range(1, size))
    lines = tuple(cable(f"L{n}", n - 1, n, 0.01, amperes=100) for n in range(1, size))
    loads = (fixed_load(f"h{n}", "load", n, 0.5 + 0j) for n in range(1, size))
    point = solved(Case("long", 100.0, (GRID, *loads), buses, lines, power_unit="kW"))
    shown = cells(way_table(point, trace_feeders(point), 10), "Bus")
    assert (shown[0], shown[-1]) == ("b0", "b69")
    assert len(shown) <= 10
    notes = [
        it["text"].split(" at ")[0] for it in network_chart(point).narrow.layout["annotations"]
    ]
    assert notes == ["L1", "b69"]


def test_a_run_shows_its_feeder_and_its_amperes_where_they_are_worst(tmp_path):
    line = {"from": "a", "to": "b", "km": 0.3, "r_ohm_per_km": 0.4, "x_ohm_per_km": 0.1}
    fields = {
        "power_unit": "kW",
        "market": {"interval": "1h", "network": "ac"},
        "network": {
            "buses": {"a": {"slack": True, "voltage": 1.03, "kv": 0.4}, "b": {}},
            "lines": [line | {"max_amperes": 100}],
        },
        "participants": {
            "head": {"bus": "a", "devices": {"unit": generator(100, 0.2)}},
            "tail": {"bus": "b", "devices": {"load": load([10, 40])}},
        },
    }
    results = minga.run(minga.parse_scenario(fields), tmp_path, in_process=True)
    page = results.report.read_text("utf-8")
    assert "Voltage along the feeder, at worst: interval 1" in page
    assert "at bus b, 0.300 km from the source" in page
    point = recorded_point(results, 1)
    drawn = 40 / (math.sqrt(3) * 0.4 * point.voltages["b"])
    assert point.lines[0].amperes == pytest.approx(drawn, rel=1e-3)


def test_a_source_alone_beside_a_dead_section_has_a_report():
    case = village()
    case = replace(case, units=(*case.units, fixed_load("own", "load", 0, 5 + 0j)), branches=())
    assert "Sections with no supply" in render_point(solved(case))
