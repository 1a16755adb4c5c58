"""The report of a dispatch or a power flow."""

from dataclasses import replace

from minga.opf import tables
from minga.opf.drawing import network_chart
from minga.output.bars import bar_chart
from minga.output.charts import axis, label, layout, rounded
from minga.output.colours import ACCENT, DEVICE_TYPES, GREY
from minga.output.page import Page, render_page
from minga.output.parts import Chart, Row, Section
from minga.output.tables import left_out
from minga.output.wording import count
from minga.results.operating_point import OperatingPoint
from minga_model.devices.registry import traits_of

MOST_ROWS = 30
MOST_BARS = 20


def render_point(point: OperatingPoint) -> str:
    study = "power flow" if point.money is None else f"dispatch, model {point.model}"
    sizes = [count(len(point.devices), "device")]
    if point.lines:
        sizes += [f"{len(point.buses):,} buses", count(len(point.lines), "line")]
    sections = (_network(point), _dispatch(point), _buses(point), _limits(point))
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
    if not point.lines:
        return None
    lead = "Flows are those that enter each line at its first bus."
    rows = [Row([network_chart(point)]), Row([tables.line_table(point, MOST_ROWS)])]
    return Section("network", "Network", lead, rows)


def _dispatch(point: OperatingPoint) -> Section:
    devices = Row([tables.device_table(point, MOST_ROWS)])
    if point.money is None:
        lead = "Injection is positive. The slack bus covers the losses."
        return Section("dispatch", "Devices", lead, [devices])
    lead = (
        "Each device earns or pays the price at its bus. Injection is positive, so demand has a "
        "negative income. What demand pays beyond the producers' income stays with the operator."
    )
    first = Row([_power_chart(point), tables.money_table(point)])
    return Section("dispatch", "Dispatch and money", lead, [first, devices])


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
    charts = [Row([_voltage_chart(point)])] if point.voltages else []
    return Section("buses", "Buses", lead, [*charts, Row([tables.bus_table(point, MOST_ROWS)])])


def _voltage_chart(point: OperatingPoint) -> Chart:
    names = [label(row.bus) for row in point.buses]
    size = 8 if len(names) <= 150 else 3

    def trace(name: str, field: str, marker: dict[str, object]) -> dict[str, object]:
        values = rounded(getattr(row, field) for row in point.buses)
        tip = f"Bus %{{x}}<br>{name}: %{{y:.4f}} pu<extra></extra>"
        shape = {"type": "scatter", "mode": "markers", "hovertemplate": tip}
        return {**shape, "x": names, "y": values, "marker": marker}

    dash = {"symbol": "line-ew", "size": 1.5 * size, "line": {"color": GREY, "width": 2}}
    traces = [trace("Limit", field, dash) for field in ("min_voltage", "max_voltage")]
    return Chart(
        "Voltages",
        [*traces, trace("Voltage", "voltage", {"color": ACCENT, "size": size})],
        layout(
            xaxis=axis("Bus", type="category", showgrid=False, nticks=30),
            yaxis=axis("Voltage (pu)"),
        ),
        height=260,
        legend=[("Voltage", ACCENT), ("Limits", GREY)],
    )


def _limits(point: OperatingPoint) -> Section | None:
    both = tables.limit_table(point, MOST_ROWS), tables.violation_table(point, MOST_ROWS)
    if not (shown := [table for table in both if table.rows]):
        return None
    lead = "A power flow holds no limit, unless it is asked to hold those on reactive power."
    if point.money:
        lead = "A multiplier is the change in the cost of an hour if its limit rose by one unit."
    return Section("limits", "Limits", lead, [Row(shown)])
