"""The section on how the negotiation converged."""

from collections import defaultdict
from collections.abc import Sequence

from minga.output.charts import Json, axis, layout, line
from minga.output.colours import GREY, INK, OUTCOMES
from minga.output.parts import Chart, Row, Section
from minga.output.wording import count, number
from minga.report.chart_groups import ChartGroups
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.rows import Convergence, Interval
from minga.results.totals import Totals

OTHER_INTERVALS = 8
"""Negotiations drawn behind the longest, for comparison."""


def negotiation_section(
    results: Results, totals: Totals, chart_groups: ChartGroups
) -> Section | None:
    longest = max(results.intervals, key=lambda row: row.rounds, default=None)
    if longest is None or results.info.mechanism == "spot":
        return None
    rows = []
    if paths := results.convergence(longest.interval):
        prices = _price_chart(results, longest, paths, chart_groups)
        rows.append(Row([prices, _mismatch_chart(results, longest, paths)]))
    is_plain = not results.info.live and all(row.outcome == "cleared" for row in results.intervals)
    if len(results.intervals) > (OTHER_INTERVALS + 1 if is_plain else 1):
        rows.append(Row([_outcome_chart(results)]))
    return Section("negotiation", "Negotiation", _lead(results, longest), rows) if rows else None


def _lead(results: Results, longest: Interval) -> str:
    which = "It" if len(results.intervals) == 1 else f"The longest, in interval {longest.interval},"
    took = f" and {number(longest.seconds, 2)} s" if longest.seconds else ""
    took += ", and ended with no agreement" if longest.outcome == "held" else ""
    return (
        "In a negotiation, neighbours exchange offers in rounds until their prices meet and each "
        f"sale matches a purchase. {which} took {count(longest.rounds, 'round')}{took}."
    )


def _price_chart(
    results: Results, interval: Interval, paths: Sequence[Convergence], chart_groups: ChartGroups
) -> Chart:
    unit = results.info.price_unit
    named = [path for path in paths if path.participant in chart_groups.colours]
    lines = [
        line(
            path.participant,
            path.rounds,
            path.prices,
            unit,
            color=chart_groups.colour(path.participant),
        )
        for path in named
    ]
    note = f"{chart_groups.note} The rest are left out." if chart_groups.unnamed else ""
    if any(trade.fee for trade in results.trades):
        note += " The fee keeps buyers' prices above sellers'."
    if results.info.network:
        note += " The network's charge comes on top, and is agreed in the same rounds."
    what = "price of energy" if results.info.network else "price"
    return Chart(
        f"Each participant's {what} in interval {interval.interval}",
        lines,
        layout(xaxis=_round_axis(interval), yaxis=axis(f"Price ({unit})")),
        note=note,
        legend=[(path.participant, chart_groups.colour(path.participant)) for path in named],
    )


def _mismatch_chart(results: Results, longest: Interval, paths: Sequence[Convergence]) -> Chart:
    unit = results.info.power_unit
    rest = [row.interval for row in results.intervals if row is not longest and row.rounds]
    chosen = rest[:: max(len(rest) // OTHER_INTERVALS, 1)][:OTHER_INTERVALS]
    others = {n: kept for n in chosen if (kept := results.convergence(n))}
    lines = [_mismatch_line(n, kept, unit, color=GREY, width=1.2) for n, kept in others.items()]
    lines.append(_mismatch_line(longest.interval, paths, unit, color=INK, width=2))
    legend = [(f"interval {longest.interval}", INK), (count(len(others), "other"), GREY)]
    scale = axis(f"Mismatch ({unit})", type="log", exponentformat="power", minorloglabels="none")
    return Chart(
        "Power offered but not matched",
        lines,
        layout(xaxis=_round_axis(longest), yaxis=scale),
        note="Summed over all pairs, on a logarithmic scale. An exact match is not drawn.",
        legend=legend if others else legend[:1],
    )


def _mismatch_line(interval: int, paths: Sequence[Convergence], unit: str, **style: object) -> Json:
    """The sum over participants, in the rounds that most of them recorded."""
    shares: dict[int, list[float]] = defaultdict(list)
    for path in paths:
        for round_, mismatch in zip(path.rounds, path.mismatches, strict=True):
            shares[round_].append(mismatch)
    most = max(map(len, shares.values()), default=0)
    rounds = sorted(round_ for round_, parts in shares.items() if len(parts) == most)
    totals = [sum(shares[round_]) or None for round_ in rounds]
    return line(f"Interval {interval}", rounds, totals, unit, **style)


def _round_axis(interval: Interval) -> Json:
    return axis(
        "Round", showgrid=False, zeroline=False, **({"dtick": 1} if interval.rounds < 8 else {})
    )


def _outcome_chart(results: Results) -> Chart:
    """Bars of rounds, and a mark for each interval that went wrong, which may have had none."""
    timeline = Timeline.of(results)
    steps = timeline.grouped((row.interval, row) for row in results.intervals)
    worst = [max((row.outcome for row in step), key=list(OUTCOMES).index) for step in steps]
    rounds = [max(row.rounds for row in step) for step in steps]
    seen = [outcome for outcome in OUTCOMES if outcome in worst]
    traces = []
    for outcome in seen:
        own = [n if each == outcome else None for n, each in zip(rounds, worst, strict=True)]
        traces.append(timeline.bars(outcome, own, "rounds", OUTCOMES[outcome]))
        if outcome != "cleared":
            traces.append(_marks(traces[-1]))
    return timeline.chart(
        "Rounds and outcome of each interval",
        traces,
        axis("Rounds", rangemode="tozero"),
        legend=[(outcome, OUTCOMES[outcome]) for outcome in seen],
        height=200,
        merged="worst",
    )


def _marks(bars: Json) -> Json:
    shared = {key: bars[key] for key in ("name", "x", "y", "customdata", "hovertemplate")}
    marker = {"color": bars["marker"]["color"], "size": 8, "symbol": "diamond"}
    return {"type": "scatter", "mode": "markers", "marker": marker, "cliponaxis": False, **shared}
