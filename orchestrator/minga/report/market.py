"""The section on prices and dispatch."""

from collections.abc import Iterator
from statistics import fmean

from minga.output.bars import Series
from minga.output.charts import axis, padded_range
from minga.output.colours import ACCENT, BAD, DEVICE_TYPES, GREY, ORANGE, PURPLE, faded
from minga.output.parts import Chart, Row, Section
from minga.output.wording import plain_price
from minga.report.chart_groups import ChartGroups
from minga.report.colours import device_type
from minga.report.stacks import stacked_chart
from minga.report.timeline import Timeline
from minga.results.accounts import net_powers
from minga.results.model import Results, by_interval
from minga.results.tables import interval_table
from minga.results.totals import Totals

DEVICES_DRAWN = 12


def market_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if not results.intervals:
        return None
    title, details = "Prices and dispatch", [interval_table(results, most=200)]
    if not any(row.power or row.unserved for row in results.dispatch):
        return Section("market", title, "No device was dispatched.", [], details)
    timeline = Timeline.of(results)
    charts = [_owner_chart(results, chart_groups, timeline)]
    if len(types := _types(results, timeline)) > 2 or chart_groups.is_crowd:
        charts.append(stacked_chart("Power by type of device", results, timeline, types, ""))
    elif devices := _devices(results, chart_groups, timeline):
        charts.append(stacked_chart("Power by device", results, timeline, devices, ""))
    rows = [Row(charts)]
    if len(results.intervals) > 1 and any(row.price is not None for row in results.intervals):
        rows.insert(0, Row([_price_chart(results, timeline)]))
    lead = "Power is positive when it is fed into the grid, and negative when it is drawn from it."
    if results.info.network == "ac":
        lead += " What is fed in exceeds what is drawn by the losses of the lines."
    if results.delivery:
        lead += " These are the set-points, agreed on the forecasts."
    if results.savings:
        lead += " Those of watched devices were never carried out."
    if any(row.outcome != "cleared" for row in results.intervals):
        lead += " Whoever held kept earlier set-points, so those intervals may not balance."
    return Section("market", title, lead, rows, details)


def _price_chart(results: Results, timeline: Timeline) -> Chart:
    unit = results.info.price_unit
    power_unit = results.info.power_unit
    paid = ((row.interval, plain_price(row.price, power_unit)) for row in results.intervals)
    prices = timeline.merged(paid, fmean)
    lines = {**_nodal_extremes(results, timeline), ("Price", ACCENT): prices}
    note = "The mean over all trades, weighted by their power."
    if is_nodal := len(lines) > 1:
        lines["Energy", ACCENT] = lines.pop(("Price", ACCENT))
        note = "Trades are made at the price of energy. A participant's own depends on its bus."
    known = [price for line in lines.values() for price in line if price is not None]
    span = padded_range(known, least=0.1 * max(map(abs, known)) or 1.0)
    return timeline.chart(
        "Price",
        [timeline.stairs(name, line, unit, colour) for (name, colour), line in lines.items()],
        axis(f"Price ({unit})", range=span),
        legend=[(name.lower(), colour) for name, colour in lines if is_nodal],
        note=note,
    )


def _nodal_extremes(
    results: Results, timeline: Timeline
) -> dict[tuple[str, str], list[float | None]]:
    """The dearest and the cheapest participant's price, by a line's name and colour."""
    own = by_interval(row for row in results.prices if row.price is not None)
    looks = {("Dearest participant", PURPLE): max, ("Cheapest participant", ORANGE): min}
    return {
        look: timeline.merged(
            ((n, extreme(row.price or 0.0 for row in rows)) for n, rows in own.items()), fmean
        )
        for look, extreme in looks.items()
        if own
    }


def _owner_chart(results: Results, chart_groups: ChartGroups, timeline: Timeline) -> Chart:
    named = timeline.means(
        (row.interval, row.participant, row.power)
        for row in results.dispatch
        if row.participant in chart_groups.colours
    )
    series = [
        (name, colour, named[name])
        for name, colour in chart_groups.colours.items()
        if name in named
    ]
    note = (
        f"{chart_groups.note} The rest are left out."
        if chart_groups.is_crowd
        else chart_groups.note
    )
    if not chart_groups.is_crowd:
        others = timeline.means(_unnamed_powers(results, chart_groups))
        series += [(f"others, {side}", GREY, powers) for side, powers in others.items()]
    return stacked_chart("Net power by participant", results, timeline, series, note)


def _unnamed_powers(
    results: Results, chart_groups: ChartGroups
) -> Iterator[tuple[int, str, float]]:
    """Sellers and buyers are summed apart, or they would cancel."""
    for (interval, name), power in net_powers(results).items():
        if name not in chart_groups.colours:
            yield interval, "selling" if power > 0 else "buying", power


def _types(results: Results, timeline: Timeline) -> list[Series]:
    powers = timeline.means(
        (row.interval, device_type(results, row.participant, row.device), row.power)
        for row in results.dispatch
    )
    series = [(*look, powers[kind]) for kind, look in DEVICE_TYPES.items() if kind in powers]
    if any(row.unserved for row in results.dispatch):
        shed = timeline.means((row.interval, None, -row.unserved) for row in results.dispatch)
        series.append(("Unserved demand", BAD, shed[None]))
    return series


def _devices(results: Results, chart_groups: ChartGroups, timeline: Timeline) -> list[Series]:
    """Each device in a shade of its owner's colour, if they are few and not one each."""
    owned = {name: results.info.participants[name] for name in results.info.owners}
    if not len(owned) < sum(map(len, owned.values())) <= DEVICES_DRAWN:
        return []
    powers = timeline.means(
        (row.interval, f"{row.participant}.{row.device}", row.power) for row in results.dispatch
    )
    return [
        (
            name,
            faded(chart_groups.colour(owner), round(1 - 0.8 * place / len(devices), 2)),
            powers[name],
        )
        for owner, devices in owned.items()
        for place, name in enumerate(f"{owner}.{device}" for device in devices)
    ]
