"""The network's step, and the linear model."""

from dataclasses import replace

import numpy as np
import pytest

import minga
from minga_dispatch.wires.linear import linearise
from minga_dispatch.wires.model import Reactive, Wires, reactive_of
from minga_dispatch.wires.response import BREACH_PRICE
from minga_dispatch.wires.step import Terms, network_step
from support import feeders
from support.wire_yardsticks import central, market_case

CASES = {
    "three-bus dc": lambda: (feeders.three_bus("dc"), 0),
    "ieee14": lambda: (feeders.ieee14(), 0),
    "evening": lambda: (feeders.radial(1002, buses=12), 0),
    "noon": lambda: (feeders.radial(1002, buses=12), 1),
}


class AtRest:
    """The terms at which a negotiation of the case ends."""

    def __init__(self, fields, interval=0):
        scenario = minga.parse_scenario(fields)
        self.case, best = market_case(scenario, interval), central(scenario, interval)
        self.wires, self.state = Wires.of(self.case, scenario.market.network), best.state
        self.step, state = network_step(self.wires), best.state
        self.terms = Terms(
            value=state.power,
            charge=state.loss_charges + state.congestion_charges,
            gain=np.full(len(state.power), state.energy / abs(state.power).max()),
            reactive=reactive_of(self.case, best.power),
            loss_price=lambda losses: state.energy * (0.5 + 0.5 * losses / (state.losses or 1)),
            price_cap=100 * state.energy,
        )


@pytest.fixture(scope="module", params=CASES)
def rest(request):
    return AtRest(*CASES[request.param]())


def test_the_central_optimum_is_a_fixed_point(rest):
    found = rest.step.solve(rest.terms, rest.step.solve(rest.terms))
    assert found.power == pytest.approx(rest.state.power, abs=1e-5 * abs(found.power).max())
    assert found.losses == pytest.approx(rest.state.power.sum(), abs=1e-4)
    assert found.state.congestion_prices == pytest.approx(rest.state.congestion_prices, abs=1e-5)
    assert [it.name for it in found.state.binding] == [it.name for it in rest.state.binding]


def test_the_same_terms_give_the_same_bits_whatever_came_between(rest):
    first = rest.step.solve(rest.terms)
    moved = rest.terms._replace(value=1.01 * rest.terms.value)
    once = rest.step.solve(moved, first)
    rest.step.solve(rest.terms._replace(value=-3 * rest.terms.value), once)
    assert rest.step.solve(moved, first).power.tolist() == once.power.tolist()
    assert once.answer.iterations < first.answer.iterations


@pytest.mark.parametrize(
    ("value", "charge", "gain", "price"),
    [(1e3, 1, 1, 1), (-50, 1e3, 1e-6, 1), (1, 1, 1e6, 1), (0, 0, 1e-3, -50), (0, 0, 1, 0)],
)
def test_wild_terms_give_powers_that_the_wires_carry(rest, value, charge, gain, price):
    own = rest.terms
    wild = own._replace(value=value * own.value, charge=charge * own.charge, gain=gain * own.gain)
    wild = wild._replace(
        loss_price=lambda _: price * rest.state.energy, price_cap=1e6 * own.price_cap
    )
    found = rest.step.solve(wild, rest.step.solve(own))
    assert found.is_solved
    assert np.nanmax(found.state.loading) < 1 + 1e-6
    assert rest.step.solve(own, found).losses == pytest.approx(rest.state.losses, rel=0.02)


@pytest.mark.parametrize("number", [np.nan, 1e300])
def test_terms_that_are_no_numbers_do_not_raise(number):
    rest = AtRest(feeders.three_bus())
    wild = np.full(3, number)
    found = rest.step.solve(Terms(wild, wild, [1, 0, 1], Reactive(wild, wild), lambda _: number, 1))
    assert np.isfinite([*found.power, found.losses, *found.state.prices]).all()


def test_a_limit_that_fixed_participants_break_gives_way_at_a_finite_price():
    rest = AtRest(feeders.three_bus("dc"))
    terms = rest.terms._replace(value=[250, 0, -250], gain=[1, np.inf, np.inf])
    found = rest.step.solve(terms, rest.step.solve(terms))
    (broken,) = found.state.broken
    assert (broken.name, broken.value) == ("b1–b3", pytest.approx(250 * 2 / 3))
    assert found.power[1:].tolist() == [0, -250]
    assert found.state.congestion_charges[2] == pytest.approx(BREACH_PRICE * terms.price_cap)
    mended = rest.step.solve(rest.terms, rest.step.solve(rest.terms, found))
    assert mended.power == pytest.approx(rest.state.power)
    assert not mended.state.broken


def test_a_second_slack_bus_keeps_its_balance():
    fields = feeders.three_bus()
    fields["network"]["buses"]["b2"]["slack"] = True
    del fields["network"]["lines"][1]["max_power"]
    rest = AtRest(fields)
    assert rest.state.power[0] == pytest.approx(rest.state.power[1])
    found = rest.step.solve(rest.terms, rest.step.solve(rest.terms))
    assert found.power == pytest.approx(rest.state.power, rel=1e-5)
    model = linearise(rest.wires, rest.state.power + np.array([0, 2, 0]), rest.terms.reactive)
    excess = [
        it for it, row in zip(model.excess[0], model.rows, strict=True) if row.kind == "power"
    ]
    assert excess == pytest.approx([0.01, -0.01])


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_network_of_one_bus_charges_nothing(model):
    case = market_case(minga.parse_scenario(feeders.three_bus()))
    alone = replace(case, buses=case.buses[:1], branches=())
    wires = Wires.connect(alone, model, {"g": "b1", "l": "b1"}, ["g"])
    nothing = Reactive(np.zeros(2), np.zeros(2))
    found = network_step(wires).solve(Terms([5, -5], [1, 0], [2, 2], nothing, lambda _: 3, 60))
    assert [*found.power, found.losses] == pytest.approx([4.5, -5, 0])
    assert found.state.prices == pytest.approx([3])
    assert linearise(wires, found.power, nothing).solved.all()


def test_the_linear_model_is_the_power_flow_and_its_derivative(rest):
    power, state = rest.state.power, rest.state
    nudge = 1e-5 * abs(power).max() * np.cos(np.arange(len(power)))
    model = linearise(rest.wires, [power, power + nudge, power - nudge], rest.terms.reactive)
    assert model.losses[0] == pytest.approx(state.losses, abs=1e-6)
    assert model.loading[0] == pytest.approx(state.loading, abs=1e-6, nan_ok=True)
    assert -state.energy * model.loss_factors[0] == pytest.approx(state.loss_charges, abs=1e-7)
    at_limit = np.flatnonzero(model.excess[0] > -1e-6)
    assert [model.rows[at].name for at in at_limit] == [it.name for it in state.binding]
    for values, factors in (
        (model.losses, model.loss_factors[0]),
        (model.voltage, model.voltage_factors[0]),
        (model.excess[:, at_limit], model.factors[0, at_limit]),
    ):
        assert (values[1] - values[2]) / 2 == pytest.approx(factors @ nudge, rel=1e-3, abs=1e-10)
    bend = (model.loss_factors[1] - model.loss_factors[2]) @ nudge / 2
    assert nudge @ model.loss_curvature[0] @ nudge == pytest.approx(bend, rel=0.25, abs=1e-15)


def test_the_linear_model_holds_a_line_whose_flow_reverses():
    rest = AtRest(feeders.three_bus())
    model = linearise(rest.wires, np.zeros(3), rest.terms.reactive)
    is_flow = [row.kind == "flow" for row in model.rows]
    for sign in (1, -1):
        rows = model.excess[0] + model.factors[0] @ (sign * np.array([0, 0, 315]))
        assert rows[is_flow].max() == pytest.approx(0.5, abs=0.02)


def test_a_step_past_collapse_is_marked_and_still_points_the_way_back():
    rest = AtRest(*CASES["evening"]())
    model = linearise(rest.wires, [30 * rest.state.power, rest.state.power], rest.terms.reactive)
    assert model.solved.tolist() == [False, True]
    assert model.voltage[0].min() < 0.5
    assert np.isfinite(model.factors).all()
