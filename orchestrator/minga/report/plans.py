"""The sections on the plans of a lookahead: the plan ahead, and plan against outcome."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean, median

from minga.output.charts import Json, axis
from minga.output.colours import ACCENT, GREY, GRID, INK, ORANGE, PURPLE
from minga.output.parts import Chart, Row, Section
from minga.output.wording import count, duration, short_time
from minga.record.database import snapshot
from minga.report.chart_groups import ChartGroups
from minga.report.energy import charges, supply_series
from minga.report.timeline import Timeline
from minga.report.units import unit_chart
from minga.results import plans
from minga.results.model import Results
from minga.results.rows import PlannedDispatch
from minga.results.tables import plan_table
from minga.results.totals import Totals

PLANS_LISTED = 100

_STATES = {
    (False, False): ("Off", GRID),
    (True, True): ("On", ACCENT),
    (False, True): ("On, against the plan", ORANGE),
    (True, False): ("Off, against the plan", PURPLE),
    (None, True): ("On, with no plan", GREY),
}
"""By whether a unit was planned to be on, and whether it was."""
_COLOURS = dict(_STATES.values())

Lines = dict[tuple[str, str], Sequence[float | None]]
"""A value for each step, by name and colour."""


def plan_sections(results: Results, totals: Totals, groups: ChartGroups) -> Iterator[Section]:
    if not results.plans:
        return
    with snapshot(results.ledger) as database:
        shown = results.plans[-1:] if results.info.live else results.plans[:1]
        ahead = list(plans.planned(database, results.info, shown, results.window))
        followed = list(plans.followed(database, results.info, results.intervals))
    if ahead:
        yield _ahead(results, totals, groups, ahead)
    if followed:
        yield _against_outcome(results, totals, groups, followed)


def _ahead(
    results: Results, totals: Totals, groups: ChartGroups, rows: Sequence[PlannedDispatch]
) -> Section:
    info, numbers = results.info, range(rows[0].interval, rows[-1].interval + 1)
    timeline, unit = Timeline(info, numbers), info.power_unit
    states = (
        (it.interval, _name(it), _STATES[it.on, it.on][0]) for it in rows if it.on is not None
    )
    sources, demand = supply_series(info, totals, timeline, rows)
    bars = [timeline.bars(name, powers, unit, colour) for name, colour, powers in sources]
    supply = timeline.chart(
        "Planned power by source",
        [*bars, timeline.stairs("Demand", demand, unit, INK)],
        axis(f"Power ({unit})"),
        legend=[*((name, colour) for name, colour, _ in sources), ("Demand", INK)],
    )
    prices = {("Energy", ACCENT): _price(timeline, rows, "price")} | _reserve_prices(timeline, rows)
    lines = (
        _lines("Planned charge", "Charge", "%", timeline, charges(info, groups, timeline, rows)),
        _lines("Planned prices", "Price", info.price_unit, timeline, prices),
    )
    units = unit_chart("Which generators are to run", timeline, states, _COLOURS)
    lead = (
        f"This is the {'newest' if info.live else 'first'} plan that the participants agreed. It "
        f"covers {duration(len(numbers) * info.interval)} from "
        f"{short_time(info.start_of(numbers[0]), info.grain)}. It binds no money: each interval "
        "is still traded in the market, on bids that come from the plan."
    )
    charts = [it and replace(it, link="ahead") for it in (units, supply, *lines)]
    return Section("ahead", "The plan ahead", lead, _rows(charts))


def _against_outcome(
    results: Results, totals: Totals, groups: ChartGroups, rows: Sequence[PlannedDispatch]
) -> Section:
    info, timeline = results.info, Timeline.of(results)
    states = list(_states(results, rows))
    known = timeline.merged(((it.interval, 1.0) for it in rows), fmean)
    real, planned = (
        {
            (name, colour): powers
            for name, colour, powers in supply_series(info, totals, timeline, it)[0]
        }
        for it in (results.delivered, rows)
    )
    power: Lines = {
        key: [k and it for k, it in zip(known, planned[key], strict=True)] for key in planned
    }
    stored, aimed = (charges(info, groups, timeline, it) for it in (results.delivered, rows))
    paid = timeline.merged(((it.interval, it.price) for it in results.intervals), fmean)
    prices: Lines = {("Energy", ACCENT): paid, **_reserve_prices(timeline, rows)}
    foreseen: Lines = {("Energy", ACCENT): _price(timeline, rows, "price")}
    charts = [
        unit_chart("Which generators ran", timeline, states, _COLOURS),
        _lines("Power by source", "Power", info.power_unit, timeline, {**real}, power),
        _lines("State of charge", "Charge", "%", timeline, stored, aimed),
        _lines("Prices", "Price", info.price_unit, timeline, prices, foreseen),
    ]
    lead = (
        f"The participants made {count(len(results.plans), 'plan')}. Each interval is set beside "
        "the plan that was in force then. Thin lines are what happened, and the pale bands under "
        "them what was planned."
    )
    if strayed := {interval for interval, _, state in states if "against" in state}:
        lead += f" A generator was on or off against the plan in {count(len(strayed), 'interval')}."
    elif states:
        lead += " No generator was on or off against the plan."
    table = plan_table(results, PLANS_LISTED)
    return Section("plans", "Plan against outcome", lead, _rows(charts), [table])


def _name(row: PlannedDispatch) -> str:
    return f"{row.participant}.{row.device}"


def _states(results: Results, rows: Iterable[PlannedDispatch]) -> Iterator[tuple[int, str, str]]:
    planned = {(it.interval, _name(it)): it.on for it in rows if it.on is not None}
    for run in results.generators:
        name = f"{run.participant}.{run.device}"
        key = planned.get((run.interval, name)), bool(run.on)
        yield run.interval, name, _STATES.get(key, _STATES[False, False])[0]


def _price(timeline: Timeline, rows: Iterable[PlannedDispatch], field: str) -> list[float | None]:
    """The participants' own differ by the fees and the negotiation's tolerance."""
    given: dict[int, list[float]] = defaultdict(list)
    for row in rows:
        given[row.interval].append(getattr(row, field))
    return timeline.merged(((n, median(prices)) for n, prices in given.items()), fmean)


def _reserve_prices(timeline: Timeline, rows: Sequence[PlannedDispatch]) -> Lines:
    """Of the kinds of reserve that anything holds."""
    kinds = {"reserve_up": ("Upward reserve", ORANGE), "reserve_down": ("Downward reserve", PURPLE)}
    return {
        look: _price(timeline, rows, f"{field}_price")
        for field, look in kinds.items()
        if any(getattr(row, field) for row in rows)
    }


def _lines(
    title: str,
    quantity: str,
    unit: str,
    timeline: Timeline,
    lines: Lines,
    planned: Lines | None = None,
) -> Chart | None:
    if not lines:
        return None
    data: list[Json] = []
    for (name, colour), values in (planned or {}).items():
        band = {"line": {"color": colour, "width": 8}, "opacity": 0.28}
        data.append(timeline.stairs(f"{name}, planned", values, unit, colour) | band)
    data += [timeline.stairs(name, it, unit, colour) for (name, colour), it in lines.items()]
    scale = axis(f"{quantity} ({unit})", rangemode="tozero")
    return timeline.chart(title, data, scale, legend=list({**lines, **(planned or {})}))


def _rows(charts: Sequence[Chart | None]) -> list[Row]:
    """The generators and the power each fill a row, and the rest share one."""
    rows = ([it for it in part if it] for part in (charts[:1], charts[1:2], charts[2:]))
    return [Row(row) for row in rows if row]
