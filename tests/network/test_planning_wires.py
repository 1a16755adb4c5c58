"""Plans that the wires can carry, against figures worked out by hand."""

import random

import numpy as np
import pytest
from scipy.optimize import nnls

from minga.network.planning.projection import relief
from minga_agent.lookahead.method.terms import pack, wires_in
from minga_broker.core import NETWORK
from minga_broker.messages.plan_terms import WireQuery
from minga_broker.messages.planning import PlanOffer
from network.bottlenecks import BATTERY, DIESEL, hamlet
from network.plan_harness import Planning, powers_in


def planned(scenario):
    answers = Planning(scenario).plan()
    return powers_in(answers), {name: it.plan for name, it in answers.items()}


def test_a_battery_behind_the_line_charges_ahead_and_its_price_is_that_of_stored_energy():
    powers, plans = planned(hamlet({"bank": BATTERY}))
    assert powers["backup.bank"][2] == pytest.approx(15, abs=0.02)
    assert powers["backup.bank"][:2].sum() == pytest.approx(-15 / 0.9, abs=0.1)
    assert np.abs(powers["backup.bank"] + powers["hamlet.homes"]).max() < 30.02
    assert plans["shops"].prices[2] == pytest.approx(0.3, rel=0.01)
    assert plans["hamlet"].prices[2] == pytest.approx(0.3 / 0.9 + 0.02, rel=0.01)


def test_a_dear_diesel_behind_the_line_runs_in_the_peak_alone():
    powers, plans = planned(hamlet({"diesel": DIESEL}))
    assert plans["backup"].devices[0].on == [False, False, True, False]
    assert powers["backup.diesel"][2] == pytest.approx(15, abs=0.02)
    assert plans["backup"].short == []


def test_what_cannot_be_delivered_is_shed_behind_the_line_and_the_plan_is_still_used():
    powers, plans = planned(hamlet({}))
    assert powers["hamlet.homes"] == pytest.approx([-20, -20, -30, -20], abs=0.05)
    assert powers["shops.all"] == pytest.approx([-50] * 4)
    assert plans["shops"].short == ["energy"]


def test_a_second_line_of_the_same_reactance_takes_half():
    twin = {"name": "twin", "from": "town", "to": "far", "x": 0.02, "max_power": 20}
    powers, _ = planned(hamlet({"bank": BATTERY}, lines=[twin], fee=0.001))
    assert powers["backup.bank"][2] == pytest.approx(45 - 2 * 20, abs=0.05)


def test_losses_are_planned_and_reactive_power_takes_its_part_of_the_line():
    powers, plans = planned(hamlet({"bank": BATTERY}, "ac"))
    drawn = -(powers["hamlet.homes"] + powers["backup.bank"]) / 100
    drawn = drawn - 1j * powers["hamlet.homes"] / 100 * np.tan(np.arccos(0.95))
    voltage = 1.0
    for _ in range(20):
        voltage = 1 - (0.04 + 0.02j) * np.conj(drawn / voltage)
    sent = 100 * drawn / voltage
    assert sum(powers.values()) == pytest.approx(sent.real - 100 * drawn.real, abs=5e-4 * 95)
    assert np.abs(sent).max() == pytest.approx(30, rel=1e-3)
    assert 1.01 < plans["hamlet"].prices[3] / plans["shops"].prices[3] < 1.03


def test_a_new_plan_starts_from_the_charges_of_the_last():
    scenario = hamlet({"bank": BATTERY | {"soc": 0.2}})
    rounds = []
    for forgets_the_wires in (False, True):
        planning = Planning(scenario)
        planning.plan()
        for name in scenario.participants if forgets_the_wires else ():
            planning.cores[name]._last[1].warm_start.wires.clear()
        rounds.append(planning.plan(1)["shops"].plan.rounds)
    assert rounds[0] < 0.85 * rounds[1]


def test_the_network_hears_net_powers_and_no_sum_roll_call_or_trade():
    heard = []

    def listen(sender, receiver, message):
        if receiver == NETWORK and message.terms:
            heard.append((sender, message.terms))
        return [message]

    scenario = hamlet({"bank": BATTERY, "diesel": DIESEL}, "ac")
    powers = powers_in(Planning(scenario, listen).plan())
    assert not any(it.offer or it.vote or it.settled or it.roster or it.summand for _, it in heard)
    assert all(np.log2(it.size).is_integer() for _, it in heard if it.size)
    last = [it.wires for name, it in heard if name == "backup" and wires_in(it)][-1]
    assert isinstance(last, WireQuery)
    net = powers["backup.bank"] + powers["backup.diesel"]
    assert np.frombuffer(last.power, "<f4") == pytest.approx(net, abs=1e-4)


def test_lost_and_repeated_messages_change_no_number():
    scenario, draw = hamlet({"bank": BATTERY}), random.Random(0)

    def unreliable(sender, receiver, message):
        return [message] * (draw.choice([0, 2, *[1] * 18]) if NETWORK in (sender, receiver) else 1)

    sound, faulty = (powers_in(Planning(scenario, *it).plan()) for it in ((), (unreliable,)))
    assert all((sound[name] == faulty[name]).all() for name in sound)


def test_a_restart_of_the_network_ends_the_attempt_and_the_next_one_succeeds():
    def restart(sender, receiver, message):
        if (sender, receiver, message.interval, message.round) == (NETWORK, "shops", 0, 20):
            planning.start_network()
        return [message]

    planning = Planning(hamlet({"bank": BATTERY}), restart)
    failures = {it.failure for it in planning.plan().values()}
    assert failures == {"@network started again while a plan was being made."}
    assert all(it.plan for it in planning.plan(1).values())


def test_participants_that_all_start_again_plan_the_same_interval_with_the_same_network():
    before, after = (Planning(hamlet({})) for _ in range(2))
    after.cores[NETWORK] = before.cores[NETWORK]
    assert before.plan()["hamlet"].plan.devices == after.plan()["hamlet"].plan.devices


@pytest.mark.parametrize("packed", [b"abc", pack(np.full(4, np.nan))], ids=["short", "nan"])
@pytest.mark.parametrize(("sender", "field"), [("hamlet", "power"), (NETWORK, "relief")])
def test_senseless_terms_end_the_attempt_for_everyone(sender, field, packed):
    def garble(source, receiver, message):
        is_hit = isinstance(message, PlanOffer) and source == sender and message.round == 20
        if is_hit and wires_in(message.terms):
            setattr(message.terms.wires, field, packed)
        return [message]

    answers = Planning(hamlet({"bank": BATTERY}), garble).plan()
    assert all(it.plan is None and "No plan could be made" in it.failure for it in answers.values())


def test_an_absent_participant_has_no_power_on_the_wires():
    answers = Planning(hamlet({"bank": BATTERY})).plan(absent=("backup",))
    assert powers_in(answers)["hamlet.homes"][2] == pytest.approx(-30, abs=0.05)


def test_the_projection_is_that_of_a_library_on_nearly_parallel_and_repeated_limits():
    draw = np.random.default_rng(0)
    factors = np.cumsum(draw.random((5, 12, 6)) ** 4, axis=1)
    factors = np.hstack([factors, -factors, factors[:, :2], draw.normal(size=(5, 4, 6))])
    bounds, wish = draw.random((5, 30)) + 0.1, 3 * draw.normal(size=(5, 7, 6))
    bounds[:, 24:26] = bounds[:, :2]
    inverse_gain = 10 ** draw.uniform(-2, 1, wish.shape)
    found = relief(wish, inverse_gain, factors, bounds)
    for step, lane in np.ndindex(5, 7):
        root, excess = inverse_gain[step, lane] ** 0.5, factors[step] @ wish[step, lane]
        matrix = np.vstack([-(factors[step] * root).T, excess - bounds[step]])
        left = matrix @ nnls(matrix, np.eye(7)[-1])[0] - np.eye(7)[-1]  # the least distance
        assert found[step, lane] == pytest.approx(-root * left[:-1] / left[-1], abs=1e-3)
