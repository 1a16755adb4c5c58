"""The sections of a plan's report."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle

from minga.commitment.figures import comparison_table, generators, titles, unit_table
from minga.commitment.plan import CommitmentPlan, PlannedDevice
from minga.output.charts import Json, axis, label, layout
from minga.output.colours import ACCENT, BAD, DEVICE_TYPES, GREY, GRID, INK, PALETTE
from minga.output.parts import Chart, Row, Section
from minga.record.info import RunInfo
from minga.report.timeline import Timeline
from minga_model.devices.base import Category
from minga_model.devices.registry import traits_of

MOST_NAMED = 10
MOST_ROWS = 120

_Series = tuple[str, str, Sequence[float]]
"""A name, a colour, and a value for each interval."""
_Measure = tuple[str, str]
"""A quantity and its unit."""


def run_info(plan: CommitmentPlan) -> RunInfo:
    return RunInfo(
        **plan.model_dump(include={"name", "power_unit", "currency", "start"}),
        interval=plan.interval_seconds,
        method="",
        participants={},
        rules="",
    )


class _Canvas:
    """Draws series of one plan."""

    def __init__(self, plan: CommitmentPlan) -> None:
        self.timeline = Timeline(run_info(plan), range(len(plan.intervals)))

    def steps(self, values: Iterable[float]) -> list[float]:
        return self.timeline.means((at, None, value) for at, value in enumerate(values))[None]

    def stairs(self, series: _Series, unit: str) -> Json:
        return self.timeline.stairs(series[0], self.steps(series[2]), unit, series[1])

    def chart(
        self,
        title: str,
        measure: _Measure,
        bars: Sequence[_Series],
        lines: Sequence[_Series],
        note: str = "",
    ) -> Chart:
        (quantity, unit), bars = measure, [each for each in bars if any(each[2])]
        data = [self.timeline.bars(name, self.steps(it), unit, hue) for name, hue, it in bars]
        data += [self.stairs(each, unit) for each in lines]
        legend = [(name, colour) for name, colour, _ in (*bars, *lines) if name != title]
        scale, height = axis(f"{quantity} ({unit})"), 320 if len(bars) > 2 else 240
        return self.timeline.chart(title, data, scale, legend=legend, note=note, height=height)


def sections(plan: CommitmentPlan) -> list[Section]:
    canvas = _Canvas(plan)
    found = [
        *(part(plan, canvas) for part in (_dispatch, _network, _units, _reserve)),
        _others(plan),
    ]
    return [section for section in found if section is not None]


def _sum(devices: Iterable[PlannedDevice], field: str = "power") -> list[float]:
    return [sum(values) for values in zip(*(getattr(it, field) for it in devices), strict=True)]


def _of(plan: CommitmentPlan, category: Category) -> list[PlannedDevice]:
    return [each for each in plan.devices.values() if traits_of(each.type).category == category]


def _by_type(plan: CommitmentPlan, field: str, *categories: Category) -> Iterator[_Series]:
    for kind, look in DEVICE_TYPES.items():
        if traits_of(kind).category in categories:
            yield *look, _sum((it for it in plan.devices.values() if it.type == kind), field)


def _supply(plan: CommitmentPlan) -> Iterator[_Series]:
    """The steadiest sources lie at the bottom."""
    units = sorted((it for it in generators(plan) if any(it.power)), key=lambda it: -sum(it.power))
    if len(units) > MOST_NAMED + 1:
        rest, units = units[MOST_NAMED:], units[:MOST_NAMED]
        switched, steady = (
            [it for it in rest if it.switched],
            [it for it in rest if not it.switched],
        )
        yield (
            f"{len(switched):,} other switched units",
            DEVICE_TYPES["generator"][1],
            _sum(switched),
        )
        yield f"{len(steady):,} other generators", GREY, _sum(steady)
    units.sort(key=lambda it: -sum(it.power) / max(it.power))
    for unit, colour in zip(units, cycle(PALETTE)):
        yield unit.address, colour, unit.power
    yield from _by_type(plan, "power", "renewable", "tie", "storage", "dump")
    yield "Unserved", BAD, [row.unserved for row in plan.intervals]


def _dispatch(plan: CommitmentPlan, canvas: _Canvas) -> Section:
    drawn = _sum(_of(plan, "demand")) or [0.0] * len(plan.intervals)
    demand = [row.unserved - power for row, power in zip(plan.intervals, drawn, strict=True)]
    takers = (it for kind in ("tie", "storage", "dump") for it in _of(plan, kind))
    draws = any(min(it.power) < 0 for it in takers)
    note = "What is stored, exported or dumped is below zero." if draws else ""
    if plan.network and any(plan.network.losses):
        note = f"Supply exceeds the demand by the network's losses. {note}".strip()
    stack = canvas.chart(
        "Supply and demand",
        ("Power", plan.power_unit),
        list(_supply(plan)),
        [("Demand", INK, demand)],
        note,
    )
    prices = [("Price", ACCENT, [row.price for row in plan.intervals])]
    note = "What the last unit of demand costs with the same units on. It leaves out starts."
    note += " This is the price at the slack bus." if plan.network else ""
    lower = [
        canvas.chart("Price", ("Price", f"{plan.currency}/{plan.power_unit}h"), [], prices, note)
    ]
    stores = [(it.address, it.soc) for it in _of(plan, "storage") if it.soc][:MOST_NAMED]
    if stores:
        charges = [
            (name, colour, [100 * each for each in soc])
            for (name, soc), colour in zip(stores, cycle((DEVICE_TYPES["battery"][1], *PALETTE)))
        ]
        title, note = "State of charge", "At the end of each interval."
        lower.append(canvas.chart(title, (title, "%"), [], charges, note))
    return Section(
        "dispatch", "Dispatch", "Who supplies each interval.", [Row([stack]), Row(lower)]
    )


def _network(plan: CommitmentPlan, canvas: _Canvas) -> Section | None:
    if (network := plan.network) is None:
        return None
    by_interval = list(zip(*network.prices.values(), strict=True))
    prices = _extremes([*map(max, by_interval)], [*map(min, by_interval)])
    unit, note = f"{plan.currency}/{plan.power_unit}h", "Losses and limits set them apart."
    charts = [canvas.chart("Prices at the participants' buses", ("Price", unit), [], prices, note)]
    if any(network.loading):
        loading = [("Fullest line", ACCENT, [100 * each for each in network.loading])]
        charts.append(canvas.chart("Fullest line", ("Loading", "%"), [], loading))
    if network.model == "ac":
        voltages = _extremes(network.highest_voltage, network.lowest_voltage)
        charts.append(canvas.chart("Voltages", ("Voltage", "pu"), [], voltages))
        losses = [("Losses", GREY, network.losses)]
        charts.append(canvas.chart("Losses", ("Power", plan.power_unit), losses, []))
    lead = f"The {network.model.upper()} power flow of each interval of the plan."
    return Section("network", "Network", lead, [Row(it) for it in (charts[:2], charts[2:]) if it])


def _extremes(highest: Sequence[float], lowest: Sequence[float]) -> list[_Series]:
    return [("Highest", PALETTE[1], highest), ("Lowest", ACCENT, lowest)]


def _units(plan: CommitmentPlan, canvas: _Canvas) -> Section | None:
    if not generators(plan):
        return None
    switched = [each for each in generators(plan) if each.switched]
    shown = sorted(switched, key=lambda it: -sum(it.on))[:MOST_ROWS]
    table = unit_table(plan, MOST_ROWS)
    if not switched:
        lead = "No generator has a commitment section, so each is on whenever it is available."
        return Section("units", "Units", lead, [Row([table])])
    rows = [Row([_on_off(plan, canvas, shown, len(switched))])]
    lead = "When each unit with a commitment runs."
    if len(table.rows) > 16:
        return Section("units", "Units", lead, rows, [table])
    return Section("units", "Units", lead, [*rows, Row([table])])


def _on_off(plan: CommitmentPlan, canvas: _Canvas, units: list[PlannedDevice], of: int) -> Chart:
    """One row a unit. A step that holds several intervals is as dark as the share that is on."""
    names = [label(unit.address) for unit in units]
    edges, _ = canvas.timeline.columns()  # a plan has no gaps
    cells = [[round(share, 2) for share in canvas.steps(unit.on)] for unit in units]
    for outage in plan.outages:
        for unit, row in zip(units, cells, strict=True):
            for interval in (
                range(outage.first, outage.last + 1) if unit.address == outage.device else ()
            ):
                row[min(interval // canvas.timeline.size, len(row) - 1)] = -1
    grid: Json = {
        **{"type": "heatmap", "x": edges, "y": list(range(len(units))), "z": cells, "ygap": 3},
        **{"zmin": -1, "zmax": 1, "showscale": False, "hoverinfo": "x"},
        "colorscale": [[0, BAD], [0.5, GRID], [1, ACCENT]],
    }
    sides = axis("", tickvals=grid["y"], ticktext=names, autorange="reversed", ticks="")
    figure = layout(
        xaxis=canvas.timeline.axis(), yaxis=sides | {"zeroline": False, "showgrid": False}
    )
    legend = [("On", ACCENT), ("Off", GRID), *([("Out", BAD)] if plan.outages else [])]
    note = f"These {len(units)} of {of:,} run the longest." if of > len(units) else ""
    height = 64 + len(units) * (30 if len(units) <= 12 else 15)
    return Chart("On and off", [grid], figure, height, note, legend, link="intervals")


def _reserve(plan: CommitmentPlan, canvas: _Canvas) -> Section | None:
    charts = []
    for title, field in (("Upward reserve", "reserve_up"), ("Downward reserve", "reserve_down")):
        if any(getattr(row, field) for row in plan.intervals):
            bars = list(_by_type(plan, field, "generator", "tie", "storage"))
            charts.append(canvas.chart(title, ("Power", plan.power_unit), bars, []))
    if any(inertia := [row.inertia for row in plan.intervals]):
        bars = [("Inertia", DEVICE_TYPES["generator"][1], inertia)]
        note = "Inertia times rating, summed over all that forms the grid."
        charts.append(canvas.chart("Inertia", ("Inertia", f"{plan.power_unit}·s"), bars, [], note))
    lead = "Who carries the reserve that is asked for. There may be more to spare."
    return Section("reserve", "Reserve and inertia", lead, [Row(charts)]) if charts else None


def _others(plan: CommitmentPlan) -> Section | None:
    if not plan.comparisons:
        return None
    plans = list(zip(titles(plan).items(), cycle((ACCENT, *PALETTE[1:]))))
    timeline, scale, drawn = _Canvas(plan).timeline, axis(f"Power ({plan.power_unit})"), []
    topics = [("Power of the switched units", _switched)]
    lead = "Each plan serves the same energy."
    if any(it.interval_seconds != plan.interval_seconds for it in plan.comparisons.values()):
        topics.append(("Demand", _demand))
        lead += (
            " One in longer intervals sees only their means, so it misses the peaks and ramps "
            "inside them, and may look cheaper than it can be run."
        )
    for title, values in topics:
        series = [(name, colour, values(other)) for (name, other), colour in plans]
        data = [
            _Canvas(other).stairs(line, plan.power_unit)
            for ((_, other), _), line in zip(plans, series, strict=True)
        ]
        drawn.append(timeline.chart(title, data[::-1], scale, legend=[it[:2] for it in series]))
    return Section("comparison", "Comparison", lead, [Row([comparison_table(plan)]), Row(drawn)])


def _switched(plan: CommitmentPlan) -> list[float]:
    return _sum(it for it in generators(plan) if it.switched) or [0.0] * len(plan.intervals)


def _demand(plan: CommitmentPlan) -> list[float]:
    return [row.demand for row in plan.intervals]
