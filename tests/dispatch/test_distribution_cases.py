"""Distribution networks as pandapower and MATLAB users write them. All data is made up.

The files are written here without pandapower, for speed. A figure called pandapower's is what
`runpp` or `runopp` of version 3.5.6 gives for the same network.
"""

import json

import pytest

from dispatch.grids import fields_of, pandapower, solved_by_pandapower
from minga.cases import read_case
from minga.demand_response import solve_reduction
from minga.errors import InputError
from minga.opf import convert_case, solve_dispatch, solve_power_flow
from minga.scenario import parse_scenario

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def line(start, end, km, r=0.21, x=0.08, c=250, ka=0.27):
    ohms = {"r_ohm_per_km": r, "x_ohm_per_km": x, "c_nf_per_km": c}
    return {"from_bus": start, "to_bus": end, "length_km": km, "max_i_ka": ka, **ohms}


def trafo(mva, high, low, vk, vkr, pfe, i0):
    plate = {"sn_mva": mva, "vn_hv_kv": high, "vn_lv_kv": low, "vk_percent": vk}
    return {"hv_bus": 0, "lv_bus": 1, "vkr_percent": vkr, "pfe_kw": pfe, "i0_percent": i0, **plate}


def buses(**kv):
    return [{"name": name, "vn_kv": value} for name, value in kv.items()]


def load(bus, power, reactive=0.0):
    return {"bus": bus, "p_mw": power, "q_mvar": reactive}


def cost(table, price, **more):
    return {"et": table, "element": 0, "cp1_eur_per_mw": price, **more}


@pytest.fixture
def village():
    return {
        "bus": buses(mv=20, lv=0.4, end=0.4),
        "ext_grid": [{"bus": 0, "vm_pu": 1.0}],
        "trafo": [trafo(0.4, 20, 0.4, 4, 1.2, 0.6, 0.25)],
        "line": [line(1, 2, 0.3)],
        "load": [load(2, 0.05, 0.015)],
    }


@pytest.fixture
def saved(tmp_path):
    def save(tables):
        members = {"sn_mva": 1, "f_hz": 50}
        for name, rows in tables.items():
            columns = list(dict.fromkeys(["in_service", *(key for row in rows for key in row)]))
            data = [[row.get(column) for column in columns] for row in rows]
            frame = {"columns": columns, "index": list(range(len(rows))), "data": data}
            members[name] = {"_class": "DataFrame", "_object": json.dumps(frame)}
        path = tmp_path / "net.json"
        path.write_text(json.dumps({"_class": "pandapowerNet", "_object": members}))
        return path

    return save


def told(point):
    return " ".join(point.warnings)


def test_a_dead_section_is_reported_and_the_rest_is_solved(village, saved):
    village["bus"] += buses(spur=0.4)
    village["line"].append(line(2, 3, 0.1))
    village["load"].append(load(3, 0.01))
    village["switch"] = [{"bus": 2, "element": 1, "et": "l", "closed": False}]
    village["poly_cost"] = [cost("ext_grid", 100)]
    point = solve_power_flow(saved(village))
    assert point.voltages["end"] == pytest.approx(0.9744, abs=5e-5)
    assert point.losses == pytest.approx(0.001816, abs=5e-7)
    assert "No supply reaches bus spur: 0.01 MW of demand is unsupplied" in point.warnings[0]
    dispatch = solve_dispatch(saved(village), model="dc")
    assert (dispatch.cost, dispatch.warnings) == (pytest.approx(5), point.warnings)
    village["ext_grid"].append({"bus": 3, "vm_pu": 1.0})
    mended = solve_power_flow(saved(village))
    assert (mended.voltages["spur"], mended.warnings) == (1, ())


def test_a_dead_section_of_a_scenario_tells_of_its_idle_generator():
    fields = fields_of("three-bus")
    fields["network"]["lines"] = fields["network"]["lines"][1:2]
    fields["participants"]["city"]["devices"]["load"]["power"] = 100
    fields["participants"]["g2"]["devices"]["own"] = {"type": "load", "power": 7}
    point = solve_power_flow(parse_scenario(fields))
    assert "bus b2: 7 MW of demand is unsupplied, and " in told(point)
    assert point.device("g1.unit").power == pytest.approx(100 + point.losses)


def test_a_merged_bus_keeps_its_name_and_its_own_load(village, saved):
    village["bus"] += buses(bakery=0.4)
    village["load"].append(load(3, 0.02))
    village["switch"] = [{"bus": 2, "element": 3, "et": "b", "closed": True}]
    path = saved(village)
    assert solve_power_flow(path).voltages["bakery"] == pytest.approx(0.9654, abs=5e-5)
    closed = solve_power_flow(path, loads={"bakery": 0})
    assert closed.voltages["end"] == pytest.approx(0.9744, abs=5e-5)
    customers = {"a": {"manageable": 10, "hours": "0-2", "price": 1, "bus": "bakery"}}
    request = {"request": [10] + [0] * 23, "network": str(path), "customers": customers}
    check = solve_reduction(request).check
    first = check.by_bus()["bakery"][0]
    assert check.is_clear
    assert first.after > first.before == pytest.approx(0.9654, abs=5e-5)


def test_three_windings_and_a_controller(saved):
    plate = {"hv": (0, 30, 115), "mv": (4, 20, 34.5), "lv": (5, 10, 13.8)}
    three = {"pfe_kw": 20, "i0_percent": 0.1, "tap_changer_type": "nan"}
    for side, (bus, mva, kv) in plate.items():
        three |= {f"{side}_bus": bus, f"sn_{side}_mva": mva, f"vn_{side}_kv": kv}
        three |= {f"vk_{side}_percent": 10, f"vkr_{side}_percent": 0.3}
    tables = {
        "bus": buses(hv=115, sub=13.2, mid=13.2, tail=13.2, sec=34.5, ter=13.8),
        "ext_grid": [{"bus": 0, "vm_pu": 1.0}],
        "line": [line(1, 2, 6, 0.3, 0.35, 10), line(2, 3, 1, 0.5, 0.38, 10)],
        "trafo": [trafo(20, 115, 13.2, 10, 0.4, 12, 0.1)],
        "trafo3w": [three],
        "load": [load(3, 2, 0.4), load(4, 8, 2), load(5, 3, 1)],
        "controller": [{"object": {"_class": "DiscreteTapControl"}}],
    }
    point = solve_power_flow(saved(tables))
    found = point.voltages["sec"], point.voltages["ter"]
    assert found == pytest.approx((0.9847, 0.9820), abs=5e-5)
    assert point.losses == pytest.approx(0.109479, abs=5e-7)
    assert "by default: controller 0" in told(point)
    assert "Three windings: trafo3w 0" in told(point)
    tables["switch"] = [{"bus": 5, "element": 0, "et": "t3", "closed": False}]
    assert "bus ter: 3 MW" in told(solve_power_flow(saved(tables)))


def test_star_point_taps_wards_phases_and_voltage_shares_agree_with_pandapower(tmp_path):
    pp = pandapower()
    net = pp.create_empty_network()
    for name, kv in (("a", 110), ("b", 20), ("c", 10)):
        pp.create_bus(net, kv, name)
    pp.create_ext_grid(net, 0)
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    net.trafo3w[["tap_at_star_point", "tap_step_degree", "shift_lv_degree"]] = [True, 10.0, 150.0]
    pp.create_load(net, 1, 15, 6, const_z_p_percent=40, const_i_p_percent=30, const_z_q_percent=90)
    pp.create_asymmetric_load(net, 2, 1, 2, 4, 0.5, scaling=0.8)
    pp.create_asymmetric_sgen(net, 2, 0.5, q_c_mvar=0.2)
    pp.create_xward(net, 2, 1, 0.5, 0.2, 0.1, 0.1, 2, 1.01)
    point = solve_power_flow(solved_by_pandapower(net, tmp_path / "net.json"))
    assert [point.voltages[name] for name in "abc"] == pytest.approx(list(net.res_bus.vm_pu))
    assert -point.device("load0.load").power == pytest.approx(net.res_load.p_mw[0])
    assert "Given by phase: asymmetric_load 0 and asymmetric_sgen 0" in told(point)
    assert "depends on the voltage: load 0" in told(point)


@pytest.mark.parametrize("power", [0.05, 0.4])
def test_a_load_of_constant_impedance_is_a_shunt(power, village, saved):
    """As a constant power, the larger one has no solution."""
    village["load"] = [load(2, power, power / 3) | {"const_z_percent": 100}]
    point = solve_power_flow(saved(village))
    village["shunt"] = village.pop("load")
    assert point.voltages == pytest.approx(solve_power_flow(saved(village)).voltages, abs=1e-7)
    assert not any(limit.kind == "power" for limit in point.violations)


def test_a_tap_with_no_neutral_is_ignored_and_told(village, saved):
    tap = {"tap_side": "hv", "tap_step_percent": 2.5, "tap_pos": -2, "tap_changer_type": "Ratio"}
    village["trafo"][0] |= tap
    point = solve_power_flow(saved(village))
    assert point.voltages["end"] == pytest.approx(0.9744, abs=5e-5)
    assert "there is no tap_neutral" in told(point)
    village["trafo"][0]["tap_neutral"] = 0
    point = solve_power_flow(saved(village))
    assert (point.voltages["end"], point.warnings) == (pytest.approx(1.0284, abs=5e-5), ())
    village["trafo"][0]["tap_changer_type"] = None
    assert "there is no tap_changer_type" in told(solve_power_flow(saved(village)))


def test_a_slack_outside_its_limits_is_a_broken_limit(village, saved):
    village["bus"][0] |= {"min_vm_pu": 0.95, "max_vm_pu": 1.05}
    village["ext_grid"][0]["vm_pu"] = 1.06
    village["poly_cost"] = [cost("ext_grid", 100)]
    for solve in (solve_power_flow, solve_dispatch):
        (broken,) = solve(saved(village)).violations
        assert (broken.name, broken.limit, broken.value) == ("mv", 1.05, pytest.approx(1.06))
    village["ext_grid"][0]["controllable"] = True
    assert solve_dispatch(saved(village)).violations == ()


def test_two_costs_on_a_unit_and_a_grid_with_no_limits(village, saved, tmp_path):
    village["sgen"] = [load(2, 0) | {"controllable": True, "min_p_mw": 0, "max_p_mw": 0.025}]
    village["poly_cost"] = [cost("ext_grid", 100), cost("sgen", 20), cost("sgen", 200)]
    assert solve_power_flow(saved(village)).losses > 0
    with pytest.raises(InputError, match="sgen 0 has 2 costs: poly_cost 1 and poly_cost 2"):
        solve_dispatch(saved(village), model="dc")
    village["poly_cost"].pop()
    scenario = convert_case(saved(village), tmp_path / "village.yaml")
    for source in (saved(village), scenario):
        point = solve_dispatch(source, model="dc")
        assert point.money.net_cost == pytest.approx(0.025 * 20 + 0.025 * 100)
    assert "It gets -0.8 to 0.8 MW" in " ".join(scenario.read_text().split())


@pytest.mark.parametrize(
    ("square", "remark"), [(0.5, "pandapower reverses the sign"), (-0.5, "as in pandapower")]
)
def test_a_loads_quadratic_cost_is_read_as_convex(square, remark, village, saved):
    """10 + 2p = 20 − p. pandapower agrees where the file has −0.5."""
    village["load"] = [load(0, 1) | {"controllable": True, "min_p_mw": 0, "max_p_mw": 10}]
    village["poly_cost"] = [
        cost("ext_grid", 10, cp2_eur_per_mw2=1),
        cost("load", -20, cp2_eur_per_mw2=square),
    ]
    point = solve_dispatch(saved(village), model="limits")
    assert point.device("load0.unit").power == pytest.approx(-10 / 3)
    assert remark in told(point)


FEEDER = """\
function mpc = feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
1 3 0 0 0 0 1 1 0 13.2 1 1.1 0.9;
2 1 800 300 0 0 1 1 0 13.2 1 1.1 0.9;
3 1 600 250 0 0 1 1 0 13.2 1 1.1 0.9;
];
mpc.gen = [1 0 0 100 -100 1 100 1 10 0];
mpc.branch = [1 2 1.2 0.9 0 0 0 0 0 0 1; 2 3 2 1.1 0 0 0 0 0 0 1];
define_constants; both = PD:QD; pair = [3, 4];
mpc.branch(:,3:4) = mpc.branch(:,3:4)./(13.2^2/10);
mpc.bus({0}) = mpc.bus({0})*1e-3;
"""


@pytest.mark.parametrize(
    "part",
    [
        *(":,3:4", ":, PD : QD", "2:end, [3:4]", "[2, 3], 4:-1:3", "1:end, [PD : PD + 1]"),
        *(":, both", ":, pair", "end-1:end, [3 4:4]", ":, end-10:end-9"),
    ],
)
def test_matlab_ranges(part, tmp_path):
    (path := tmp_path / "feeder.m").write_text(FEEDER.format(part))
    assert solve_power_flow(path).losses == pytest.approx(0.021171, abs=5e-7)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (":, 3:14", "outside"),
        (":, 1:1e12", "outside"),
        (":, 4:3", "nothing"),
        (":, 3:0:4", "whole"),
    ],
)
def test_matlab_ranges_that_pick_no_columns(part, words, tmp_path):
    (path := tmp_path / "feeder.m").write_text(FEEDER.format(part))
    with pytest.raises(InputError, match=f"feeder.m:13: .*{words}"):
        read_case(path)
