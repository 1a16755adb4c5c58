"""What a run would have saved without each limit that bound, interval by interval.

Both sides are central optima, so neither a fee nor the negotiation's tolerance is put down to a
limit. Each interval starts from the state that the run had, so what storage could have done
differently beforehand is not in it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from minga.audit.optima import Lifted, Optima, Solved
from minga.audit.sampling import shared_out, strata
from minga.results.limit_costs import ALL, LimitCost, limit_title, rent, shadow_costs
from minga.results.model import Results
from minga_dispatch.failures import Limit

MOST_LIFTED = 10
"""Limits that are lifted one by one. The others keep their shadow prices."""
LEAST_SAMPLE = 3
_NOISE = 1e-6
"""Of an interval's costs, or of its powers."""


class _Question(NamedTuple):
    """A row, what to lift for it, and how much hangs on each interval in which it bound."""

    row: LimitCost
    lifted: Lifted
    sizes: Mapping[int, float]


def lifted_costs(optima: Optima, results: Results) -> tuple[LimitCost, ...]:
    """Each limit, the dearest first, and then those that are lifted together."""
    if not (rows := shadow_costs(results.limits, results.info)):
        return ()
    stakes = _stakes(optima, results)
    singles = [
        _Question(row, frozenset({(row.kind, row.name)}), stakes[row.kind, row.name, row.side])
        for row in rows[:MOST_LIFTED]
    ]
    groups = list(_groups(optima, results, stakes))
    most = shared_out([len(it.sizes) for it in (*singles, *groups)], optima.budget)
    met = {(row.kind, row.name) for row in rows}
    found = [_answer(it, optima, results, max(most, LEAST_SAMPLE), met) for it in singles]
    found.sort(key=lambda row: -(row.saving or 0.0))
    found += rows[MOST_LIFTED:]
    covered = 1
    for group in groups:  # one that lifts no more of what binds than the row before adds nothing
        if (size := len(met & group.lifted)) > covered or (
            group.row.kind == ALL and covered < len(met)
        ):
            found.append(_answer(group, optima, results, max(most, LEAST_SAMPLE), met))
            covered = max(size, len(met & group.lifted))
    return tuple(found)


def _stakes(
    optima: Optima, results: Results
) -> dict[tuple[str, str, str | None], dict[int, float]]:
    """A guess at each limit's saving in each audited interval, by which to sample a long run."""
    found: dict[tuple[str, str, str | None], dict[int, float]] = defaultdict(dict)
    for limit in results.limits:
        if rows := optima.replay.rows.get(limit.interval):
            held_back = sum(it.curtailed + it.unserved + 0.01 * abs(it.power) for it in rows)
            stake = held_back * rent(limit.kind, limit.limit, limit.shadow_price)
            found[limit.kind, limit.name, limit.side][limit.interval] = stake
    return found


def _groups(
    optima: Optima,
    results: Results,
    stakes: Mapping[tuple[str, str, str | None], Mapping[int, float]],
) -> Iterator[_Question]:
    """A bus's neighbours are near the same voltage, so voltage limits are lifted together too."""
    case = optima.case(next(iter(optima.replay.rows)))
    voltages = frozenset(("voltage", bus.name) for bus in case.buses)
    lines = {(kind, line.name) for line in case.branches for kind in ("flow", "angle")}
    for kind, lifted in (("voltage", voltages), (ALL, voltages | lines)):
        sizes: dict[int, float] = defaultdict(float)
        for own in (each for key, each in stakes.items() if kind in (ALL, key[0])):
            for interval, stake in own.items():
                sizes[interval] += stake
        if bound := sorted({it.interval for it in results.limits if kind in (ALL, it.kind)}):
            hours = sum(map(results.info.hours, bound))
            row = LimitCost(kind, "", None, None, None, len(bound), hours, None, None)
            yield _Question(row, lifted, sizes)


def _answer(
    question: _Question, optima: Optima, results: Results, most: int, met: set[tuple[str, str]]
) -> LimitCost:
    """The limits that take its place are added to those `met`."""
    sums, solved, successors = [0.0] * 4, 0, Counter[str]()
    for interval, alike in strata(question.sizes, most).items():
        before = optima.solve(interval)
        if before and (after := optima.solve(interval, question.lifted)):
            hours, solved = sum(map(results.info.hours, alike)), solved + 1
            gains = _gains(before, after)
            sums = [total + hours * gain for total, gain in zip(sums, gains, strict=True)]
            for limit in _successors(before.binding, after.binding):
                successors[limit_title(limit.kind, limit.name, limit.side)] += len(alike)
                met.add((limit.kind, limit.name))
    if not solved:
        return question.row
    saving, generation, curtailed, unserved = sums
    return replace(
        question.row,
        saving=saving,
        generation_saving=generation,
        curtailed=curtailed,
        unserved=unserved,
        next_limit=successors.most_common(1)[0][0] if successors else None,
        solved=solved,
    )


def _gains(before: Solved, after: Solved) -> Iterator[float]:
    flow = sum(map(abs, before.power))
    for gain, size in (
        (before.cost - after.cost, before.size),
        (before.generation_cost - after.generation_cost, before.size),
        (before.curtailed - after.curtailed, flow),
        (before.unserved - after.unserved, flow),
    ):
        yield gain if abs(gain) > _NOISE * size else 0.0


def _successors(before: Sequence[Limit], after: Sequence[Limit]) -> Iterator[Limit]:
    """Those that bind anew, or half as hard again."""
    earlier = {(it.kind, it.name, it.side): abs(it.multiplier or 0.0) for it in before}
    for limit in after:
        if abs(limit.multiplier or 0.0) > 1.5 * earlier.get(
            (limit.kind, limit.name, limit.side), 0
        ):
            yield limit
