"""The section that sets each interval beside the plan that was in force then."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from minga.output.colours import ACCENT, GREY, GRID, ORANGE, PURPLE
from minga.output.parts import Chart, Section
from minga.output.wording import count, number
from minga.record.database import snapshot
from minga.report.chart_groups import ChartGroups
from minga.report.energy import charges, supply_series
from minga.report.plan_charts import (
    RESERVES,
    Lines,
    arranged,
    energy_look,
    line_chart,
    paid_prices,
    planned_prices,
    reserve_prices,
    reserves_kept,
)
from minga.report.timeline import Timeline
from minga.report.units import unit_chart
from minga.results import plans
from minga.results.alternative_rows import Alternatives
from minga.results.model import Results
from minga.results.plan_findings import plan_shortages
from minga.results.rows import Delivery, Dispatch, PlannedDispatch
from minga.results.tables import plan_table
from minga.results.totals import Totals

PLANS_LISTED = 100
FAR = 0.25
"""Of the usual price. An interval's price that is further from the plan's is explained."""
SHORT = 0.05
"""Of the planned reserve. An interval that lacks more is counted."""

_STATES = {
    (False, False): "Off",
    (None, False): "Off",
    (True, True): "On",
    (False, True): "On, against the plan",
    (True, False): "Off, against the plan",
    (None, True): "On, with no plan",
}
"""By whether a unit was planned to be on, and whether it was."""
_COLOURS = {
    "Off": GRID,
    "On": ACCENT,
    "On, against the plan": ORANGE,
    "Off, against the plan": PURPLE,
    "On, with no plan": GREY,
}

_DEMAND = "Demand served", PURPLE  # in ink it would pass for diesel

Planned = Sequence[PlannedDispatch]
Switching = dict[tuple[int, str], tuple[bool | None, bool]]
"""Whether a unit was planned to be on, and whether it was, by interval and name."""


def plan_outcome_section(results: Results, totals: Totals, groups: ChartGroups) -> Section | None:
    info = results.info
    if not results.plans:
        return None
    with snapshot(results.ledger) as database:
        rows = list(plans.followed(database, info, results.intervals))
        usual = plans.usual_price(database, results.plans[-1].plan)
    if not rows:
        return None
    timeline, switching = Timeline.of(results), _switching(results, rows)
    states = ((interval, name, _STATES[it]) for (interval, name), it in switching.items())
    wide = (
        unit_chart("Which generators ran", timeline, states, _COLOURS),
        _power(results, totals, timeline, rows),
        _reserve(results, timeline, rows),
    )
    narrow = _charge(results, groups, timeline, rows), _prices(results, timeline, rows)
    lead = (
        *_running(results.alternatives),
        *_strays(switching),
        *_lacks(results, rows),
        *_jumps(results, rows, usual),
        "Thin lines are what happened, and the pale bands under them the plan in force then.",
    )
    table = plan_table(results, PLANS_LISTED)
    return Section("plans", "Plan against outcome", " ".join(lead), arranged(wide, narrow), [table])


def _running(found: Alternatives) -> Iterator[str]:
    run, other = found.run, found.load_following
    if run and other and (run.generator_hours or other.generator_hours):
        own, theirs = (
            f"{number(it.generator_hours, 2)} h with {count(it.starts, 'start')}"
            for it in (run, other)
        )
        yield f"The generators together ran {own}, against {theirs} under load following."


def _strays(switching: Switching) -> Iterator[str]:
    against = {n for (n, _), (planned, on) in switching.items() if planned not in (None, on)}
    if against:
        yield f"A generator was on or off against the plan in {count(len(against), 'interval')}."
    elif switching:
        yield "No generator was on or off against the plan."


def _lacks(results: Results, rows: Planned) -> Iterator[str]:
    if lacks := plan_shortages(results.plans):
        yield f"The plans themselves lacked {lacks} at some time."
    short: set[int] = set()
    for field in reserves_kept(rows):
        held, wanted = _total(results.dispatch, field), _total(rows, field)
        slack = 1e-3 * max(wanted.values())
        short.update(n for n, it in held.items() if it < (1 - SHORT) * wanted.get(n, 0) - slack)
    if short:
        yield f"Less reserve was held than planned in {count(len(short), 'interval')}."


def _jumps(results: Results, rows: Planned, usual: float) -> Iterator[str]:
    planned, paid = planned_prices(rows), paid_prices(results)
    gaps = (
        abs(paid[row.interval] - planned[row.interval])
        for row in results.intervals
        if row.interval in paid and row.interval in planned and not row.unserved
    )
    if far := sum(gap > FAR * usual for gap in gaps):
        yield (
            f"The price was far from the plan's in {count(far, 'interval')}. Owners ask a premium "
            "to leave the plan, so a small surplus or shortfall can move the price a long way."
        )


def _switching(results: Results, rows: Planned) -> Switching:
    planned = {(it.interval, it.participant, it.device): it.on for it in rows}
    return {
        (it.interval, f"{it.participant}.{it.device}"): (
            planned.get((it.interval, it.participant, it.device)),
            it.on,
        )
        for it in results.generators
        if it.on is not None
    }


def _total(rows: Iterable[Dispatch | PlannedDispatch], field: str) -> dict[int, float]:
    """One kind of reserve by interval, in those where any device states it."""
    sums: dict[int, float] = defaultdict(float)
    for row in rows:
        if (power := getattr(row, field)) is not None:
            sums[row.interval] += power
    return sums


def _power(results: Results, totals: Totals, timeline: Timeline, rows: Planned) -> Chart | None:
    info = results.info

    def lines_of(given: Iterable[Dispatch | Delivery | PlannedDispatch]) -> Lines:
        sources, demand = supply_series(info, totals, timeline, given)
        return {(name, colour): it for name, colour, it in [*sources, (*_DEMAND, demand)]}

    # A step that was planned only in part has no mean to set beside what happened.
    covered = {row.interval for row in rows}
    steps = timeline.grouped((it.interval, it.interval in covered) for it in results.intervals)
    planned: Lines = {
        look: [power if all(step) else None for step, power in zip(steps, powers, strict=True)]
        for look, powers in lines_of(rows).items()
    }
    real = lines_of(results.delivered)
    return line_chart("Power by source", "Power", info.power_unit, timeline, real, planned=planned)


def _reserve(results: Results, timeline: Timeline, rows: Planned) -> Chart | None:
    kept, unit = reserves_kept(rows), results.info.power_unit

    def lines_of(given: Sequence[Dispatch | PlannedDispatch]) -> Lines:
        return {RESERVES[it]: timeline.merged(_total(given, it).items(), fmean) for it in kept}

    note = "What the set-points left free, up to each device's part in the plan."
    covered = {row.interval for row in rows}  # with no plan, nobody counts the room that it has
    held = lines_of([row for row in results.dispatch if row.interval in covered])
    planned = lines_of(rows)
    return line_chart("Reserve held", "Power", unit, timeline, held, planned=planned, note=note)


def _charge(
    results: Results, groups: ChartGroups, timeline: Timeline, rows: Planned
) -> Chart | None:
    real, aimed = (charges(results.info, groups, timeline, it) for it in (results.delivered, rows))
    note = "At the end of each interval."
    return line_chart("State of charge", "Charge", "%", timeline, real, planned=aimed, note=note)


def _prices(results: Results, timeline: Timeline, rows: Planned) -> Chart | None:
    energy, unit = energy_look(results.info), results.info.price_unit
    paid = timeline.merged(paid_prices(results).items(), fmean)
    reserve, note = reserve_prices(timeline, rows)
    planned: Lines = {energy: timeline.merged(planned_prices(rows).items(), fmean), **reserve}
    lines: Lines = {energy: paid}
    return line_chart("Prices", "Price", unit, timeline, lines, planned=planned, note=note)
