"""The section on one plan of a lookahead: the first or, in a live run, the newest."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from minga.output.bars import Series
from minga.output.charts import axis
from minga.output.colours import ACCENT, GRID, INK
from minga.output.parts import Chart, Section
from minga.output.wording import duration, listing, short_time
from minga.record.database import snapshot
from minga.record.info import RunInfo
from minga.report.chart_groups import ChartGroups
from minga.report.energy import charges, supply_series
from minga.report.plan_charts import (
    Lines,
    arranged,
    energy_look,
    line_chart,
    planned_prices,
    reserve_prices,
    reserves_kept,
)
from minga.report.timeline import Timeline
from minga.report.units import unit_chart
from minga.results import plans
from minga.results.model import Results
from minga.results.plan_findings import shortages
from minga.results.rows import NegotiatedPlan, PlannedDispatch
from minga.results.totals import Totals

SLIGHT = 1e-3
"""Of the most reserve that any source holds. A source that never holds more is not drawn."""


def plan_ahead_section(results: Results, totals: Totals, groups: ChartGroups) -> Section | None:
    info = results.info
    if not results.plans:
        return None
    plan = results.plans[-1 if info.live else 0]
    with snapshot(results.ledger) as database:
        rows = list(plans.planned(database, info, [plan], results.window))
    if not rows:
        return None
    numbers = range(rows[0].interval, rows[-1].interval + 1)
    timeline = Timeline(info, numbers)
    charge, note = charges(info, groups, timeline, rows), "At the end of each interval."
    charts = (
        _units(timeline, rows),
        _supply(info, totals, timeline, rows),
        _reserve(info, totals, timeline, rows),
        line_chart("Planned charge", "Charge", "%", timeline, charge, note=note),
        _prices(info, timeline, rows),
    )
    linked = [it and replace(it, link="ahead") for it in charts]
    lead = " ".join(_lead(results, plan, numbers))
    return Section("ahead", "The plan ahead", lead, arranged(linked[:3], linked[3:]))


def _lead(results: Results, plan: NegotiatedPlan, numbers: range) -> Iterator[str]:
    info = results.info
    which = "only" if len(results.plans) == 1 else "newest" if info.live else "first"
    yield (
        f"This is the {which} plan that the participants agreed. It covers "
        f"{duration(len(numbers) * info.interval)} from "
        f"{short_time(info.start_of(numbers[0]), info.grain)}. It binds no money: each interval "
        "is still traded in the market, on bids that come from the plan."
    )
    if plan.short:
        yield f"At some time it lacks {shortages(plan.short)}, and prices then are no real cost."
    if plan.absent:
        yield f"It was made without {listing(plan.absent)}."


def _units(timeline: Timeline, rows: Sequence[PlannedDispatch]) -> Chart | None:
    states = (
        (it.interval, f"{it.participant}.{it.device}", "On" if it.on else "Off")
        for it in rows
        if it.on is not None
    )
    return unit_chart("Which generators are to run", timeline, states, {"Off": GRID, "On": ACCENT})


def _supply(
    info: RunInfo, totals: Totals, timeline: Timeline, rows: Sequence[PlannedDispatch]
) -> Chart:
    sources, demand = supply_series(info, totals, timeline, rows)
    chart = _stack("Planned power by source", info, timeline, sources)
    chart.data.append(timeline.stairs("Demand served", demand, info.power_unit, INK))
    return replace(chart, legend=[*chart.legend, ("Demand served", INK)])


def _reserve(
    info: RunInfo, totals: Totals, timeline: Timeline, rows: Sequence[PlannedDispatch]
) -> Chart | None:
    series: list[Series] = []
    for field in (kept := reserves_kept(rows)):
        held = (replace(row, power=getattr(row, field)) for row in rows)
        sources, demand = supply_series(info, totals, timeline, held)
        sources.append(("Demand", INK, [-power for power in demand]))
        sign, most = 1 if field == "reserve_up" else -1, max(max(it) for *_, it in sources)
        series += [
            (name, colour, [sign * power for power in powers])
            for name, colour, powers in sources
            if max(powers) > SLIGHT * most
        ]
    note = "Spare power that the plan keeps in hand."
    if "reserve_down" in kept:
        note += " Room to lower the supply is below zero."
    return _stack("Who is to hold the reserve", info, timeline, series, note) if series else None


def _stack(
    title: str, info: RunInfo, timeline: Timeline, series: Sequence[Series], note: str = ""
) -> Chart:
    unit = info.power_unit
    bars = [timeline.bars(name, powers, unit, colour) for name, colour, powers in series]
    legend = list(dict.fromkeys((name, colour) for name, colour, _ in series))
    return timeline.chart(title, bars, axis(f"Power ({unit})"), legend=legend, note=note)


def _prices(info: RunInfo, timeline: Timeline, rows: Sequence[PlannedDispatch]) -> Chart | None:
    energy: Lines = {energy_look(info): timeline.merged(planned_prices(rows).items(), fmean)}
    reserve, note = reserve_prices(timeline, rows)
    lines = energy | reserve
    return line_chart("Planned prices", "Price", info.price_unit, timeline, lines, note=note)
