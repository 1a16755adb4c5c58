"""The section on each participant's price, as energy, losses and congestion."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from minga.output.charts import Json, axis, label, layout, rounded
from minga.output.colours import GREY, INK, ORANGE, PURPLE
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, left_out, shared_scale
from minga.output.wording import NOTHING
from minga.record.info import RunInfo
from minga.results.model import Results, rows_of
from minga.results.network_rows import BusState, NodalPrice

MOST_SHOWN = 14
MOST_ROWS = 200
_PARTS = {"Energy": GREY, "Losses": ORANGE, "Congestion": PURPLE}
_LONGEST_NAME = 18


def nodal_price_section(results: Results, worst: int) -> Section | None:
    prices = list(_priced(results))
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
    means = at_worst if is_single else _dearest_first(_means(prices, results.info))
    title = "Each participant's price" if is_single else "Mean prices over the run"
    note = "" if is_single else "Weighted by the energy that each drew or fed in."
    shown = _spread(means)
    row = Row(
        [
            _chart(results, f"Parts of each price{when}", at_worst),
            _table(results, title, shown, f"{note} {_which(shown, means)}"),
        ]
    )
    cut = left_out(min(len(means), MOST_ROWS), len(means), "network-prices.csv", "dearest")
    details = [_table(results, title, means[:MOST_ROWS], cut)] * (len(shown) < len(means))
    return Section("nodal", "Prices by participant", lead, [row], details)


def price_parts(rows: Sequence[NodalPrice | BusState]) -> dict[str, list[float | None]]:
    """The columns of a table, which add up to the last."""
    return {title: [getattr(row, title.lower()) for row in rows] for title in (*_PARTS, "Price")}


def _priced(results: Results) -> Iterator[NodalPrice]:
    """One who made no trade has no price of energy of its own, so the market's stands in."""
    market = {row.interval: row.price for row in results.intervals}
    for row in results.prices:
        if row.price is not None:
            yield row
        elif (energy := market.get(row.interval)) is not None:
            yield replace(row, energy=energy, price=energy + row.losses + row.congestion)


def _dearest_first(rows: Sequence[NodalPrice]) -> list[NodalPrice]:
    return sorted(rows, key=lambda row: -(row.price or 0))


def _means(prices: Sequence[NodalPrice], info: RunInfo) -> list[NodalPrice]:
    """One who never drew or fed in anything has the mean over time."""
    owned: dict[str, list[NodalPrice]] = defaultdict(list)
    for row in prices:
        owned[row.participant].append(row)
    means = []
    for rows in owned.values():
        weights = [(abs(row.power) + 1e-12) * info.hours(row.interval) for row in rows]
        energy, losses, congestion, price = (
            sum(weight * (it or 0.0) for weight, it in zip(weights, part, strict=True))
            / sum(weights)
            for part in price_parts(rows).values()
        )
        bus = next((row.bus for row in reversed(rows) if row.bus), None)
        means.append(
            replace(
                rows[0], bus=bus, price=price, energy=energy, losses=losses, congestion=congestion
            )
        )
    return means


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
    hint = "A part to the left of 0 lowers the price." * is_lowered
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


def _table(results: Results, title: str, rows: Sequence[NodalPrice], note: str) -> Table:
    columns = [
        Column("Participant", None, [row.participant for row in rows]),
        *shared_scale(results.info.price_unit, price_parts(rows), 4),
        Column("Bus", "", [row.bus or NOTHING for row in rows]),
    ]
    return Table(title, columns, note)
