"""The central optimum of the market's model, against pandapower and against its own derivatives."""

import warnings

import numpy as np
import pytest

import minga
from minga.scenario.sections import price_limits
from support import feeders
from support.markets import generator, load
from support.wire_yardsticks import central, pandapower_flow, pandapower_net, worst_breach


def two_buses(line, far, model="ac", base_power=100):
    network = {"base_power": base_power, "buses": {"a": {"slack": True}, "b": {}}}
    network["lines"] = [{"from": "a", "to": "b", **line}]
    sites = {
        "plant": {"bus": "a", "devices": {"unit": generator(1, 20, 5)}},
        "near": {"bus": "a", "devices": {"load": load(0.05)}},
        "far": {"bus": "b", "devices": far},
    }
    fields = {"name": "Two", "power_unit": "MW", "market": {"network": model, "price_cap": 1000}}
    return minga.parse_scenario(fields | {"network": network, "participants": sites})


def test_it_is_the_optimum_that_pandapower_finds():
    import pandapower as pp

    fields = feeders.radial(1002, buses=12)
    del fields["network"]["power_factor"]
    for name in [name for name in fields["participants"] if name.startswith("pump")]:
        del fields["participants"][name]
    scenario = minga.parse_scenario(fields)
    ours, net = central(scenario), pandapower_net(scenario)
    assert {limit.kind for limit in ours.state.binding} == {"voltage", "flow"}
    net.line["max_loading_percent"] = 100.0
    cap = price_limits(scenario).cap

    def source(bus, most, price, slope):
        limits = {"min_p_mw": 0, "max_p_mw": most / 1000, "min_q_mvar": 0, "max_q_mvar": 0}
        unit = pp.create_sgen(net, bus, 0, controllable=True, **limits)
        pp.create_poly_cost(net, unit, "sgen", 1000 * price, cp2_eur_per_mw2=1e6 * slope / 2)

    for owner, _, device in scenario.devices():
        bus = int(scenario.participants[owner].bus[1:])
        if device.type == "load":
            pp.create_load(net, bus, device.power[0] / 1000, controllable=False)
            source(bus, device.power[0], 0.9 * cap, 0.1 * cap / device.power[0])  # its shedding
        elif device.type == "grid_tie":
            tie = pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=device.max_import / 1000)
            pp.create_poly_cost(net, tie, "ext_grid", 1000 * device.import_price)
        elif device.type == "generator":
            source(bus, device.max, device.marginal_cost, device.cost_slope)
    with warnings.catch_warnings(action="ignore"):
        pp.runopp(net, numba=False, PDIPM_COSTTOL=1e-10, PDIPM_GRADTOL=1e-9, PDIPM_COMPTOL=1e-9)
    assert ours.cost == pytest.approx(net.res_cost, rel=1e-5)
    assert ours.state.prices == pytest.approx(net.res_bus.lam_p.to_numpy() / 1000, rel=1e-4)
    assert ours.state.voltage == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)


def test_pandapower_carries_it_on_a_mesh_with_taps_and_held_voltages():
    scenario = minga.parse_scenario(feeders.ieee14())
    found = central(scenario)
    net = pandapower_flow(scenario, found.power)
    assert [limit.name for limit in found.state.binding] == ["1–2", "7–9"]
    assert worst_breach(net) < 1e-7
    assert net.res_ext_grid.p_mw[0] == pytest.approx(0, abs=1e-6)
    assert found.state.voltage == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-9)
    free = central(scenario, lifted=[("flow", "1–2"), ("flow", "7–9")])
    assert not free.state.binding
    assert worst_breach(pandapower_flow(scenario, free.power)) > 0.2


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_shadow_price_is_what_a_higher_rating_saves(model):
    fields = feeders.three_bus(model)
    found = central(minga.parse_scenario(fields))
    fields["network"]["lines"][1]["max_power"] += 0.01
    saved = (central(minga.parse_scenario(fields)).cost - found.cost) / 0.01
    assert found.state.binding[0].multiplier == pytest.approx(saved, rel=1e-3)


@pytest.mark.parametrize(("interval", "side"), [(0, "min"), (1, "max")])
def test_the_shadow_prices_of_voltages_are_what_a_wider_band_saves(interval, side):
    fields = feeders.radial(1002, buses=12)
    found = central(minga.parse_scenario(fields), interval)
    fields["network"][f"{side}_voltage"] += 1e-6
    rise = (central(minga.parse_scenario(fields), interval).cost - found.cost) / 1e-6
    own = [limit for limit in found.state.binding if limit.kind == "voltage"]
    assert {limit.side for limit in own} == {side}
    assert sum(limit.multiplier for limit in own) == pytest.approx(rise, rel=2e-3)
    assert found.state.shares.sum(axis=0) == pytest.approx(found.state.congestion_charges, abs=1e-6)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_small_line_on_a_large_base_sheds_only_the_load_behind_it(model):
    line = {"r": 0.01, "x": 0.01, "max_power": 0.01}
    found = central(two_buses(line, {"load": load(0.02)}, model))
    assert found.power == pytest.approx([0.06, -0.05, -0.01], rel=1e-5)
    assert found.state.loading[0] == pytest.approx(1, abs=1e-6)
    assert found.state.prices == pytest.approx([20.3, 950], rel=1e-4)
    assert not found.state.broken


def test_an_angle_limit_holds():
    found = central(two_buses({"x": 1, "max_angle": 2}, {"load": load(0.05)}, "dc", base_power=1))
    (limit,) = found.state.binding
    assert (limit.kind, limit.side, limit.value) == ("angle", "max", pytest.approx(2))
    assert found.power[2] == pytest.approx(-np.radians(2))
    assert limit.multiplier == pytest.approx(-np.radians(found.state.congestion_prices[1]))


def test_a_voltage_that_nothing_can_reach_is_named_as_broken():
    fields = feeders.radial(1002, buses=12)
    fields["network"]["buses"]["b5"] = {"min_voltage": 1.2, "max_voltage": 1.3}
    (broken,) = central(minga.parse_scenario(fields)).state.broken
    assert (broken.kind, broken.name, broken.side, broken.limit) == ("voltage", "b5", "min", 1.2)
    assert 1 < broken.value < 1.2


@pytest.mark.parametrize(("own", "named"), [({}, "b"), ({"min_voltage": 0.96}, "d")])
def test_an_empty_dead_end_has_a_limit_of_its_own_only_if_that_is_tighter(own, named):
    scenario = two_buses({"r": 1, "x": 1}, {"load": load(0.1)}, base_power=1)
    fields = scenario.model_dump(mode="json", exclude_unset=True)
    network = fields["network"] | {"min_voltage": 0.95}
    network["buses"] |= {"c": {}, "d": own}
    network["lines"] += [{"from": "b", "to": "c", "x": 1}, {"from": "d", "to": "c", "x": 1}]
    state = central(minga.parse_scenario(fields | {"network": network})).state
    assert [limit.name for limit in state.binding] == [named]
