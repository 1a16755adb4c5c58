"""What holds on any grid: balances, bounds, and indifference to units."""

import itertools
from collections import defaultdict

import pytest

from minga.results.model import by_interval
from minga_model.profiles import value_at
from operation.grids import column, random_grid, run, scenario_of
from support.markets import random_devices

HOURS = 0.25


@pytest.fixture(scope="module", params=range(16))
def case(request, tmp_path_factory):
    grid = random_grid(request.param)
    return scenario_of(**grid), run(tmp_path_factory.mktemp("run"), **grid)


def test_energy_balances_as_agreed_as_delivered_and_in_each_account(case):
    _, results = case
    assert len(by_interval(results.delivery)) == 8
    for rows, tolerance in ((results.dispatch, 1e-3), (results.delivery, 1e-9)):
        for own in by_interval(rows).values():
            assert sum(row.power for row in own) == pytest.approx(0, abs=tolerance)
    fed = defaultdict(float)
    for row in results.delivery:
        fed[row.participant] += row.power * HOURS
    for each in results.statements:
        booked = each.sold - each.bought + each.imbalance_energy
        assert booked == pytest.approx(fed[each.participant], abs=1e-9)


def test_money_sums_to_zero_and_the_operator_keeps_only_fees(case):
    scenario, results = case
    items = ("sales", "purchases", "fees", "imbalance", "regulation_earned", "regulation_paid")
    sums = [sum(getattr(each, item) for each in results.statements) for item in items]
    assert [sums[0] + sums[1], sums[2], sums[3], sums[4] + sums[5]] == pytest.approx(
        [0] * 4, abs=1e-9
    )
    for each in results.statements:
        assert each.total == pytest.approx(sum(getattr(each, item) for item in items), abs=1e-9)
    traded = sum(trade.power for trade in results.trades) * HOURS
    assert results.statement("@operator").total == pytest.approx(
        2 * scenario.market.fee * traded, abs=1e-9
    )


def test_charge_stays_in_bounds_and_follows_the_metered_energy(case):
    scenario, results = case
    for owner, name, device in scenario.devices():
        if device.type == "battery":
            soc, way, address = device.soc, device.efficiency**0.5, f"{owner}.{name}"
            for power in column(results.delivery, address):
                soc -= (power / way if power > 0 else power * way) * HOURS / device.capacity
            socs = column(results.delivery, address, "soc")
            assert socs[-1] == pytest.approx(soc, abs=1e-9)
            socs += column(results.dispatch, address, "soc")
            assert device.soc_min <= min(socs) <= max(socs) <= device.soc_max


def test_devices_keep_their_limits_and_ramps(case):
    scenario, results = case
    for row in results.delivery:
        device = scenario.participants[row.participant].devices[row.device]
        assert min(row.unserved, row.spilled, row.curtailed, row.owed) >= 0
        if device.type == "generator":
            assert 0 <= row.power <= device.limits_at(row.interval)[1]
        elif device.type == "load" and device.actual:
            assert row.unserved - row.power == pytest.approx(value_at(device.actual, row.interval))
    steam = scenario.participants["mill"].devices["steam"]
    outputs = [row.power + row.spilled for row in results.dispatch if row.device == "steam"]
    for before, after in itertools.pairwise(outputs):
        assert -steam.ramp_down - 1e-9 <= (after - before) / HOURS <= steam.ramp_up + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_with_true_forecasts_and_nothing_stored_nobody_loses_by_trading(seed, tmp_path):
    devices = {
        name: {
            f"d{index}": device | ({"min": 0} if "min" in device else {})
            for index, device in enumerate(own)
        }
        for name, own in random_devices(seed, count=8).items()
    }
    owners = run(tmp_path, devices).statements[:-1]
    turnover = sum(each.sales for each in owners)
    assert min(each.gain for each in owners) >= -1e-4 * turnover
    assert sum(each.gain for each in owners) > 0


def physical(results, size, money):
    """Every figure in MW, Hz and dollars."""
    powers = ("power", "unserved", "curtailed", "regulation")
    return {
        "powers": [getattr(row, name) / size for row in results.delivery for name in powers],
        "charges": [row.soc or 0 for row in results.delivery],
        "deviations": [row.deviation for row in results.intervals],
        "frequency": [hertz for trace in results.traces for hertz in trace.frequencies],
        "response": [p / size for t in results.traces for own in t.powers.values() for p in own],
        "owed": [3600 * row.owed_to_batteries / money for row in results.studies],
        "money": [(x or 0) / money for row in results.statements for x in (row.total, row.gain)],
    }


@pytest.mark.parametrize("seed", range(4))
def test_kilowatts_and_pesos_give_what_megawatts_and_dollars_do(seed, tmp_path):
    dollars = physical(run(tmp_path, **random_grid(seed, study=True)), 1, 1)
    units = {"power_unit": "kW", "currency": "COP"}
    pesos = run(tmp_path, **random_grid(seed, 1000, 4100, study=True), **units)
    assert max(dollars["frequency"]) > 60.03
    for name, figures in physical(pesos, 1000, 4100).items():
        assert figures == pytest.approx(dollars[name], abs=1e-3), name
