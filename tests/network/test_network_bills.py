"""What the ledger bills under `market.network`, and what the results then say."""

import csv
import json
from dataclasses import replace

import pytest
from pytest import approx  # noqa: PT013

import minga
from contract.stored import SETS, copy, query
from minga.record.ledger import Ledger
from minga.report.nodal_prices import nodal_price_section
from minga.results.summary import run_summary
from minga_broker.core import NETWORK, OPERATOR, PLANT
from minga_broker.messages.records import (
    Costs,
    DeviceCosts,
    DevicePlan,
    DeviceReading,
    Metered,
    Planned,
    Withdrawn,
)
from network.billed import (
    LIMIT,
    MILLS,
    TOWNS,
    charge_verdict,
    journals,
    mills,
    network_info,
    networks,
    towns,
    without_network,
)
from results.journals import add, held, recorded, village

LIVE = network_info(live=True)


def totals(results):
    """Of the mill, the town, the network and the operator, which must add up to 0."""
    assert [it.participant for it in results.statements] == ["mill", "town", NETWORK, OPERATOR]
    assert sum(it.total for it in results.statements) == approx(0, abs=1e-9)
    return approx([it.total for it in results.statements], abs=1e-9)


def meters(mill, town, owed=0.0):
    unit = DeviceReading("unit", mill, regulation=mill - 11, owed=owed)
    return [Metered("j", 0, 0, 0.0, {"mill": [unit], "town": [DeviceReading("load", town)]})]


def told(results):
    return " ".join(results.warnings)


def table(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def test_a_price_has_three_parts_and_the_network_keeps_a_surplus(tmp_path):
    kept = journals()
    kept["town"].append(charge_verdict(NETWORK))
    results = recorded(tmp_path, network_info(), kept)
    assert totals(results) == [110, -160, 50, 0]
    town, network = results.statement("town"), results.statement(NETWORK)
    assert (town.purchases, town.network_losses, town.network_congestion) == (-100, -20, -40)
    assert (network.purchases, network.network_losses, network.network_congestion) == (-10, 20, 40)
    assert (town.unconfirmed, network.gain) == (-100, None)
    assert results.prices[1] == minga.NodalPrice(0, "town", "b", -10, 16, 10, 2, 4)
    assert results.charges[1] == minga.NetworkCharge(0, "town", -10, 6, 2, 4, -60, "confirmed")
    assert [it.status for it in results.trades] == ["unconfirmed"] * 2
    assert results.network == (minga.NetworkInterval(0, 1, 0.95, "b", 1, "a", 1, "a–b", 1),)
    assert results.wires(0) == (results.buses, results.lines)
    assert results.buses[1] == minga.BusState(0, "b", 0.95, 0.9, 1.1, -10, 16, 10, 2, 4)
    assert results.lines == (minga.LineState(0, "a–b", "a", "b", 11, 1),)
    assert [(it.name, it.shadow_price, it.holds_back) for it in results.limits] == [
        ("a–b", 3.5, ())
    ]
    (prices,) = (it for it in run_summary(results).tables if it.title == "Prices by place")
    assert [float(it.cells[1]) for it in prices.columns[2:]] == [10, 2, 4, 16]


def test_the_terminal_and_the_report_give_one_mean_price_without_kept_intervals(tmp_path):
    later = without_network(1)
    kept = {name: [*own, *later.get(name, ())] for name, own in journals().items()}
    results = recorded(tmp_path, network_info(), kept)
    (terminal,) = (it for it in run_summary(results).tables if it.title == "Prices by place")
    _, reported = nodal_price_section(results, 0).rows[0].items
    for shown in (terminal, reported):
        town = shown.columns[0].cells.index("town")
        assert [float(it.cells[town]) for it in shown.columns[2:]] == [10, 2, 4, 16]


def test_the_files_have_the_network_only_if_the_run_has(tmp_path):
    recorded(tmp_path / "with", network_info(), journals())
    village(tmp_path / "without")
    wired, plain = (minga.write_results(tmp_path / it).directory for it in ("with", "without"))
    columns = [*table(plain / "statements.csv")[0]]
    assert [*table(wired / "statements.csv")[0]] == [
        *columns,
        "network_losses",
        "network_congestion",
    ]
    assert not [*plain.glob("network-*")]
    assert "network" not in json.loads((plain / "summary.json").read_bytes())
    sizes = {it.stem[8:]: len(table(it)) for it in wired.glob("network-*")}
    assert sizes == {"prices": 2, "charges": 2, "buses": 2, "lines": 1, "limits": 1, "intervals": 1}
    summary = json.loads((wired / "summary.json").read_bytes())
    assert (summary["participants"], summary["undisclosed"]) == (2, ["mill", "town"])
    assert (summary["network"]["losses"], summary["network"]["surplus"]) == (1, 50)
    assert summary["energy"]["served"] + 1 == sum(summary["sources"].values())
    assert "a surplus of 50" in (wired / "report.html").read_text("utf-8")


def test_the_network_pays_the_fee_on_its_losses_and_a_charge_pays_none(tmp_path):
    assert totals(recorded(tmp_path, network_info(), journals(fee=1.0))) == [99, -170, 49, 22]


@pytest.mark.parametrize("edit", [{"charge": 600.0}, {"power": -1.0}, {"power": 10.0}], ids=str)
def test_a_charge_that_differs_is_disputed_and_the_trades_stand(tmp_path, edit):
    own = networks()
    own.wires.terms["town"] = forged = replace(TOWNS, **edit)
    results = recorded(tmp_path, LIVE, journals() | {NETWORK: [own, charge_verdict("town")]})
    charge = results.charges[1]
    assert (charge.status, charge.amount, charge.own_power, charge.own_price) == (
        "disputed",
        0,
        -10,
        6,
    )
    assert (charge.network_power, charge.network_price) == (forged.power, forged.charge)
    assert totals(results) == [110, -100, -10, 0]
    assert results.statement("town").disputed == -60
    assert "Disputed: town and @network hold different records" in told(results)
    with Ledger(results.ledger, LIVE) as ledger:
        assert (ledger.unbilled["town", "disputed"], ledger.unbilled["mill", "disputed"]) == (1, 0)


def test_a_charge_of_one_side_alone_is_rejected(tmp_path):
    town = replace(towns(), network=None)
    results = recorded(tmp_path, network_info(), journals() | {"town": [town]})
    assert [it.status for it in results.charges] == ["unconfirmed", "rejected"]
    assert totals(results) == [110, -100, -10, 0]
    assert "Rejected: town has no record of a charge by @network in interval 0" in told(results)
    page = minga.write_results(tmp_path).report.read_text("utf-8")
    assert "Only one side has a record of 1 network charge." in page


def test_a_void_charge_leaves_the_same_pairs_trade(tmp_path):
    kept = journals()
    kept["mill"].append(charge_verdict(NETWORK, "void"))
    results = recorded(tmp_path, network_info(), kept)
    assert (results.charges[0].status, results.trades[1].status) == ("void", "unconfirmed")


def test_losses_whose_purchase_is_disputed_are_paid_as_imbalance(tmp_path):
    kept = journals()
    kept[NETWORK][0].contracts[0].price = 1.0
    results = recorded(tmp_path, network_info(), kept)
    assert totals(results) == [110, -160, 50, 0]
    assert results.statement(NETWORK).imbalance == approx(-10)


def test_meters_that_read_what_was_agreed_leave_no_imbalance(tmp_path):
    results = recorded(tmp_path, network_info(), journals() | {PLANT: meters(11, -10)})
    assert [it.imbalance for it in results.statements] == [0, 0, 0, 0]


def test_a_forecast_error_is_settled_at_the_price_of_its_bus(tmp_path):
    results = recorded(tmp_path, network_info(), journals() | {PLANT: meters(13, -12, owed=3.0)})
    assert [it.imbalance for it in results.statements] == [20, -32, 12, 0]
    assert totals(results) == [133, -195, 62, 0]


def test_in_a_blackout_all_is_paid_back(tmp_path):
    assert totals(recorded(tmp_path, network_info(), journals() | {PLANT: meters(0, 0)})) == [0] * 4


def test_an_unbilled_trade_does_not_pay_the_charge_twice(tmp_path):
    kept = journals() | {PLANT: meters(11, -10)}
    kept["town"][0].contracts[0].price = 1.0
    assert totals(recorded(tmp_path, network_info(), kept)) == [110, -160, 50, 0]


@pytest.mark.parametrize("plant", [[], meters(11, -10)], ids=["set-points", "meters"])
def test_an_absent_network_charges_nothing_and_pays_for_its_losses(tmp_path, plant):
    results = recorded(tmp_path, network_info(), without_network() | {PLANT: plant})
    assert totals(results) == [110, -100, -10, 0]
    assert (results.charges, results.wires(0), results.failures) == ((), ((), ()), ())
    assert results.intervals[0].absent == (NETWORK,)
    assert results.prices[1] == minga.NodalPrice(0, "town", None, -10, 10, 10, 0, 0, kept=True)
    assert "@network was absent in interval 0. Participants kept within" in told(results)


def test_a_network_that_never_agreed_leaves_the_limits_unchecked(tmp_path):
    results = recorded(tmp_path, network_info(), without_network(agreed=False))
    assert "limits may have been broken" in told(results)


def test_demand_beyond_the_last_agreement_says_so(tmp_path):
    results = recorded(tmp_path, network_info(), without_network(unserved=2.0))
    assert "because it was beyond what @network had last agreed" in told(results)
    assert "near the cap" not in told(results)


def test_a_held_interval_is_all_imbalance_at_the_last_price(tmp_path):
    kept = journals()
    kept["mill"].append(held(1, devices={"unit": 11.0}, network=MILLS.carried_on()))
    kept["town"].append(held(1, devices={"load": -10.0}, network=TOWNS.carried_on()))
    kept[NETWORK].append(held(1))
    results = recorded(tmp_path, network_info(intervals=2), kept)
    assert totals(results) == [220, -260, 40, 0]
    parts = [minga.read_results(tmp_path, start=it, end=it + 1) for it in (0, 1)]
    assert [totals(it) for it in parts] == [[110, -160, 50, 0], [110, -100, -10, 0]]
    assert [(len(it.buses), len(it.limits)) for it in parts] == [(2, 1), (0, 0)]


def test_make_whole_counts_the_charge_as_part_of_what_a_unit_earned(tmp_path):
    mill = replace(MILLS, charge=-3.0, congestion=-3.0)
    costs = Costs("j", 0, 0, 100.0, 0.0, 0.0, [], [DeviceCosts("unit", 100.0)])
    kept = journals() | {"mill": [mills(terms=mill), costs], NETWORK: [networks(mill=mill)]}
    results = recorded(tmp_path, network_info(make_whole=True), kept)
    assert totals(results) == [100, -183, 83, 0]
    own = results.statement("mill")
    assert (own.make_whole_earned, own.cash, own.gain) == approx((23, 0, 0))


def test_each_revisions_charge_stands_for_its_share(tmp_path):
    mill, town = replace(MILLS, power=5.5), replace(TOWNS, power=-5.0, charge=1.0, losses=1.0)
    kept, again = journals(), {"revision": 1, "since": 0.25}
    kept["mill"].append(mills(0, mill, 0.5, **again))
    kept["town"].append(towns(0, town, **again))
    kept[NETWORK].append(networks(0, mill, town, binding=(), **again))
    results = recorded(tmp_path, LIVE, kept)
    own = [(it.revision, it.share, it.amount) for it in results.charges if it.participant == "town"]
    assert own == [(0, 0.25, -15), (1, 0.75, -3.75)]
    assert totals(results) == [68.75, -81.25, 12.5, 0]
    assert (results.network[0].losses, results.limits, results.prices[1].price) == (0.625, (), 11)


def test_a_withdrawal_takes_the_charges_and_the_wires_along(tmp_path):
    kept = journals(5)
    for own in kept.values():
        own.append(Withdrawn("j", 0, 5, None, "The clock was wrong."))
    results = recorded(tmp_path, LIVE, kept)
    assert (results.charges, results.prices, results.network) == ((), (), ())
    rows = query(results.ledger, "SELECT content FROM withdrawn ORDER BY participant")
    assert [len(json.loads(it)["charges"]) for (it,) in rows] == [2, 1, 1]
    assert totals(recorded(tmp_path, LIVE, journals(5))) == [110, -160, 50, 0]


def test_records_made_ahead_of_their_time_are_not_billed(tmp_path):
    recorded(tmp_path, LIVE, journals(5))
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        ledger.set_horizon(5)
    results = minga.read_results(tmp_path)
    assert (results.charges, results.prices, results.network) == ((), (), ())


def test_a_ledger_of_version_3_with_such_marks_is_read_as_it_is(tmp_path):
    folder = copy(SETS[2] / "deployed" / "recorder" / "results", tmp_path)
    numbers = [it.interval for it in minga.read_results(folder).intervals]
    marks = f"SELECT interval, participant FROM outcomes WHERE interval = {numbers.pop()}"
    query(folder / "ledger.sqlite", f"INSERT INTO ahead {marks}")
    assert [it.interval for it in minga.read_results(folder).intervals] == numbers
    assert query(folder / "ledger.sqlite", "PRAGMA user_version") == [(3,)]


def test_a_live_grid_may_take_up_the_network_and_drop_it(tmp_path):
    plain = network_info(live=True, network=None, participants={"mill": {}, "town": {}})
    for interval, info in enumerate((plain, LIVE, plain)):
        alone = without_network(interval, agreed=False)
        for (it,) in alone.values():
            it.outcome, it.absent, it.devices = "cleared", (), []
        results = recorded(tmp_path, info, journals(interval) if info.network else alone)
    assert [it.outcome for it in results.intervals] == ["cleared"] * 3
    assert totals(results) == [310, -360, 50, 0]


@pytest.mark.parametrize(("source", "entry"), [("town", networks), (NETWORK, towns)])
def test_nobody_speaks_for_the_other_end(tmp_path, source, entry):
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        add(ledger, source, entry())
    results = minga.read_results(tmp_path)
    assert (results.intervals, [it.source for it in results.gaps]) == ((), [source])


def test_damaged_wires_are_an_error_with_a_remedy(tmp_path):
    results = recorded(tmp_path, LIVE, journals())
    query(results.ledger, "UPDATE wires SET buses = x'00'")
    with pytest.raises(minga.InputError, match=r"wires in the ledger is damaged\. Restore"):
        results.wires(0)


@pytest.mark.parametrize("slack", ["mill", "town"])
def test_unserved_demand_names_its_limit_wherever_the_slack_is(tmp_path, slack):
    mill, town, limit = MILLS, TOWNS, LIMIT
    if slack == "town":
        mill = replace(MILLS, charge=-6.0, losses=-2.0)
        town, limit = replace(TOWNS, charge=0.0, losses=0.0), replace(LIMIT, raises={"mill": -4.0})
    other = replace(LIMIT, name="the highest voltage of bus a", raises={"town": 0.001})
    plan = Planned("j", 0, 0, (), None, 9, 1, 10, [10], [0], [0], [], ["energy"])
    kept = {
        "mill": [mills(0, mill), plan],
        "town": [
            towns(0, town, unserved=2.0),
            replace(plan, prices=[900], devices=[DevicePlan("load", [-10], [0], [0])]),
        ],
        NETWORK: [networks(0, mill, town, (other, limit))],
    }
    results = recorded(tmp_path, network_info(), kept)
    assert [it.holds_back for it in results.limits] == [(), ("town",)]
    text = told(results)
    assert "2.00 MWh of the demand of town in interval 0, because of the limit of line a–b" in text
    assert "could not bring enough energy past the limit of line a–b (11 MVA)" in text
    assert "generation" not in text
    (figure,) = (it for it in run_summary(results).key_figures if it.title == "Unserved demand")
    assert "the limit of line a–b" in figure.context


def test_demand_that_is_shed_with_no_trade_names_no_price(tmp_path):
    town = replace(towns(unserved=2.0), price=None)
    text = told(recorded(tmp_path, network_info(), journals() | {"town": [town]}))
    assert "because of the limit of line a–b (11 MVA). Reinforce" in text


def test_a_shortage_of_the_whole_grid_is_not_blamed_on_a_limit(tmp_path):
    town, limit = replace(TOWNS, charge=2.01), replace(LIMIT, raises={"town": 0.01})
    kept = {"town": [towns(0, town, unserved=2.0)], NETWORK: [networks(town=town, binding=[limit])]}
    text = told(recorded(tmp_path, network_info(), journals() | kept))
    assert "Demand was shed in interval 0, so the price rose to near the cap" in text
    assert "a–b" not in text


def test_a_limit_that_nothing_could_keep_says_so(tmp_path):
    own = networks(binding=[replace(LIMIT, is_broken=True)])
    results = recorded(tmp_path, network_info(), journals() | {NETWORK: [own]})
    assert "No dispatch could keep the limit of line a–b" in told(results)
