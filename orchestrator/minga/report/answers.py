"""The figures that the page leads with."""

from collections.abc import Iterator
from typing import NamedTuple

from minga.report.studies import best_law
from minga.results.model import Results
from minga.results.totals import Totals
from minga.results.wording import count, decimals, duration, fixed, number, short_time

STUDIES_SHOWN = 2


class Answer(NamedTuple):
    """One figure, with a line that puts it in context."""

    title: str
    value: str
    unit: str
    context: str
    is_bad: bool = False


def outline_of(results: Results) -> list[str]:
    """What kind of run this was, in a few phrases."""
    info = results.info
    length = count(info.intervals or len(results.intervals), "interval")
    phrases = [
        count(len(info.participants), "participant"),
        f"{length} of {duration(info.interval)}",
    ]
    if info.origin is not None and results.intervals:
        start = short_time(results.intervals[0].start, info.interval)
        phrases.append(f"from {start} {info.origin.tzname()}")
    phrases.append(f"method {info.method}")
    return phrases + ([f"{info.nominal_frequency:g} Hz"] if info.nominal_frequency else [])


def answers(results: Results, totals: Totals) -> list[Answer]:
    found = [_cleared(results, totals), _price(results, totals), _demand(results, totals)]
    if totals.spilled:
        spilled = number(totals.spilled)
        found.append(Answer("Spilled", spilled, results.info.energy_unit, "must-run surplus", True))
    return [*found, *_grid(results), *_studies(results)]


def _cleared(results: Results, totals: Totals) -> Answer:
    expected = max(results.info.intervals or 0, len(results.intervals))
    others = {**totals.outcomes, "missing": expected - len(results.intervals)}
    cleared = others.pop("cleared")
    trouble = ", ".join(f"{amount:,} {name}" for name, amount in others.items() if amount)
    effort = f"in {'at most ' if expected > 1 else ''}{count(totals.most_rounds, 'round')}"
    context = trouble or (effort if expected else "none recorded yet")
    return Answer("Intervals cleared", f"{cleared:,}", f"of {expected:,}", context, bool(trouble))


def _price(results: Results, totals: Totals) -> Answer:
    if totals.mean_price is None:
        return Answer("Price", "none", "", "nobody traded")
    places = decimals([totals.mean_price])
    low, high = fixed(totals.lowest_price, places), fixed(totals.highest_price, places)
    title = "Mean price" if len(results.intervals) > 1 else "Price"
    context = "weighted by volume" if low == high else f"from {low} to {high}"
    return Answer(title, fixed(totals.mean_price, places), results.info.price_unit, context)


def _demand(results: Results, totals: Totals) -> Answer:
    unit = results.info.energy_unit
    if totals.outcomes["held"] == len(results.intervals):
        return Answer("Demand served", "unknown", "", "no interval cleared")
    context = "none unserved"
    if totals.unserved:
        share = 100 * totals.unserved / (abs(totals.served) + abs(totals.unserved))
        context = f"{number(totals.unserved)} {unit} unserved ({number(share, 2)} %)"
    return Answer("Demand served", number(totals.served), unit, context, bool(totals.unserved))


def _grid(results: Results) -> Iterator[Answer]:
    if results.grid:
        low, high = min(r.lowest for r in results.grid), max(r.highest for r in results.grid)
        nominal = results.info.nominal_frequency or results.grid[0].frequency
        worst = max(low - nominal, high - nominal, key=abs)
        context = f"from {low:.3f} to {high:.3f} Hz"
        yield Answer("Worst frequency deviation", fixed(worst, 3, signed=True), "Hz", context)


def _studies(results: Results) -> Iterator[Answer]:
    for name in list(dict.fromkeys(row.study for row in results.studies))[:STUDIES_SHOWN]:
        figures = [row for row in results.studies if row.study == name and row.failure is None]
        if (best := best_law(figures)) is None:
            continue
        worst = max(figures, key=lambda row: abs(row.peak_deviation or 0))
        context = f"with the law {best.law}"
        if worst is not best:
            context += f", against {fixed(worst.peak_deviation, 3, signed=True)} with {worst.law}"
        yield Answer(
            f"Frequency peak, {name}", fixed(best.peak_deviation, 3, signed=True), "Hz", context
        )
