"""The report of a dispatch or a power flow."""

from dataclasses import replace

from minga.opf import tables
from minga.opf.drawing import network_chart
from minga.opf.feeder_tables import unsupplied_table
from minga.opf.profile import profile_rows
from minga.output.bars import bar_chart
from minga.output.colours import DEVICE_TYPES
from minga.output.page import Page, render_page
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Table, left_out
from minga.output.wording import count
from minga.results.operating_point import OperatingPoint
from minga_model.devices.registry import traits_of

FIRST_ROWS = 15
MOST_ROWS = 30
ALL_ROWS = 500
MOST_BARS = 20


def render_point(point: OperatingPoint) -> str:
    study = "power flow" if point.money is None else f"dispatch, model {point.model}"
    sizes = [count(len(point.devices), "device")]
    if point.lines:
        buses = len(point.named_buses) - len(point._wiring.internal)
        sizes += [f"{buses:,} buses", count(len(point.lines), "line")]
    sections = (_network(point), _voltage(point), _dispatch(point), _buses(point), _limits(point))
    return render_page(
        Page(
            title=point.name,
            status="done",
            outline=[f"{study} ({tables.MODELS[point.model]})", *sizes],
            key_figures=list(tables.key_figures(point)),
            sections=[section for section in sections if section],
            warnings=tables.remarks(point),
        )
    )


def _network(point: OperatingPoint) -> Section | None:
    if not (point.lines or point.unsupplied):
        return None
    lead = "The fullest lines come first. Flows are those that enter each line at its first bus."
    shown = unsupplied_table(point, MOST_ROWS), tables.line_table(point, FIRST_ROWS)
    rows = [Row([network_chart(point)]), *(Row([table]) for table in shown if table.rows)]
    more = _more(tables.line_table(point, ALL_ROWS), "lines")
    return Section("network", "Network", lead, rows, more)


def _voltage(point: OperatingPoint) -> Section | None:
    lead = (
        "A feeder is all that hangs on one line out of a source or a transformer. The worst is "
        "the one that comes nearest to a limit of voltage, or goes furthest past it."
    )
    rows = profile_rows(point)
    return Section("voltage", "Voltage", lead, rows) if rows else None


def _more(table: Table, what: str) -> list[Table]:
    """The long form of a table that was cut short, which opens on a click."""
    size = len(table.rows)
    return [replace(table, title=f"{size:,} {what}")] if size > FIRST_ROWS else []


def _dispatch(point: OperatingPoint) -> Section:
    devices = Row([tables.device_table(point, FIRST_ROWS)])
    more = _more(tables.device_table(point, ALL_ROWS), "devices")
    if point.money is None:
        lead = "Injection is positive. The slack bus covers the losses."
        return Section("dispatch", "Devices", lead, [devices], more)
    lead = (
        "Each device earns or pays the price at its bus. Injection is positive, so demand has a "
        "negative income. What demand pays beyond the producers' income stays with the operator."
    )
    first = Row([_power_chart(point), tables.money_table(point)])
    return Section("dispatch", "Dispatch and money", lead, [first, devices], more)


def _power_chart(point: OperatingPoint) -> Chart:
    free = [row for row in point.devices if not traits_of(row.type).is_fixed]
    rows = sorted(free, key=lambda row: -abs(row.power))[:MOST_BARS]
    series = [(f"{r.participant}.{r.device}", DEVICE_TYPES[r.type][1], [r.power]) for r in rows]
    note = left_out(len(rows), len(free), "dispatch.csv", "largest")
    chart = bar_chart("Power by device", series, f"Power ({point.power_unit})", note)
    kinds = list(dict.fromkeys(DEVICE_TYPES[row.type] for row in rows))
    return replace(chart, legend=kinds) if len(kinds) > 1 else chart


def _buses(point: OperatingPoint) -> Section | None:
    if not point.lines:
        return None
    lead = ""
    if point.money:
        lead = (
            "A bus's price is what one more unit of demand there would cost. It is the slack "
            "bus's price for energy, plus a part for losses and a part for every binding limit. "
        )
    if point.voltages:
        lead += (
            "ITL, the incremental transmission loss, is the rise of the losses for each unit "
            "injected at a bus instead of the slack. The penalty factor is 1 / (1 − ITL)."
        )
    more = _more(tables.bus_table(point, ALL_ROWS), "buses")
    return Section("buses", "Buses", lead, [Row([tables.bus_table(point, FIRST_ROWS)])], more)


def _limits(point: OperatingPoint) -> Section | None:
    both = tables.limit_table(point, MOST_ROWS), tables.violation_table(point, MOST_ROWS)
    if not (shown := [table for table in both if table.rows]):
        return None
    lead = "A power flow holds no limit, unless it is asked to hold those on reactive power."
    if point.money:
        lead = "A multiplier is the change in the cost of an hour if its limit rose by one unit."
    return Section("limits", "Limits", lead, [Row(shown)])
