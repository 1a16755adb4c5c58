"""What the charts of the plan ahead and of plan against outcome share."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, median

from minga.output.charts import Json, axis
from minga.output.colours import ACCENT, ORANGE, PURPLE
from minga.output.parts import Chart, Row
from minga.record.info import RunInfo
from minga.report.timeline import Timeline
from minga.results.model import Results, by_interval
from minga.results.rows import PlannedDispatch

Lines = dict[tuple[str, str], Sequence[float | None]]
"""A value for each step, by name and colour."""

RESERVES = {"reserve_up": ("Upward reserve", ORANGE), "reserve_down": ("Downward reserve", PURPLE)}
"""The name and colour of each kind, by its field."""

_LEFT_MARGIN = 68


def planned_prices(rows: Iterable[PlannedDispatch], field: str = "price") -> dict[int, float]:
    """The median by interval. The participants' own differ by fees, tolerance and their buses."""
    given: dict[int, list[float]] = defaultdict(list)
    for row in rows:
        given[row.interval].append(getattr(row, field))
    return {interval: median(prices) for interval, prices in given.items()}


def paid_prices(results: Results) -> dict[int, float]:
    """What compares with `planned_prices`. On a network, trades have only the slack bus's price."""
    if not results.info.network:
        return {row.interval: row.price for row in results.intervals if row.price is not None}
    priced = by_interval(row for row in results.dispatch if row.price is not None)
    return {interval: median(it.price or 0.0 for it in rows) for interval, rows in priced.items()}


def energy_look(info: RunInfo) -> tuple[str, str]:
    """The name and colour of the line of those prices."""
    return "Price at the median device's bus" if info.network else "Energy", ACCENT


def reserves_kept(rows: Sequence[PlannedDispatch]) -> list[str]:
    """The fields of the kinds of reserve that anything is to hold."""
    return [field for field in RESERVES if any(getattr(row, field) for row in rows)]


def reserve_prices(timeline: Timeline, rows: Sequence[PlannedDispatch]) -> tuple[Lines, str]:
    """A line for each kind of reserve that ever has a price, and a note on them all."""
    kept = {RESERVES[it]: planned_prices(rows, f"{it}_price") for it in reserves_kept(rows)}
    lines: Lines = {
        look: timeline.merged(prices.items(), fmean)
        for look, prices in kept.items()
        if any(prices.values())
    }
    notes = ["Reserve has a price only in the plan, and nobody is billed for it."] if lines else []
    notes += [
        f"{name} has a price of 0 throughout, since there is enough to spare."
        for name, colour in kept
        if (name, colour) not in lines
    ]
    return lines, " ".join(notes)


def line_chart(
    title: str,
    quantity: str,
    unit: str,
    timeline: Timeline,
    lines: Lines,
    *,
    planned: Lines | None = None,
    note: str = "",
) -> Chart | None:
    """Thin `lines`, over a pale band for each of `planned`."""
    if not lines:
        return None
    data: list[Json] = []
    for (name, colour), values in (planned or {}).items():
        band = timeline.stairs(f"{name}, planned", values, unit, colour)
        data.append(band | {"line": band["line"] | {"width": 8}, "opacity": 0.28})
    data += [timeline.stairs(name, it, unit, colour) for (name, colour), it in lines.items()]
    span: Json = {"range": [-2, 102]} if unit == "%" else {"rangemode": "tozero"}
    legend = list(lines | (planned or {}))
    return timeline.chart(
        title, data, axis(f"{quantity} ({unit})", **span), legend=legend, note=note
    )


def arranged(wide: Sequence[Chart | None], narrow: Sequence[Chart | None]) -> list[Row]:
    """Each of `wide` fills a row, with their times one above the other. The rest share a row."""
    rows = []
    for chart in filter(None, wide):
        chart.layout["margin"]["l"] = _LEFT_MARGIN
        rows.append(Row([chart]))
    return [*rows, Row([chart for chart in narrow if chart])]
