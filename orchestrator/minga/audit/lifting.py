"""What a run would have saved without each limit that bound, interval by interval.

Both sides are central optima, so neither a fee nor the negotiation's tolerance is put down to a
limit. Each interval starts from the state that the run had, so what storage could have done
differently beforehand is not in it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from minga.audit.optima import Lifted, Optima, Solved
from minga.audit.sampling import shared_out, strata
from minga.output.wording import interval_spans, limit_title
from minga.results.limit_costs import ALL, LimitCost, rent, shadow_costs
from minga.results.model import Results

LEAST_SAMPLE = 4
"""Intervals for a limit. If not every limit can have so many, the last keep their shadow prices."""
_NOISE = 1e-6
"""Of an interval's costs, or of its powers."""

_Key = tuple[str, str, str | None]
"""A limit's kind, name and side."""


class _Question(NamedTuple):
    """A row, what to lift for it, and how much hangs on each interval in which it bound."""

    row: LimitCost
    lifted: Lifted
    sizes: Mapping[int, float]


def lifted_costs(optima: Optima, results: Results) -> tuple[tuple[LimitCost, ...], list[str]]:
    """Each limit, the dearest first, then those that are lifted together. And what went wrong."""
    if not (rows := shadow_costs(results.limits, results.info)):
        return (), []
    stakes = _stakes(optima, results)
    singles = [
        _Question(row, frozenset({(row.kind, row.name)}), stakes[row.kind, row.name, row.side])
        for row in rows
    ]
    needs = accumulate(min(len(it.sizes), LEAST_SAMPLE) for it in singles)
    singles = singles[: sum(need <= optima.budget for need in needs)]
    groups = list(_groups(optima, results, stakes))
    most = shared_out([len(it.sizes) for it in (*singles, *groups)], optima.budget)
    lifter = _Lifter(optima, results, max(most, LEAST_SAMPLE))
    found = sorted(map(lifter.answer, singles), key=lambda row: -(row.saving or 0.0))
    found, covered = [*found, *rows[len(singles) :]], 1
    for group in groups:
        if lifter.met_among(group.lifted) > covered:  # else a row before it says the same
            found.append(lifter.answer(group))
            covered = lifter.met_among(group.lifted)
    return tuple(found), lifter.failures


def _stakes(optima: Optima, results: Results) -> dict[_Key, dict[int, float]]:
    """A guess at each limit's saving in each audited interval, by which to sample a long run."""
    found: dict[_Key, dict[int, float]] = defaultdict(dict)
    for limit in results.limits:
        if rows := optima.replay.rows.get(limit.interval):
            held_back = sum(it.curtailed + it.unserved + 0.01 * abs(it.power) for it in rows)
            stake = held_back * rent(limit.kind, limit.limit, limit.shadow_price)
            found[limit.kind, limit.name, limit.side][limit.interval] = stake
    return found


def _groups(
    optima: Optima,
    results: Results,
    stakes: Mapping[_Key, Mapping[int, float]],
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


class _Lifter:
    """It solves at most `most` intervals for a question."""

    def __init__(self, optima: Optima, results: Results, most: int) -> None:
        self.failures: list[str] = []
        self._optima, self._info, self._most = optima, results.info, most
        self._met: set[_Key] = {(it.kind, it.name, it.side) for it in results.limits}

    def met_among(self, lifted: Lifted) -> int:
        """How many of these bound in the run, or once another was lifted."""
        return sum(key[:2] in lifted for key in self._met)

    def answer(self, question: _Question) -> LimitCost:
        sums, solved, successors = [0.0] * 4, 0, Counter[_Key]()
        for alike, before, after in self._solutions(question):
            hours, solved = sum(map(self._info.hours, alike)), solved + 1
            sums = [it + hours * gain for it, gain in zip(sums, _gains(before, after), strict=True)]
            successors.update(dict.fromkeys(_successors(before, after), len(alike)))
        if not solved:
            return question.row
        self._met.update(successors)
        return replace(
            question.row,
            saving=sums[0],
            generation_saving=sums[1],
            curtailed=sums[2],
            unserved=sums[3],
            next_limit=limit_title(*successors.most_common(1)[0][0]) if successors else None,
            solved=solved,
            at_least=self._optima.replay.scenario.market.lookahead is not None,
        )

    def _solutions(self, question: _Question) -> Iterator[tuple[list[int], Solved, Solved]]:
        """Some intervals, and the optimum of one of them with the limits and without."""
        failed = []
        for interval, alike in strata(question.sizes, self._most).items():
            before = self._optima.solve(interval)
            if before and (after := self._optima.solve(interval, question.lifted)):
                yield alike, before, after
            else:
                failed += alike
        if failed:
            self.failures.append(
                f"The cost of {question.row.title} leaves out {interval_spans(sorted(failed))}, "
                "for which no central optimum was found."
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


def _successors(before: Solved, after: Solved) -> Iterator[_Key]:
    """The limits that bind anew, or half as hard again."""
    earlier, later = (
        {(it.kind, it.name, it.side): abs(it.multiplier or 0.0) for it in each.binding}
        for each in (before, after)
    )
    return (key for key, price in later.items() if price > 1.5 * earlier.get(key, 0.0))
