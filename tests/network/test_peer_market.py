"""The interval market with the network as a peer, against figures worked out by hand."""

import pytest

import minga
from minga.scenario.checks import wired_market
from minga_agent.trading.trader import Trader
from minga_broker.core import NETWORK
from minga_broker.messages.market import Hello, NetworkHello, Offer
from network.peer_grid import clear, powers, valley
from support.markets import generator, load

AT_THE_LIMIT = {"head": 100, "mill": -40, "genset": 40, "town": -100}
CHAIN = [["mill", "head"], ["head", "town"], ["town", "genset"]]


@pytest.mark.parametrize(
    "market", [{}, {"graph": {"mesh": 2}}, {"graph": CHAIN, "pass_on": True}, {"fee": 0.01}]
)
def test_the_dear_unit_relieves_the_line_on_any_graph(market):
    (outcomes,) = clear(valley(**market))
    assert powers(outcomes) == pytest.approx(AT_THE_LIMIT, abs=0.05)
    assert outcomes["head"].price == pytest.approx(0.17, rel=1e-3)
    assert outcomes["genset"].price == pytest.approx(0.34, rel=1e-3)


def test_a_preference_picks_the_seller_and_the_line_still_holds():
    fields = valley("ac")
    fields["participants"]["town"]["preferences"] = {"head": 0.02}
    (outcomes,) = clear(fields)
    assert outcomes[NETWORK].wires.lines["a–b"].loading == pytest.approx(1, abs=1e-3)
    bought = {it.peer: -it.power for it in outcomes["town"].contracts}
    assert bought["genset"] == pytest.approx(powers(outcomes)["genset"], abs=0.05)


@pytest.mark.parametrize(("model", "slack"), [("dc", "a"), ("dc", "b"), ("ac", "a"), ("ac", "b")])
def test_only_load_behind_the_line_is_shed_and_the_next_interval_recovers(model, slack):
    short, easy = clear(valley(model, town=[100, 50], genset=10, slack=slack))
    assert short["town"].devices[0].unserved == pytest.approx(30, abs=0.05 if model == "dc" else 1)
    assert not short["mill"].devices[0].unserved
    assert short["mill"].price == pytest.approx(0.17, rel=2e-3)
    assert short["town"].price == pytest.approx(6.2 * 0.93, rel=2e-3)
    (limit,) = short[NETWORK].wires.binding
    assert (limit.element, limit.holds_back) == ("a–b", ["town"])
    assert not easy[NETWORK].wires.binding
    assert easy["town"].price == pytest.approx(0.168, rel=0.03)


def test_a_surplus_behind_the_line_is_spilled_at_the_floor():
    fields = valley(town=10, price_floor=0)
    fields["participants"]["genset"]["devices"]["d"] |= {"min": 80}
    fields["participants"]["mill"]["devices"]["d"] = load(100)
    (outcomes,) = clear(fields)
    assert outcomes["genset"].devices[0].spilled == pytest.approx(10, abs=0.05)
    assert outcomes["genset"].price == pytest.approx(0, abs=1e-3)
    assert outcomes["mill"].price == pytest.approx(0.158, rel=1e-3)


def test_a_price_that_nothing_pins_is_ordinary_while_no_limit_binds():
    fields = valley(town=[200, 20])
    fields["participants"]["head"]["devices"]["d"] = generator(60, 0.3, 0)
    del fields["participants"]["genset"]
    _, exact = clear(fields)
    assert 0.3 <= exact["town"].price <= 0.36


def test_the_network_is_told_no_magnitude_and_no_span(monkeypatch):
    heard, receive = [], Trader.receive

    def listening(self, sender, message, now):
        heard.extend([message] * (self.name == NETWORK))
        return receive(self, sender, message, now)

    monkeypatch.setattr(Trader, "receive", listening)
    clear(valley("ac"))
    hellos = [it for it in heard if isinstance(it, Hello)]
    assert {(type(it), it.size, it.price) for it in hellos} == {(NetworkHello, None, None)}
    assert {it.span for it in heard if isinstance(it, Offer)} == {None}


def with_fixed_power_factors(fields):
    fields["network"]["devices"] = {it: {"power_factor": 1} for it in ("head.d", "genset.d")}


def without_sources(fields):
    for name in ("head", "genset"):
        del fields["participants"][name]
    fields["market"]["price_cap"] = 5


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda it: it["market"].update(mechanism="spot"), "Set market.mechanism: p2p"),
        (lambda it: it["market"].update(method="relaxed"), "has no network"),
        (lambda it: it.pop("network"), "no section network to negotiate over"),
        (
            lambda it: it.update(
                network={"base_power": 1, "loss_formula": {"devices": ["head.d"], "b": [[0.1]]}}
            ),
            "no buses to price",
        ),
        (lambda it: it["network"].update(lines=[]), "no line leads from the bus"),
        (without_sources, "no source sets the network's voltage"),
        (with_fixed_power_factors, "no fixed reactive power"),
        (lambda it: it["participants"]["town"].update(terminals={"d": {}}), "network.devices"),
    ],
)
def test_what_cannot_work_is_refused_with_a_remedy(spoil, says):
    spoil(fields := valley())
    with pytest.raises(minga.ScenarioError, match=says):
        minga.parse_scenario(fields)


def test_an_inverter_with_reactive_limits_may_set_the_voltage_as_in_a_power_flow():
    fields = valley("ac", town=10, price_cap=5)
    fields["network"]["buses"]["a"] = {}
    fields["network"]["devices"] = {"head.d": {"max_reactive": 50}}
    fields["participants"]["head"]["devices"]["d"] = {"type": "pv", "rating": 80, "available": 80}
    del fields["participants"]["genset"]
    (outcomes,) = clear(fields)
    assert {it.outcome for it in outcomes.values()} == {"cleared"}
    assert powers(outcomes)["town"] == pytest.approx(-10, abs=1e-3)


def test_a_missing_solver_is_named(monkeypatch):
    monkeypatch.setattr(wired_market, "has_extra", lambda _: False)
    with pytest.raises(minga.ScenarioError, match="needs the extra `dispatch`"):
        minga.parse_scenario(valley())


def test_forecast_errors_are_metered_and_the_money_adds_up(tmp_path):
    fields = valley("ac", town=[100, 90], interval="1h")
    fields["participants"]["town"]["devices"]["d"]["actual"] = [104, 88]
    results = minga.run(minga.parse_scenario(fields), out=tmp_path, in_process=True)
    totals = {row.participant: row.total for row in results.statements}
    assert totals[NETWORK] > 0
    assert sum(totals.values()) == pytest.approx(0, abs=1e-9)
    assert results.delivery
