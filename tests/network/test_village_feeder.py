"""The bundled village, whose sun and evening peak both meet a limit of its feeder."""

import numpy as np
import pytest

import minga
from support.wire_yardsticks import pandapower_flow, worst_breach

NOON, PEAK = 11, 19


@pytest.fixture(scope="module")
def village():
    return minga.load_scenario("village-feeder")


@pytest.fixture(scope="module")
def plan(village):
    return minga.solve_commitment(village)


def confirmed(village, powers, hours):
    """The highest voltage and the crossing's current in pandapower, which finds nothing broken."""
    found = {}
    for hour in hours:
        net = pandapower_flow(village, [it[hour] for it in powers], hour)
        assert worst_breach(net) < 1e-3, hour
        assert abs(net.res_ext_grid.p_mw.sum()) < 5e-5, hour  # the losses are covered, to 50 W
        found[hour] = net.res_bus.vm_pu.max(), 1000 * net.res_line.i_ka[4]
    return found


def test_on_one_bus_the_sun_would_break_the_voltage_limit(village):
    market = village.market.model_copy(update={"network": None})
    blind = minga.solve_commitment(village.model_copy(update={"market": market}))
    powers = [it.power[NOON] for it in blind.devices.values()]
    assert pandapower_flow(village, powers, NOON).res_bus.vm_pu.max() > 1.075


def test_pandapower_confirms_the_central_plan(village, plan):
    found = confirmed(village, [it.power for it in plan.devices.values()], (3, NOON, PEAK))
    assert found[NOON][0] == pytest.approx(1.06, abs=1e-5)
    assert found[PEAK][1] == pytest.approx(55, rel=1e-4)


def test_the_day_runs_within_the_limits_and_near_the_central_plan(village, plan, tmp_path):
    results = minga.run(village, tmp_path, in_process=True, plan_time_limit="off")
    assert {it.outcome for it in results.intervals} == {"cleared"}
    powers = {f"{owner}.{name}": [] for owner, name, _ in village.devices()}
    for row in results.dispatch:
        powers[f"{row.participant}.{row.device}"].append(row.power)
    found = confirmed(village, list(powers.values()), (8, NOON, 14, PEAK))
    assert found[NOON][0] == pytest.approx(1.06, abs=1e-3)
    assert np.sum(powers["clinic.battery"][:PEAK]) < 0 < powers["clinic.battery"][PEAK]

    run, following = results.alternatives.run, results.alternatives.load_following
    assert run.beyond_limits == 0  # in any hour, by the audit's power flows
    assert run.unserved == pytest.approx(0, abs=0.01)
    assert run.cost == pytest.approx(plan.cost, rel=0.02)
    assert run.losses == pytest.approx(sum(plan.network.losses), rel=0.02)
    assert following.unserved > 10  # it has no charge left for the peak
    assert "leave out the unserved demand of load following (2" in results.report.read_text("utf-8")
