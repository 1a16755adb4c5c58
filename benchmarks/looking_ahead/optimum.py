"""With true forecasts, what the market really dispatched against `minga commit`'s optimum."""

import statistics

from bench import Row, at_most

import minga
from support.islands import island
from support.lookahead import (
    Negotiated,
    island_day,
    over_the_central_plan,
    with_lookahead,
    without_switching,
)

FIRST_SEED = 6000
"""The method was developed on other seeds, and on 6020, 6024, 6025 and 6095."""


def examples(bench):
    for name, scenario, most in (
        ("island-reserve", with_lookahead(minga.load_scenario("island-reserve")), 2),
        ("island-day with no fee or errors", island_day(), 0.5),
    ):
        run = Negotiated(scenario)
        yield Row(name, f"{run.cost:,.1f} USD")
        yield at_most("  over the central plan", 100 * over_the_central_plan(run), most, "%", ".2g")


def islands(bench):
    gaps, rounds, faults = _compare(100, lambda document: document)
    yield at_most(
        "100 islands: median over the central plan", statistics.median(gaps), 1, "%", ".2g"
    )
    yield at_most("  worst", max(gaps), 5, "%", ".2g")
    yield at_most("  rounds of the first plan", max(rounds), 800, "rounds")
    yield at_most("  that fail the checker, or shed more", faults, 0, "islands")


def convex(bench):
    gaps, _, faults = _compare(100, without_switching)
    yield at_most("100 islands with no unit to switch: worst", max(gaps), 0.1, "%", ".2g")
    yield at_most("  that fail the checker, or shed more", faults, 0, "islands")


def _compare(count, prepare):
    gaps, rounds, faults = [], [], 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        run = Negotiated(with_lookahead(prepare(island(seed, any_units=True, shared=seed % 2))))
        try:
            gaps.append(100 * over_the_central_plan(run))
            rounds.append(run.plans[0].rounds)
        except AssertionError as error:
            faults += 1
            shed = sum(row.unserved for row in minga.solve_commitment(run.scenario).intervals)
            print(f"Island {seed}: {error!r}. The central plan sheds {shed:g}.", flush=True)
    return gaps, rounds, faults
