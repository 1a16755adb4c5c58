"""Load following and diesel only under `market.network`, against an independent power flow."""

import numpy as np
import pytest
from scipy.optimize import brentq

import minga
from support import lanes
from support.islands import island
from support.lanes import GENSET, HOMES, PANELS, SHOPS, STANDBY, SUN, lane, sweep


def over_rating(homes, fed):
    return sweep(SHOPS[3], homes, fed)[1] - lanes.RATING


def test_diesel_only_pays_for_the_losses_and_sheds_what_the_line_cannot_carry():
    found = minga.simulate_baselines(lane()).diesel_only
    homes = [*HOMES[:3], brentq(over_rating, 0, 50, args=(0,))]
    given = sweep(SHOPS, homes, 0)[0].sum()
    assert found.unserved == pytest.approx(HOMES[3] - homes[3], abs=2e-3)
    assert found.cost == pytest.approx(0.3 * given, rel=2e-5)
    assert found.losses == pytest.approx(given - sum(SHOPS) - sum(homes), abs=2e-3)
    assert found.beyond_limits == 0


def test_pv_is_curtailed_to_the_voltage_limit_and_a_generator_starts_behind_the_bottleneck():
    found = minga.simulate_baselines(lane({"panels": PANELS, "standby": STANDBY})).load_following
    noon = brentq(lambda fed: sweep(SHOPS[1], HOMES[1], fed)[2] - lanes.HIGHEST, 0, 60)
    standby = brentq(lambda fed: over_rating(HOMES[3], fed), 0, 25)
    given = sweep(SHOPS, HOMES, np.array([0, noon, SUN[2], standby]))[0].sum()
    assert found.curtailed == pytest.approx(SUN[1] - noon, abs=2e-3)
    assert (found.unserved, found.starts) == (0, 1)
    assert found.cost == pytest.approx(0.3 * given + 0.5 * standby + 2, rel=2e-5)


def test_a_battery_takes_the_sun_that_the_limit_would_curtail_but_keeps_none_for_the_peak():
    stored, bare = (minga.simulate_baselines(lane(end)) for end in (None, {"panels": PANELS}))
    assert bare.load_following.curtailed - stored.load_following.curtailed == pytest.approx(8, 1e-3)
    assert stored.load_following.unserved == pytest.approx(stored.diesel_only.unserved, abs=2e-3)


def test_a_generator_that_cannot_cover_the_losses_too_leaves_demand_unserved():
    found = minga.simulate_baselines(lane({}, {"genset": GENSET | {"max": 40}})).diesel_only
    assert found.cost == pytest.approx(0.3 * 4 * 40)
    assert found.unserved == pytest.approx(sum(SHOPS) + sum(HOMES) + found.losses - 160, abs=5e-3)


def test_a_limit_that_shedding_cannot_keep_is_counted():
    found = minga.simulate_baselines(lane({}, network={"min_voltage": 1.01})).load_following
    assert found.beyond_limits == 4


def test_wires_with_no_losses_and_no_limits_change_nothing():
    fields = island(3, steps=6)
    bare = minga.simulate_baselines(minga.parse_scenario(fields)).load_following
    lines = [{"from": "a", "to": "b", "x": 0.01}]
    fields["network"] = {"base_power": 1000, "buses": {"a": {}, "b": {}}, "lines": lines}
    fields["market"]["network"] = "dc"
    for place, member in enumerate(fields["participants"].values()):
        member["bus"] = "ab"[place % 2]
    wired = minga.simulate_baselines(minga.parse_scenario(fields)).load_following
    assert (wired.cost, wired.starts) == (pytest.approx(bare.cost), bare.starts)
    assert (bare.losses, wired.losses) == (None, pytest.approx(0, abs=1e-9))
