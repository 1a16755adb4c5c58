"""The section on each participant's price, as energy, losses and congestion."""

from collections.abc import Sequence

from minga.output.charts import Json, axis, label, layout, rounded
from minga.output.colours import GREY, INK, ORANGE, PURPLE
from minga.output.parts import Chart, Row, Section
from minga.output.tables import left_out
from minga.results.model import Results, rows_of
from minga.results.network_rows import NodalPrice
from minga.results.network_tables import (
    WEIGHTED,
    known_prices,
    mean_prices,
    parts_table,
    price_parts,
)

MOST_SHOWN = 14
MOST_ROWS = 200
_PARTS = {"Energy": GREY, "Losses": ORANGE, "Congestion": PURPLE}
_LONGEST_NAME = 18


def nodal_price_section(results: Results, worst: int) -> Section | None:
    prices = list(known_prices(results))
    at_worst = _dearest_first(rows_of(prices, worst))
    if not at_worst:
        return None
    lead = (
        "Trades are made at the price of energy, which is that of the slack bus. The network adds "
        "what one more unit drawn at a participant's bus would cost in losses and at the limits. "
        "The sum is what a buyer pays there, and what a seller earns."
    )
    if results.info.network == "ac":
        lead += " A load's reactive power counts too, so its price may differ from its bus's."
    is_single = len(results.intervals) == 1
    when = "" if is_single else f" in interval {worst}"
    means = at_worst if is_single else _dearest_first(mean_prices(prices, results.info))
    title = "Each participant's price" if is_single else "Mean prices over the run"
    note = "" if is_single else WEIGHTED
    shown = _spread(means)
    row = Row(
        [
            _chart(results, f"Parts of each price{when}", at_worst),
            parts_table(results.info, title, shown, f"{note} {_which(shown, means)}"),
        ]
    )
    cut = left_out(min(len(means), MOST_ROWS), len(means), "network-prices.csv", "dearest")
    whole = parts_table(results.info, title, means[:MOST_ROWS], cut)
    details = [whole] if len(shown) < len(means) else []
    return Section("nodal", "Prices by participant", lead, [row], details)


def _dearest_first(rows: Sequence[NodalPrice]) -> list[NodalPrice]:
    return sorted(rows, key=lambda row: -(row.price or 0))


def _spread(rows: Sequence[NodalPrice]) -> Sequence[NodalPrice]:
    if len(rows) <= MOST_SHOWN:
        return rows
    return [rows[round(at * (len(rows) - 1) / (MOST_SHOWN - 1))] for at in range(MOST_SHOWN)]


def _which(shown: Sequence[NodalPrice], rows: Sequence[NodalPrice]) -> str:
    if len(shown) == len(rows):
        return ""
    return f"{len(shown)} of {len(rows):,}, in even steps from the dearest to the cheapest."


def _chart(results: Results, title: str, prices: Sequence[NodalPrice]) -> Chart:
    rows, unit = _spread(prices), results.info.price_unit
    parts, places = price_parts(rows), list(range(len(rows)))

    def trace(name: str, **look: object) -> Json:
        tip = f"%{{customdata}}<br>{name}: %{{x:,.5~r}} {label(unit)}<extra></extra>"
        names = [label(row.participant) for row in rows]
        return {
            "x": rounded(parts[name]),
            "y": places,
            "customdata": names,
            "hovertemplate": tip,
        } | look

    bars = [trace(it, type="bar", orientation="h", marker={"color": _PARTS[it]}) for it in _PARTS]
    marks = trace("Price", type="scatter", mode="markers", marker={"color": INK, "size": 9})
    names = [label(_short(row.participant)) for row in rows]
    sides = axis("", tickvals=places, ticktext=names, autorange="reversed", showgrid=False)
    is_lowered = any(min(row.losses, row.congestion) < 0 for row in rows)
    hint = "A part to the left of 0 lowers the price." if is_lowered else ""
    return Chart(
        title,
        [*bars, marks],
        layout(
            xaxis=axis(f"Price ({unit})"), yaxis=sides | {"zeroline": False}, barmode="relative"
        ),
        height=80 + 26 * max(len(rows), 3),
        note=f"{hint} {_which(rows, prices)}",
        legend=[*((name.lower(), colour) for name, colour in _PARTS.items()), ("their sum", INK)],
    )


def _short(name: str) -> str:
    """Names must leave the bars room on a phone."""
    return name if len(name) <= _LONGEST_NAME else f"{name[:10]}…{name[11 - _LONGEST_NAME :]}"
