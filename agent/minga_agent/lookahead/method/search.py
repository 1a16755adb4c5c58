"""The search for which units run: many attempts side by side, each in a lane of the same rounds.

In an attempt units choose their runs while the gains grow, until nobody switches. Then they hold,
and the lanes are compared. The best lanes are kept, and the others start again as variations of
them. Several are left at the end, since a small lack takes long to show.
"""

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.rounds import LaneTotals, Rounds
from minga_agent.lookahead.method.terms import Phase
from minga_agent.lookahead.method.variations import LACKING, Variations

LANES = 14, 24
OFFER_SIZE = 2700
"""There are as many lanes, within those bounds, as fit so many numbers to an offer."""
PATIENCE, FEW_CHOICES = 5, 32
"""The search ends after so many generations with no new leader, or after one with few choices."""
HOPEFUL, FINALISTS = 3, 6

# Rounds, on a graph whose diameter is at most 2.
RELAX, FIRST_CHOICE, CHOICE, HOLD, COMPARE = 20, 50, 36, 6, 24
POLISH, WARM_POLISH = 204, 160
"""Rounds that the search leaves for the polish."""

# Gains, as multiples of the opening gain.
FIRST_GAINS = 0.3, 3.0
LAST_GAIN, HOLDING_GAIN = 10.0, 4.0
GROWTH = 4.0

HOPE, DOUBT, FEAR = 1.0, 5.0, 50.0
"""Usual prices that a lack may cost. It is not yet known whether more rounds would end it."""


def search(rounds: Rounds) -> Phase[None]:
    """Leave the best lanes that were found: the cheap, and the safe."""
    is_warm, variations = rounds.opening.cold_rounds > 0, Variations(rounds)
    if not is_warm:
        yield from _relax(rounds)
    lanes = _lanes(rounds)
    rounds.keep([0] * lanes)
    variations.scatter(held=is_warm)
    gains = np.geomspace(*FIRST_GAINS, lanes)
    totals = yield from _attempt(rounds, gains, is_warm, CHOICE if is_warm else FIRST_CHOICE)

    kept = WARM_POLISH if is_warm else POLISH
    patience = PATIENCE if rounds.opening.choices > FEW_CHOICES else 1
    seen, stale = _leaders(totals), 0
    while stale < patience and rounds.left() >= kept + CHOICE + HOLD + COMPARE:
        held, varied = _parents(totals, lanes)
        parents = held + varied
        rounds.keep(parents)
        gains = variations.vary(
            len(held), HOPEFUL, totals.lacks[parents], totals.worst_steps[parents]
        )
        totals = yield from _attempt(rounds, gains, len(held), CHOICE)
        stale = stale + 1 if _leaders(totals) <= seen and totals.lacks.min() < LACKING else 0
        seen |= _leaders(totals)
    ranked = zip(*(totals.ranking(doubt) for doubt in (FEAR, DOUBT, HOPE)), strict=True)
    rounds.keep(list(dict.fromkeys(lane for lanes in ranked for lane in lanes))[:FINALISTS])
    rounds.grow(1 / GROWTH)


def _leaders(totals: LaneTotals) -> set[float]:
    return {totals.fingerprints[totals.ranking(doubt)[0]] for doubt in (HOPE, DOUBT, FEAR)}


def _lanes(rounds: Rounds) -> int:
    numbers = rounds.steps * rounds.products.count
    return min(max(OFFER_SIZE // numbers, LANES[0]), LANES[1], rounds.most_lanes)


def _relax(rounds: Rounds) -> Phase[None]:
    """First prices, from units that have no minimum and no cost of starting."""
    for unit in rounds.portfolio.units:
        unit.is_relaxed = unit.is_free
    for _ in range(rounds.paced(RELAX)):
        yield from rounds.exchange()
    for unit in rounds.portfolio.units:
        unit.is_relaxed = False


def _attempt(rounds: Rounds, gains: Array, held: int, count: int) -> Phase[LaneTotals]:
    """Units choose in turns, so that fewer answer the same lack at once."""
    units, path = rounds.portfolio.units, np.geomspace(gains, LAST_GAIN, rounds.paced(count))
    path[:, :held] = HOLDING_GAIN
    for turn, each in enumerate(path):
        for rank, unit in enumerate(units, rounds.roster.first_generator):
            unit.is_choosing = unit.is_free and (turn == 0 or (turn + rank) % 2 == 0)
        rounds.set_gains(each)
        yield from rounds.exchange()
    for unit in units:
        unit.is_choosing = False
    rounds.set_gains(np.full(len(gains), HOLDING_GAIN))
    for _ in range(rounds.paced(HOLD)):
        yield from rounds.exchange()
    return (yield from rounds.compare(COMPARE, GROWTH))


def _parents(totals: LaneTotals, lanes: int) -> tuple[list[int], list[int]]:
    """The lanes to hold as they are, and one to start from for each of the others."""
    best, hopeful = totals.ranking(DOUBT)[0], totals.ranking(HOPE)[:HOPEFUL]
    safe = totals.ranking(FEAR)[0]
    held = list(dict.fromkeys([best, safe, *hopeful]))[: max(lanes // 2, 1)]
    varied = hopeful + [best, hopeful[0], safe, best, hopeful[-1]] * lanes
    return held, varied[: lanes - len(held)]
