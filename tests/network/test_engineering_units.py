"""Lines in ohms and amperes and transformers by their nameplates. All data is made up."""

import copy
import math

import pytest

import minga
from minga.audit.stored import stored_form
from minga.scenario import Scenario, ScenarioError, describe, parse_scenario
from support.tools import need_module

CABLE = {"km": 0.35, "r_ohm_per_km": 0.32, "x_ohm_per_km": 0.085}
NETWORK = {
    "frequency": 60,
    "power_factor": 0.9,
    "buses": {
        "grid": {"kv": 13.2, "slack": True, "voltage": 1},
        "pole": {},
        "plaza": {"kv": 0.4},
        "mill": {},
    },
    "lines": [
        {"from": "grid", "to": "pole", "km": 12, "r_ohm_per_km": 0.55, "x_ohm_per_km": 0.42}
        | {"c_nf_per_km": 250, "max_amperes": 100},
        {"from": "plaza", "to": "mill", **CABLE, "max_amperes": 70, "parallel": 2},
    ],
    "transformers": [
        {"from": "pole", "to": "plaza", "kva": 112.5, "impedance_percent": 4, "load_loss_kw": 1.5}
    ],
}
PER_KW = {"W": 1e3, "kW": 1.0, "MW": 1e-3}


def village(unit="kW", load=80, network=NETWORK, **devices):
    supply = {"type": "generator", "max": 500 * PER_KW[unit], "marginal_cost": 0.1 / PER_KW[unit]}
    demand = {"type": "load", "power": load * PER_KW[unit]}
    participants = {
        "utility": {"bus": "grid", "devices": {"unit": supply}},
        "mill": {"bus": "mill", "devices": {"load": demand, **devices}},
    }
    data = {"power_unit": unit, "participants": participants, "network": network}
    return parse_scenario(data | {"market": {"price_cap": 5 / PER_KW[unit]}})


def changed(*changes):
    """Each change is a path and the fields to put there. None removes a field."""
    network = copy.deepcopy(NETWORK)
    for *path, fields in changes:
        part = network
        for step in path:
            part = part[step]
        part.update(fields)
        for name in [name for name, value in fields.items() if value is None]:
            del part[name]
    return network


def faults_of(*changes):
    with pytest.raises(ScenarioError) as caught:
        village(network=changed(*changes))
    return {fault.path: str(fault) for fault in caught.value.faults}


def in_pandapower(pp, resistance=1.5 / 1.125, tap=0.0, low_kv=0.4, iron=0.0, parallel=1, load=80):
    net = pp.create_empty_network(f_hz=60)
    grid, pole, plaza, mill = pp.create_buses(net, 4, [13.2, 13.2, 0.4, 0.4])
    pp.create_ext_grid(net, grid)
    pp.create_load(net, mill, load / 1e3, load / 1e3 * math.tan(math.acos(0.9)))
    pp.create_line_from_parameters(net, grid, pole, 12, 0.55, 0.42, 250, 0.1)
    pp.create_line_from_parameters(net, plaza, mill, 0.35, 0.32, 0.085, 0, 0.07, parallel=2)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": tap, "tap_step_percent": 1.0}
    plate = 0.1125, 13.2, low_kv, resistance, 4, iron, iron / 1.125
    pp.create_transformer_from_parameters(
        net, pole, plaza, *plate, parallel=parallel, tap_changer_type="Ratio", **taps
    )
    pp.runpp(net, numba=False, trafo_loading="power", tolerance_mva=1e-10)
    return net


@pytest.mark.parametrize(
    ("unit", "fields", "theirs"),
    [
        ("kW", {}, {}),
        ("W", {"load_loss_kw": None, "x_over_r": 3}, {"resistance": 4 / 10**0.5}),
        ("MW", {"load_loss_kw": None, "resistance_percent": 1.1}, {"resistance": 1.1}),
        (
            "kW",
            {"tap_percent": -2.5, "to_kv": 0.42, "no_load_loss_kw": 0.4, "parallel": 2},
            {"tap": -2.5, "low_kv": 0.42, "iron": 0.4, "parallel": 2},
        ),
        ("kW", {"from": "plaza", "to": "pole", "tap_percent": 5}, {"tap": 5}),
    ],
)
def test_a_power_flow_is_pandapowers_from_the_same_data(unit, fields, theirs):
    net = in_pandapower(need_module("pandapower"), **theirs)
    flow = minga.solve_power_flow(village(unit, network=changed(("transformers", 0, fields))))
    assert list(flow.voltages.values()) == pytest.approx(list(net.res_bus.vm_pu), abs=1e-7)
    loadings = [*net.res_line.loading_percent, *net.res_trafo.loading_percent]
    assert [100 * row.loading for row in flow.lines] == pytest.approx(loadings, rel=1e-6)
    assert [row.amperes for row in flow.lines[:2]] == pytest.approx(list(1e3 * net.res_line.i_ka))
    losses = 1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
    assert flow.losses / PER_KW[unit] == pytest.approx(losses, rel=1e-6)


def test_pandapowers_line_is_overloaded_by_its_current_also_once_converted(tmp_path):
    pp = need_module("pandapower")
    net = in_pandapower(pp, load=82)
    pp.create_poly_cost(net, 0, "ext_grid", cp1_eur_per_mw=100)
    net.ext_grid["min_p_mw"], net.ext_grid["max_p_mw"] = 0.0, 1.0
    pp.to_json(net, tmp_path / "net.json")
    converted = minga.convert_case(tmp_path / "net.json", tmp_path / "net.yaml")
    for file in (tmp_path / "net.json", converted):
        flow = minga.solve_power_flow(file)
        cable = flow.lines[1]
        assert abs(complex(cable.from_power, cable.from_reactive)) < cable.max_power
        assert cable.loading == pytest.approx(net.res_line.loading_percent[1] / 100)
        assert [it.max_amperes for it in flow.violations if it.kind == "flow"] == [
            pytest.approx(140)
        ]


def test_a_dispatch_fills_a_line_to_its_amperes_and_prices_one_more():
    def dispatch(amperes):
        diesel = {"type": "generator", "max": 60, "marginal_cost": 0.4}
        reactive = {"mill.diesel": {"power_factor": 0.9}}
        network = changed(("lines", 1, {"max_amperes": amperes}), ({"devices": reactive},))
        return minga.solve_dispatch(village(network=network, diesel=diesel), model="ac")

    point, wider = dispatch(50), dispatch(50.01)
    cable = point.lines[1]
    carried = abs(complex(cable.to_power, cable.to_reactive))
    assert carried / (3**0.5 * 0.4 * point.voltages["mill"]) == pytest.approx(100, rel=1e-6)
    assert point.voltages["mill"] < 0.96
    assert not point.violations
    (limit,) = (each for each in point.limits if each.kind == "flow")
    saved = (wider.money.cost - point.money.cost) / (wider.lines[1].max_power - cable.max_power)
    assert limit.multiplier == pytest.approx(saved, rel=1e-3)


def test_a_line_that_is_in_the_way_is_named_with_its_amperes():
    with pytest.raises(minga.MingaError, match=r"max current of line plaza–mill \(80 A\)"):
        minga.solve_dispatch(village(network=changed(("lines", 1, {"max_amperes": 40}))))


def test_the_audit_loads_a_line_by_its_current(tmp_path):
    scenario = village(load=82)
    audit = minga.run(scenario, tmp_path / "run", in_process=True).audit
    (overload,) = (each for each in audit.violations if each.kind == "flow")
    cable = minga.solve_power_flow(scenario).lines[1]
    assert overload.value / overload.limit == pytest.approx(cable.amperes / 140, rel=1e-4)


@pytest.mark.parametrize("model", ["ac", "congestion", "dc"])
@pytest.mark.parametrize("angle", [None, 0.5])
def test_a_small_line_holds_on_a_large_base(model, angle):
    """10 kVA on 100 MVA. A limit on another line's angle calls for the other formulation."""
    small = {"from": "grid", "to": "mill", "r": 30, "x": 12, "max_power": 10}
    other = {"from": "grid", "to": "town", "x": 0.1, "max_angle": angle}
    buses = {"grid": {"slack": True, "voltage": 1}, "mill": {}, "town": {"voltage": 1}}
    owners = {
        name: {
            "bus": name,
            "devices": {
                "unit": {"type": "generator", "max": 2e4, "marginal_cost": cost},
                "load": {"type": "load", "power": load},
            },
        }
        for name, cost, load in (("grid", 0.1, 0), ("mill", 0.4, 25), ("town", 0.2, 1e4))
    }
    network = {"base_power": 1e5, "buses": buses, "lines": [small, other]}
    scenario = parse_scenario({"power_unit": "kW", "participants": owners, "network": network})
    point = minga.solve_dispatch(scenario, model=model)
    assert point.lines[0].loading == pytest.approx(1, abs=1e-6)
    assert not [each for each in point.violations if each.kind == "flow"]
    (limit,) = (each for each in point.limits if each.kind == "flow")
    assert limit.multiplier == pytest.approx(-0.3, rel=0.02)


def test_forms_mix_and_a_stored_scenario_comes_back_the_same():
    ohms, per_km = 0.4**2 * 1e3 / 250, dict.fromkeys(CABLE)
    whole = changed(("lines", 1, per_km | {"r_ohm": 0.112, "x_ohm": 0.02975}))
    per_unit = changed(
        ("lines", 1, per_km | {"r": 0.112 / ohms, "x": 0.02975 / ohms}), ({"base_power": 250},)
    )
    expected = minga.solve_power_flow(village())
    for network in (NETWORK, whole, per_unit):
        scenario = village(network=network)
        assert Scenario.model_validate_json(stored_form(scenario)).network == scenario.network
        flow = minga.solve_power_flow(scenario)
        assert flow.voltages == pytest.approx(expected.voltages)
        assert flow.lines[1].loading == pytest.approx(expected.lines[1].loading)


@pytest.mark.parametrize(
    ("change", "place", "words"),
    [
        (("buses", "mill", {"kv": 13.2}), "lines[1]", "joins 0.4 kV (as at 'plaza') to 13.2 kV"),
        (("buses", "plaza", {"kv": 400}), "buses.plaza.kv", "If it is 400 V, write 0.4"),
        (("buses", "grid", {"kv": 13200}), "buses.grid.kv", "write 13.2"),
        (("buses", "plaza", {"kv": None}), "buses.plaza.kv", "lines reach ('mill')"),
        (("buses", "plaza", {"kv": "low"}), "buses.plaza.kv", "expected a number"),
        (("buses", "grid", {"voltage": 13.2}), "buses.grid.voltage", "per unit"),
        (("lines", 1, {"km": 350}), "lines[1].km", "If it is 350 m, write 0.35"),
        (("lines", 1, {"km": None}), "lines[1]", "lacks km"),
        (("lines", 1, {"x": 0.1}), "lines[1]", "both per unit (x) and in km"),
        (("lines", 1, {"r_ohm": 1, "x_ohm": 1}), "lines[1]", "and as a whole"),
        (("lines", 1, {"max_power": 50}), "lines[1]", "Keep one limit"),
        (("lines", 1, {"to": "mil"}), "lines[1].to", "Did you mean 'mill'?"),
        (("lines", 1, dict.fromkeys(CABLE) | {"x": 0.1}), "base_power", "is missing"),
        (({"frequency": None},), "frequency", "50 or 60"),
        (("transformers", 0, {"impedance_percent": 0.04}), "impedance_percent", "4 %, write 4"),
        (("transformers", 0, {"load_loss_kw": 1500}), "load_loss_kw", "1500 W, write 1.5"),
        (("transformers", 0, {"load_loss_kw": None}), "transformers[0]", "Add x_over_r"),
        (("transformers", 0, {"x_over_r": 2}), "transformers[0]", "Keep one"),
        (("transformers", 0, {"tap_percent": 0.025}), "tap_percent", "write 2.5"),
        (("transformers", 0, {"from_kv": 0.4}), "from_kv", "swapped"),
    ],
)
def test_a_mistake_is_told_once_with_its_place_and_remedy(change, place, words):
    ((path, text),) = faults_of(change).items()
    assert path.endswith(place)
    assert words in text


def test_mistakes_are_told_all_at_once():
    found = faults_of(
        ("buses", "grid", {"kv": None}),
        ("lines", 0, {"x": 0.1}),
        ("lines", 1, {"km": 350}),
        ("transformers", 0, {"impedance_percent": 0.04}),
    )
    assert len(found) == 4


def test_a_real_high_voltage_is_no_mistake():
    big = {"kva": 20_000, "impedance_percent": 10, "load_loss_kw": 90}
    levels = ("buses", "grid", {"kv": 115}), ("buses", "plaza", {"kv": 13.2})
    assert "Note" not in describe(village(network=changed(*levels, ("transformers", 0, big))))


def test_the_summary_shows_each_voltage_and_asks_about_rare_values():
    network = changed(("lines", 1, {"km": 3, "max_amperes": 0.14}), ("buses", {"farm": {}}))
    scenario = village(load=1, network=network)
    too_long = "Line 'plaza–mill' is 3 km long at 0.4 kV. Is that in metres?"
    assert describe(scenario).splitlines()[2:] == [
        "At 13.2 kV: 2 buses, 1 line of 12 km, R 0.55 and X 0.42 ohm/km, rated 100 A.",
        "At 0.4 kV: 2 buses, 1 line of 3 km, R 0.32 and X 0.085 ohm/km, rated 0.14 A, "
        "1 of several circuits.",
        "From 13.2 to 0.4 kV: 1 transformer of 112.5 kVA, impedance 4 %, resistance 1.33 %.",
        f"Note: {too_long}",
        "Note: Line 'plaza–mill' is rated at only 0.14 A. Is that in kA?",
        "Note: No line joins 'farm' to a slack bus. Is a line missing, or a name misspelt?",
    ]
    assert too_long in minga.solve_power_flow(scenario).warnings
