"""MATPOWER and pandapower files: what is read, what is refused, and their conversion."""

import json

import pytest

import minga
from dispatch.grids import SMALL_CASE, matpower_case, pandapower, small_case
from minga.cases import read_case
from minga.errors import InputError
from minga.opf import convert_case, solve_dispatch, solve_power_flow

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.mark.parametrize(
    ("name", "model", "cost"),
    [
        ("case9", "ac", 5296.69),
        ("case14", "ac", 8081.53),
        ("case30", "ac", 576.89),
        ("case30pwl", "ac", 5835.07),
        ("case118", "ac", 129660.70),
        ("case9", "dc", 5216.03),
        ("case14", "dc", 7642.59),
    ],
)
def test_the_costs_that_matpower_gives(name, model, cost):
    point = solve_dispatch(matpower_case(name), model=model)
    assert point.cost == pytest.approx(cost, abs=0.02)
    assert point.violations == ()


def test_gaps_in_bus_numbers_no_rating_and_piecewise_costs(tmp_path):
    point = solve_dispatch(small_case(tmp_path), model="dc", loads={"35": 180})
    assert [line.max_power for line in point.lines] == [None, 90, None]
    assert list(point.prices) == ["10", "20", "35"]
    second = point.device("gen2.unit")
    assert second.power > 20
    assert (second.price, second.cost) == pytest.approx((30, 407 + 30 * (second.power - 20)))


def test_what_is_out_of_service_is_left_out_and_told(tmp_path):
    off = ("1.01 100 1", "1.01 100 0"), ("0    0 1 -360", "0    0 0 -360")
    point = solve_power_flow(small_case(tmp_path, *off))
    assert (len(point.devices), len(point.lines)) == (2, 2)
    assert point.voltages["20"] != pytest.approx(1.01)
    assert "1 of mpc.gen and 1 of mpc.branch" in point.warnings[0]


@pytest.mark.parametrize(
    "saved",
    [
        SMALL_CASE.replace("\n", "\r\n").encode("utf-16"),
        ("% Año; mpc.baseMVA = 1; [\n" + SMALL_CASE).encode("cp1252"),
        (SMALL_CASE + "%{\nmpc.baseMVA = 1;\n%}\nif 0\nsystem('x');\nend\n").encode(),
        (SMALL_CASE + "mpc.bus_name = {\n'a ] % b';\n'it''s';\n'c';\n};\n").encode(),
        SMALL_CASE.replace("150 30", "150, ...\n 60/2").replace("0.9;", "0.9").encode(),
        SMALL_CASE.replace("mpc", "grid").encode(),
        (
            SMALL_CASE.replace("150 30", "1.5e5 30000")
            + "define_constants; k = 10^3;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) ./ k;"
        ).encode(),
    ],
    ids=range(7),
)
def test_other_ways_of_writing_a_case(saved, tmp_path):
    plain = read_case(small_case(tmp_path))
    (tmp_path / "small.m").write_bytes(saved)
    assert read_case(tmp_path / "small.m") == plain


@pytest.mark.parametrize(
    ("change", "more", "message"),
    [
        (None, "system('touch ran');", r"small.m:22: cannot apply .*runs no code"),
        (None, "x = __import__(1);", r"small.m:22: cannot apply"),
        (None, "mpc = scale_load(2, mpc);", r"small.m:22: cannot apply"),
        (None, "mpc.bus(:, 3) = mpc.bus(:, 3) / 0;", r"small.m:22: .* no result"),
        (None, "mpc.bus(4, 3) = 1;", "outside the table"),
        (None, "mpc.dcline = [10 20 1 5 5];", r"small.m:22: mpc.dcline: .* DC line"),
        (None, "mpc.storage = [1 2];", "mpc.storage: Minga cannot represent"),
        (None, "mpc.areas = [1 2", r"small.m:22: the file ends before"),
        (("20 35 0.01", "20 36 0.01"), "", r"small.m:16: there is no bus 36"),
        (("20 2 ", "10 2 "), "", r"small.m:6: bus 10 is listed twice"),
        (("150 30", "150,5 30"), "", r"small.m:7: this row has 14 numbers"),
        (("150 30", "NaN 30"), "", r"small.m:7: column 3 of mpc.bus is nan"),
        (("150 30", "lots 30"), "", r"small.m:7: 'lots' is not a number"),
        (("0.01 0.1", "0 0"), "", r"small.m:14: branch 10–20 has no impedance"),
        (("'2'", "'1'"), "", "not format version 2"),
        (("mpc.gen =", "mpc.gens ="), "", "there is no mpc.gen"),
    ],
)
def test_matpower_faults_name_their_line(change, more, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_case(small_case(tmp_path, *[change] * bool(change), more=more))


@pytest.mark.parametrize(
    ("change", "more", "message"),
    [
        (("3 0.01 10 5 0", "4 0.01 10 5 1"), "", "Line 19 .* gen1 is a polynomial of degree"),
        (("200 5807", "200 500"), "", "Line 20 .* gen2 is not convex"),
        (("mpc.gencost", "mpc.areas"), "", "has no costs"),
        (None, "mpc.reserves.req = 5;", "Line 22 .* mpc.reserves.req"),
    ],
)
def test_what_only_a_dispatch_needs_leaves_the_power_flow(change, more, message, tmp_path):
    path = small_case(tmp_path, *[change] * bool(change), more=more)
    assert solve_power_flow(path).losses > 0
    with pytest.raises(InputError, match=message):
        solve_dispatch(path)


def saved(network, folder):
    pandapower().to_json(network, str(folder / "grid.json"))
    return folder / "grid.json"


def test_pandapower_elements_that_cannot_be_represented(tmp_path):
    network = pandapower().networks.example_simple()
    pandapower().create_dcline(network, 5, 6, 1, 1, 0.1, 1, 1)
    with pytest.raises(InputError, match="dcline 0: Minga cannot represent"):
        read_case(saved(network, tmp_path))
    network.dcline["in_service"] = False
    network.trafo["tap_dependency_table"] = True
    with pytest.raises(InputError, match="trafo 0 has a table of values by tap position"):
        read_case(saved(network, tmp_path))


def test_no_class_that_a_pandapower_file_names_is_loaded(tmp_path):
    path = saved(pandapower().networks.example_simple(), tmp_path)
    plain, content = read_case(path), json.loads(path.read_text())
    content["_object"]["bus"]["_module"] = "no.such.module"
    path.write_text(json.dumps(content))
    assert read_case(path) == plain
    path.write_text(path.read_text()[:5000])
    with pytest.raises(InputError, match=r"grid.json:1: this is not JSON"):
        read_case(path)


def test_a_pandapower_dispatch_agrees_with_its_own(tmp_path):
    network = pandapower().networks.case9()
    network.poly_cost = network.poly_cost.iloc[:0]
    pandapower().create_pwl_cost(network, 0, "ext_grid", [[0, 100, 10], [100, 300, 40]])
    for index, price in enumerate((20, 30)):
        pandapower().create_pwl_cost(network, index, "gen", [[0, 300, price]])
    point = solve_dispatch(saved(network, tmp_path), model="dc")
    pandapower().rundcopp(network)
    assert point.cost == pytest.approx(network.res_cost, rel=1e-6)
    assert list(point.prices.values()) == pytest.approx(list(network.res_bus.lam_p), rel=1e-5)


ODD = [
    [],
    [("1 200  0;", "1 200 30;")],  # a minimum inside the second piece of the cost
    [("1 200 10;", "1 200 -40;"), ("1 200  0;", "1 200 -15;")],  # units that can also draw
    [("20  50 0 99 -99 1.01 100 1 200  0", "20 -10 0 0 -4 1.01 100 1 0 -20")],  # flexible load
    [("20 2   0  0", "20 2 -12  3")],  # a negative load
    [("20 2 ", "20 1 "), ("20  50 0", "20  50 7")],  # a generator that holds no voltage
]


@pytest.mark.parametrize("changes", ODD, ids=range(len(ODD)))
def test_a_converted_case_gives_the_same_results(changes, tmp_path):
    case = small_case(tmp_path, (" 90 0 0", " 120 0 0"), *changes)
    scenario = convert_case(case, tmp_path / "small.yaml")
    assert solve_power_flow(scenario).voltages == pytest.approx(solve_power_flow(case).voltages)
    before, after = solve_dispatch(case), solve_dispatch(scenario)
    assert after.money.net_cost == pytest.approx(before.money.net_cost, rel=1e-6)
    assert after.prices == pytest.approx(before.prices, rel=1e-5)


def test_a_converted_case_runs_as_a_market(tmp_path):
    scenario = convert_case(matpower_case("case14"), tmp_path / "case14.yaml")
    results = minga.run(scenario, tmp_path / "out", in_process=True)
    right = solve_dispatch(matpower_case("case14"), model="limits")
    assert results.price(0) == pytest.approx(right.prices["system"], rel=1e-4)
    with pytest.raises(InputError, match="already exists"):
        convert_case(matpower_case("case9"), scenario)


def test_a_unit_with_no_limit_makes_no_market(tmp_path):
    with pytest.raises(InputError, match="gen1 has no limit"):
        convert_case(small_case(tmp_path, ("1 200 10;", "1 Inf 10;")), tmp_path / "small.yaml")
    assert not (tmp_path / "small.yaml").exists()
