"""Masked sums, the check of terms, and the choice of when to run."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest

from lookahead.method_harness import negotiate, planners_of
from lookahead.test_method import problem_of
from minga_agent.lookahead.method.sums import WIDE, call_roll, masked_sum
from minga_agent.lookahead.method.switching import cheapest_runs
from minga_broker.messages.plan_terms import MOST_BYTES
from support.islands import island

FULL = {"a": "bc", "b": "ac", "c": "ab"}
RING = {"a": "be", "b": "ac", "c": "bd", "d": "ce", "e": "ad"}


def add_up(graph, diameter, terms):
    """Everyone's sum, and all the summands that were sent."""
    sums, said = {}, []

    def phases(name):
        roster = yield from call_roll(name, 1, len(graph[name]), diameter)
        sums[name] = yield from masked_sum(roster, terms[name], WIDE)
        yield []

    everyone = {name: phases(name) for name in graph}
    sent = {name: next(it) for name, it in everyone.items()}
    while not sums:
        said += [it.summand for each in sent.values() for it in each if it.summand]
        sent = {
            name: it.send([sent[peer][graph[peer].index(name)] for peer in graph[name]])
            for name, it in everyone.items()
        }
    return sums, said


@pytest.mark.parametrize(("graph", "diameter"), [(FULL, 1), (RING, 2), (RING, 4)])
def test_masks_cancel_and_hide_every_term(graph, diameter):
    terms = {name: np.array([0.0, -1e12 * at, 1e-9 * at]) for at, name in enumerate(graph)}
    (sums, said), (_, said_again) = add_up(graph, diameter, terms), add_up(graph, diameter, terms)
    assert len({it.tobytes() for it in sums.values()}) == 1
    assert sums["a"] == pytest.approx(sum(terms.values()), rel=1e-12, abs=0)
    assert not set(said) & set(said_again)
    assert not any(bytes(6) in it or b"\xff" * 6 in it for it in said)


def spoiled(terms):
    for field in ("offer", "vote", "settled", "roster", "summand"):
        yield replace(terms, **{field: getattr(terms, field) + b"\0"})
    for value in (np.nan, np.inf, -1e30):
        yield replace(terms, size=value)
        yield replace(terms, offer=np.array(value, "<f4").tobytes() + terms.offer[4:])


def test_bad_terms_are_refused_in_every_round_and_change_nothing():
    problem = problem_of(island(4, steps=4, shared=True))

    def try_bad_terms(planner, heard):
        for bad in [heard[1:], *([it, *heard[1:]] for it in spoiled(heard[0]))]:
            with pytest.raises(ValueError, match="neighbour"):
                planner.agree(bad)

    tried, plain = negotiate(problem, try_bad_terms)[0], negotiate(problem)[0]
    assert (tried["owner0"].prices["energy"] == plain["owner0"].prices["energy"]).all()


def test_the_terms_of_the_longest_plan_fit_in_a_message():
    document = island(1, steps=384, shared=True)
    document["market"]["interval"] = "15min"
    document["reserve"] |= {"largest_unit": True, "down": 50, "batteries": False}
    planners, graph = planners_of(problem_of(document))
    largest = 0
    for _ in range(26):
        sent = {name: it.offer() for name, it in planners.items()}
        largest = max(largest, len(sent["owner0"][0].offer))
        for name, planner in planners.items():
            planner.agree([sent[peer][graph[peer].index(name)] for peer in graph[name]])
    assert MOST_BYTES / 2 < largest + largest // 4 <= MOST_BYTES


def cost_of_runs(on, running, starting, stopping, least, was_on):
    cost, step = running @ on, 0
    for is_on, steps in groupby(on):
        length = len(list(steps))
        if step or is_on != was_on:
            cost += (starting if is_on else stopping)[step]
            if step + length < len(on) and length < least[not is_on]:
                return np.inf
        step += length
    return cost


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_runs_are_those_of_a_search_through_every_pattern(seed):
    draw = np.random.default_rng(seed)
    running, (starting, stopping) = draw.normal(size=(3, 7)), draw.uniform(0, 0.5, (2, 3, 7))
    rules = tuple(draw.integers(1, 4, 2).tolist()), bool(seed % 2)
    chosen = cheapest_runs(running, starting, stopping, *rules)
    for on, *costs in zip(chosen, running, starting, stopping, strict=True):
        best = min(cost_of_runs(it, *costs, *rules) for it in product((False, True), repeat=7))
        assert cost_of_runs(on, *costs, *rules) == pytest.approx(best)
