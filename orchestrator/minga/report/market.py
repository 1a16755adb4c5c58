"""The section on prices and dispatch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from minga.report.charts import (
    Chart,
    Row,
    Section,
    axis,
    layout,
    padded_range,
)
from minga.report.colours import ACCENT, DEVICE_TYPES, OUTCOMES, Cast, device_type, faded
from minga.report.stacks import Series, stacked_chart
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.rows import Interval
from minga.results.tables import interval_table
from minga.results.totals import Totals

DEVICES_DRAWN = 12


def market_section(results: Results, totals: Totals, cast: Cast) -> Section | None:
    if not results.intervals:
        return None
    title, details = "Prices and dispatch", [interval_table(results, most=200)]
    if not any(row.power or row.unserved for row in results.dispatch):
        return Section("market", title, "No device was dispatched.", [], details)
    timeline = Timeline(results)
    charts = [
        stacked_chart(
            "Net power by participant",
            results,
            timeline,
            _owners(results, cast, timeline),
            cast.note,
        )
    ]
    if len(types := _types(results, timeline)) > 2:
        charts.append(stacked_chart("Power by type of device", results, timeline, types, ""))
    elif devices := _devices(results, cast, timeline):
        charts.append(stacked_chart("Power by device", results, timeline, devices, ""))
    rows = [Row(charts)]
    if len(results.intervals) > 1 and any(row.price is not None for row in results.intervals):
        rows.insert(0, Row([_price_chart(results, timeline)]))
    lead = "Power is positive when it is fed into the grid, and negative when it is drawn from it."
    if results.delivery:
        lead += " These are the set-points, agreed on the forecasts."
    if any(row.outcome != "cleared" for row in results.intervals):
        lead += " Whoever held kept earlier set-points, so those intervals may not balance."
    return Section("market", title, lead, rows, details)


def _price_chart(results: Results, timeline: Timeline) -> Chart:
    unit = results.info.price_unit
    prices = [_mean_price(step) for step in timeline.steps]
    known = [price for price in prices if price is not None]
    span = padded_range(known, least=0.1 * max(map(abs, known)) or 1.0)
    return Chart(
        "Price",
        [timeline.stairs("Price", prices, unit, ACCENT)],
        layout(xaxis=timeline.axis(), yaxis=axis(f"Price ({unit})", range=span), hoverdistance=-1),
        height=240,
        note=f"The mean over all trades, weighted by their power. {timeline.note}",
        link="intervals",
    )


def _mean_price(step: Sequence[Interval]) -> float | None:
    prices = [row.price for row in step if row.price is not None]
    return fmean(prices) if prices else None


def _owners(results: Results, cast: Cast, timeline: Timeline) -> list[Series]:
    named = timeline.means(
        (row.interval, row.participant, row.power)
        for row in results.dispatch
        if row.participant in cast.colours
    )
    others = timeline.means(_unnamed_powers(results, cast))
    return [
        *((name, colour, named[name]) for name, colour in cast.colours.items() if name in named),
        *((f"others, {side}", cast.colour(None), powers) for side, powers in others.items()),
    ]


def _unnamed_powers(results: Results, cast: Cast) -> Iterator[tuple[int, str, float]]:
    """Sellers and buyers are summed apart, or they would cancel."""
    net: dict[tuple[int, str], float] = defaultdict(float)
    for row in results.dispatch:
        if row.participant not in cast.colours:
            net[row.interval, row.participant] += row.power
    for (interval, _), power in net.items():
        yield interval, "selling" if power > 0 else "buying", power


def _types(results: Results, timeline: Timeline) -> list[Series]:
    powers = timeline.means(
        (row.interval, device_type(results, row.participant, row.device), row.power)
        for row in results.dispatch
    )
    series = [(*look, powers[kind]) for kind, look in DEVICE_TYPES.items() if kind in powers]
    if any(row.unserved for row in results.dispatch):
        shed = timeline.means((row.interval, None, -row.unserved) for row in results.dispatch)
        series.append(("Unserved demand", OUTCOMES["held"], shed[None]))
    return series


def _devices(results: Results, cast: Cast, timeline: Timeline) -> list[Series]:
    """Each device in a shade of its owner's colour, if they are few and not one each."""
    owned = results.info.participants
    if not len(owned) < sum(map(len, owned.values())) <= DEVICES_DRAWN:
        return []
    powers = timeline.means(
        (row.interval, f"{row.participant}.{row.device}", row.power) for row in results.dispatch
    )
    return [
        (name, faded(cast.colour(owner), round(1 - 0.8 * place / len(devices), 2)), powers[name])
        for owner, devices in owned.items()
        for place, name in enumerate(f"{owner}.{device}" for device in devices)
    ]
