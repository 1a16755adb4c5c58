import numpy as np
import pytest

from dispatch.grids import fields_of, matpower_case, pandapower, solved_by_pandapower
from minga.cases import read_case
from minga.errors import InputError
from minga.opf import solve_power_flow
from minga.scenario import parse_scenario
from minga_dispatch.opf.power_flow import Flow
from minga_dispatch.opf.series import power_flows
from minga_dispatch.opf.topology import energised

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def phasors(point):
    rows = [row for row in point.buses if not row.bus.startswith("open end")]
    return np.array([row.voltage * np.exp(1j * np.radians(row.angle)) for row in rows])


def theirs(network):
    found = network.res_bus
    return (found.vm_pu * np.exp(1j * np.radians(found.va_degree))).to_numpy()


@pytest.mark.parametrize("name", ["case14", "case118", "case33bw", "create_cigre_network_mv"])
def test_voltages_and_flows_agree_with_pandapower(name, tmp_path):
    """The last has open switches, and transformers that shift by 30 degrees."""
    network = getattr(pandapower().networks, name)()
    point = solve_power_flow(solved_by_pandapower(network, tmp_path / "grid.json"))
    assert abs(phasors(point) - theirs(network)).max() < 1e-9
    lines = network.res_line[network.line.in_service]
    mine = point.lines[: len(lines)]
    assert [row.from_power for row in mine] == pytest.approx(list(lines.p_from_mw), abs=1e-6)
    assert [row.to_reactive for row in mine] == pytest.approx(list(lines.q_to_mvar), abs=1e-6)
    slack = point.device("ext_grid0.unit")
    assert (slack.power, slack.reactive) == pytest.approx(
        tuple(network.res_ext_grid.iloc[0]), abs=1e-6
    )


@pytest.mark.parametrize(
    ("source", "name"), [("ieee14-network", "case14"), (None, "case14"), (None, "case33bw")]
)
def test_scenarios_and_matpower_files_agree_with_pandapower(source, name, tmp_path):
    network = getattr(pandapower().networks, name)()
    solved_by_pandapower(network, tmp_path / "grid.json")
    point = solve_power_flow(source or matpower_case(name))
    assert abs(phasors(point) - theirs(network)).max() < 1e-6


def test_reactive_limits_agree_with_pandapower(tmp_path):
    network = pandapower().networks.case118()
    path = solved_by_pandapower(network, tmp_path / "grid.json", enforce_q_lims=True)
    free, held = solve_power_flow(path), solve_power_flow(path, reactive_limits=True)
    assert abs(phasors(held) - theirs(network)).max() < 1e-9
    assert sum(row.kind == "reactive" for row in free.violations) == len(held.limits) > 0
    assert not any(row.kind == "reactive" for row in held.violations)


def test_every_element_that_is_read_agrees_with_pandapower(tmp_path):
    pp = pandapower()
    network = pp.networks.example_simple()
    network.trafo[["tap_pos", "tap_side", "tap_step_degree", "parallel"]] = [3, "lv", 20.0, 2]
    network.line[["g_us_per_km", "parallel"]] = [2.0, 2]
    pp.create_storage(network, 5, 0.5, 2, q_mvar=0.1, scaling=0.8)
    pp.create_motor(network, 6, 0.4, 0.85, efficiency_percent=90, loading_percent=70)
    pp.create_ward(network, 6, 0.1, 0.2, 0.3, -0.4)
    pp.create_impedance(network, 5, 6, 0.1, 0.3, 10)
    pp.create_shunt(network, 6, -0.2, 0.01, vn_kv=21, step=2, max_step=2)
    pp.create_load(network, 6, 50, in_service=False)
    shifter = pp.create_transformer(network, 1, 4, "25 MVA 110/20 kV", tap_pos=2)
    columns = ["tap_changer_type", "tap_step_percent", "tap_step_degree"]
    network.trafo.loc[shifter, columns] = ["Ideal", 0.0, 1.5]
    point = solve_power_flow(solved_by_pandapower(network, tmp_path / "grid.json"))
    assert abs(phasors(point) - theirs(network)[[0, 1, 3, 5, 6]]).max() < 1e-9
    assert "1 of load" in " ".join(point.warnings)


@pytest.mark.parametrize(
    ("name", "kilowatts"), [("case33bw", 202.7), ("case69", 225.0), ("case16am", 511.4)]
)
def test_feeders_in_ohms_and_kilowatts_give_their_known_losses(name, kilowatts):
    assert 1000 * solve_power_flow(matpower_case(name)).losses == pytest.approx(kilowatts, abs=0.05)


def test_changed_loads_keep_their_power_factor_unless_complex():
    point = solve_power_flow("ieee14-network", loads={"14": 29.8, "13": 10 + 2j, "7": 5})
    demands = {name: point.device(name) for name in ("load14.load", "load13.load", "7.load")}
    assert [(row.power, row.reactive) for row in demands.values()] == [
        pytest.approx(pair) for pair in [(-29.8, -10), (-10, -2), (-5, 0)]
    ]
    assert point.voltages["14"] < solve_power_flow("ieee14-network").voltages["14"]
    with pytest.raises(InputError, match="There is no bus '15'"):
        solve_power_flow("ieee14-network", loads={"15": 1})


def test_devices_with_no_set_point_take_the_least_cost_dispatch():
    point = solve_power_flow("three-bus")
    assert [row.power for row in point.devices] == pytest.approx([200 + point.losses, 50, -250])
    assert [row.name for row in point.violations] == ["b1–b3"]


def test_with_no_slack_marked_the_largest_source_takes_the_part():
    fields = fields_of("three-bus")
    del fields["network"]["buses"]["b1"]["slack"]
    fields["network"]["buses"]["spare"] = {}
    point = solve_power_flow(parse_scenario(fields))
    assert point.voltages == pytest.approx(solve_power_flow("three-bus").voltages)
    assert "b1 is taken as the slack" in point.warnings[0]
    assert "spare" in point.warnings[1]


def test_many_flows_at_once_agree_with_one_at_a_time():
    case = energised(read_case("ieee14-network"))
    power = np.array([unit.low if unit.kind == "load" else 20 for unit in case.units])
    scales = np.array([0.2, 1, 3.9, 2, 40])
    powers = power[:, None] * scales
    reactive = powers * np.array([unit.reactive_ratio for unit in case.units])[:, None]
    flow = Flow(case)
    (batch,) = power_flows(flow, powers, reactive)
    assert sorted(batch.moments) == [0, 1, 2, 3]
    for column, moment in enumerate(batch.moments):
        alone, _ = flow.solve(flow.wanted(powers[:, moment], reactive[:, moment]))
        assert batch.voltage[:, column] == pytest.approx(alone.magnitude, abs=1e-7)


@pytest.mark.parametrize(("interval", "balancing"), [(0, "tie"), (1, "set")])
def test_a_tie_takes_up_the_losses_while_it_is_there(interval, balancing):
    tie = {"type": "grid_tie", "max_import": 99, "import_price": 2, "available": [1, 0]}
    sources = {"set": {"type": "generator", "max": 99, "marginal_cost": 1}, "tie": tie}
    loads = {"homes": {"type": "load", "power": 50}, "dump": {"type": "dump_load", "max": 9}}
    owners = {"a": {"bus": "a", "devices": sources}, "b": {"bus": "b", "devices": loads}}
    line = {"from": "a", "to": "b", "r": 0.05, "x": 0.1}
    network = {"base_power": 100, "buses": {"a": {"slack": True}, "b": {}}, "lines": [line]}
    scenario = parse_scenario({"participants": owners, "network": network})
    point = solve_power_flow(scenario, interval=interval)
    losses = point.lines[0].from_power - 50
    expected = {"set": 50, "tie": 0}
    expected[balancing] += losses
    assert losses > 1
    assert {it: point.device(f"a.{it}").power for it in sources} == pytest.approx(expected)
