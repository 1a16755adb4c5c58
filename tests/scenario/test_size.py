"""Markets of many participants."""

import pytest

from minga import faults
from minga.scenario import ScenarioError, describe, load_scenario, parse_scenario
from minga.scenario.checks.size import full_pairs
from minga.tabular import sheet
from minga_agent.market.graph import build_graph
from minga_agent.market.rules import role_of

UNIT = {"unit": {"type": "generator", "max": 5, "marginal_cost": 2}}
LOAD = {"load": {"type": "load", "power": 1}}
RELAXED = {"method": "relaxed", "relaxed": load_scenario("ieee14").market.relaxed.model_dump()}


def market(sellers, buyers, both=0, **rules):
    owned = [UNIT] * sellers + [LOAD] * buyers + [UNIT | LOAD] * both
    members = {f"p{n}": {"devices": devices} for n, devices in enumerate(owned)}
    return parse_scenario({"market": rules, "participants": members})


@pytest.mark.parametrize("rules", [{}, {"pass_on": True}, RELAXED])
@pytest.mark.parametrize("counts", [(1, 0, 0), (3, 5, 0), (1, 1, 1), (4, 2, 7), (0, 0, 6)])
def test_pairs_are_counted_as_the_graph_has_them(counts, rules):
    scenario = market(*counts, **rules)
    roles = {name: role_of(each.devices.values()) for name, each in scenario.participants.items()}
    ends = sum(map(len, build_graph(scenario.market, roles).values()))
    assert 2 * full_pairs(scenario) == ends


def test_a_slow_full_graph_gets_a_note():
    assert describe(market(0, 0, 101)).split("\n")[2] == (
        "Note: on the full graph, 101 participants make 5,050 pairs, so an interval takes roughly "
        "30 s of processor time over MQTT. Set graph: {mesh: 6} under market, so that each "
        "negotiates with 6 neighbours."
    )


@pytest.mark.parametrize(("rules", "words"), [({}, "} under"), (RELAXED, "and method: adaptive")])
def test_a_hopeless_full_graph_is_a_fault(rules, words):
    with pytest.raises(ScenarioError) as caught:
        market(0, 0, 633, **rules)
    (fault,) = caught.value.faults
    assert fault.path == "market.graph"
    assert "200,028 pairs" in fault.problem
    assert "graph: {mesh: 6}" in fault.remedy
    assert words in fault.remedy


def test_nothing_is_said_where_a_mesh_would_not_help():
    for scenario in market(0, 0, 100), market(9, 600), market(0, 0, 633, graph={"mesh": 6}):
        assert "Note" not in describe(scenario)


def test_a_faulty_mesh_is_not_taken_for_the_full_graph():
    with pytest.raises(ScenarioError) as caught:
        market(0, 0, 633, graph={"mesh": 1})
    assert [fault.path for fault in caught.value.faults] == ["market.graph.mesh"]


def test_a_wide_file_is_not_searched_again_for_each_row(tmp_path, monkeypatch):
    """Each whole number might name a column, and each column that is absent gets a suggestion."""
    width, looked_at = 300, []
    monkeypatch.setattr(sheet, "is_number", lambda cell: looked_at.append(cell) or cell.isdecimal())
    headers = ",".join(f"c{n}" for n in range(width))
    (tmp_path / "p.csv").write_text(f"time,{headers}\n00:00{',1' * width}\n")
    rows = "".join(f"p{n},load,,x{n}\np{n},generator,{n + 2},\n" for n in range(width))
    (tmp_path / "t.csv").write_text("participant,type,max,power\n" + rows)
    tables = [{"file": "t.csv", "profiles": "p.csv"}]
    monkeypatch.setattr(faults, "_COMPARISONS", 2 * width)
    with pytest.raises(ScenarioError) as caught:
        parse_scenario({"market": {"graph": {"mesh": 6}}, "participant_tables": tables}, tmp_path)
    assert len(caught.value.faults) == width
    assert caught.value.faults[-1].remedy.endswith("Correct the name")
    assert len(looked_at) < 10 * width
