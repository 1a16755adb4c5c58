"""A plan's totals, and the tables that the terminal and the report share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from minga.commitment.plan import CommitmentPlan, PlannedDevice
from minga.output.summary import KeyFigure, money_figure
from minga.output.tables import Column, Table, left_out, numbers
from minga.output.wording import count, duration, fixed, gap_percent, interval_spans, money, number
from minga.results.totals import is_diesel
from minga_model.devices.registry import traits_of

NO_BATTERY_RESERVE = "no-battery-reserve"


@dataclass(frozen=True, slots=True)
class UnitTotals:
    """One generator over the whole plan."""

    participant: str
    device: str
    hours_on: float
    starts: int
    energy: float
    running_cost: float
    start_cost: float
    fuel: str | None
    litres: float | None


@dataclass(frozen=True, slots=True)
class PlanTotals:
    """`hours_on` and `starts` are those of the units that the plan switches."""

    cost: float
    start_cost: float
    demand: float
    unserved: float
    curtailed: float
    peak_demand: float
    mean_price: float
    hours_on: float
    starts: int
    diesel_hours: float | None
    diesel_litres: float | None


def unit_totals(plan: CommitmentPlan, unit: PlannedDevice) -> UnitTotals:
    energy = math.fsum(unit.power) * plan.hours
    # An older plan holds a fuel rate, but no litres.
    litres = None if unit.fuel_rate is None else unit.fuel_rate * energy
    return UnitTotals(
        *(unit.participant, unit.device, sum(unit.on) * plan.hours, sum(unit.started), energy),
        *(math.fsum(unit.running_cost), math.fsum(unit.start_cost), unit.fuel),
        litres if unit.litres is None else math.fsum(unit.litres),
    )


def generators(plan: CommitmentPlan) -> list[PlannedDevice]:
    return [each for each in plan.devices.values() if traits_of(each.type).is_generator]


def totals_of(plan: CommitmentPlan) -> PlanTotals:
    rows, units = plan.intervals, generators(plan)
    switched = [unit_totals(plan, each) for each in units if each.switched]
    diesels = [unit_totals(plan, each) for each in units if is_diesel((each.fuel or "").lower())]
    litres = [each.litres for each in diesels if each.litres is not None]
    weights = [row.demand for row in rows] if any(row.demand for row in rows) else [1] * len(rows)
    paid = math.fsum(row.price * weight for row, weight in zip(rows, weights, strict=True))
    return PlanTotals(
        cost=plan.cost,
        start_cost=math.fsum(each.start_cost for each in switched),
        demand=math.fsum(row.demand for row in rows) * plan.hours,
        unserved=math.fsum(row.unserved for row in rows) * plan.hours,
        curtailed=math.fsum(math.fsum(it.curtailed) for it in plan.devices.values()) * plan.hours,
        peak_demand=max(row.demand for row in rows),
        mean_price=paid / math.fsum(weights),
        hours_on=math.fsum(each.hours_on for each in switched),
        starts=sum(each.starts for each in switched),
        diesel_hours=math.fsum(each.hours_on for each in diesels) if diesels else None,
        diesel_litres=math.fsum(litres) if diesels and len(litres) == len(diesels) else None,
    )


def energy_lost(plan: CommitmentPlan) -> float:
    """In the network."""
    return math.fsum(plan.network.losses) * plan.hours if plan.network else 0.0


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{gap_percent(share)} %"


def headline(plan: CommitmentPlan) -> str:
    span = f"{count(len(plan.intervals), 'interval')} of {duration(plan.interval_seconds)}"
    cost = f"{money(plan.cost)} {plan.currency}"
    return f"{plan.name}: {span} cost {cost}."


def remarks(plan: CommitmentPlan) -> list[str]:
    """What a reader must know besides the figures."""
    lines = list(plan.warnings)
    if plan.termination != "optimal":
        cause = "was interrupted" if plan.termination == "interrupted" else "reached its time limit"
        lines.insert(0, f"The search {cause}. This is the best plan found, and it is feasible.")
    if rationed := [row.interval for row in plan.intervals if row.unserved]:
        lines.append(f"Demand is rationed in {interval_spans(rationed)}.")
    if spilled := [row.interval for row in plan.intervals if row.spilled]:
        lines.append(
            f"What must run exceeds the demand in {interval_spans(spilled)}, and the surplus is "
            "spilled. Lower a min, let a generator stop, or add a dump_load."
        )
    if plan.replanned_from:
        lines.append(f"Intervals before {plan.replanned_from} are those of the earlier plan.")
    for outage in plan.outages:
        when = interval_spans(range(outage.first, outage.last + 1))
        lines.append(f"{outage.device} is out in {when}.")
    return lines


def key_figures(plan: CommitmentPlan) -> Iterator[KeyFigure]:
    totals, energy, currency = totals_of(plan), f"{plan.power_unit}h", plan.currency
    starts = f"{number(totals.start_cost)} {currency} of it for {count(totals.starts, 'start')}"
    yield money_figure("Cost", totals.cost, currency, starts)
    error = "cost curves are taken exactly"
    if plan.linearisation_error:
        error = f"straight pieces add at most {number(plan.linearisation_error, 2)} {currency}"
    gap, unit = ("unknown", "") if plan.gap is None else (gap_percent(plan.gap), "%")
    yield KeyFigure("Gap to the optimum", gap, unit, error, plan.termination != "optimal")
    prices = [row.price for row in plan.intervals]
    span = f"from {number(min(prices))} to {number(max(prices))}"
    span += ", at the slack bus" if plan.network else ""
    title = "Mean price of energy" if plan.network else "Mean price"
    yield KeyFigure(title, number(totals.mean_price), f"{currency}/{energy}", span)
    demand = f"of {number(totals.demand)} {energy} of demand"
    yield KeyFigure("Unserved demand", number(totals.unserved), energy, demand, totals.unserved > 0)
    yield from _network_figures(plan)
    if totals.diesel_hours is not None:
        litres = "" if totals.diesel_litres is None else f"{number(totals.diesel_litres)} litres"
        yield KeyFigure("Diesels on", f"{totals.diesel_hours:,g}", "h", litres)
    if ties := [it for it in plan.devices.values() if traits_of(it.type).is_tie]:
        flows = [power * plan.hours for it in ties for power in it.power]
        bought, sold = (math.fsum(max(sign * it, 0.0) for it in flows) for sign in (1, -1))
        bill = math.fsum(cost for it in ties for cost in it.running_cost)
        note = f"{number(bought)} {energy} imported, {number(sold)} exported"
        yield money_figure("Paid to the larger grid", bill, currency, note)
    if (without := plan.comparisons.get(NO_BATTERY_RESERVE)) is not None:
        other = totals_of(without)
        hours = f"and {other.hours_on - totals.hours_on:,g} h of running units"
        yield money_figure("Saved by batteries' reserve", other.cost - totals.cost, currency, hours)


def _network_figures(plan: CommitmentPlan) -> Iterator[KeyFigure]:
    if (network := plan.network) is None:
        return
    if network.model == "ac":
        low, high = min(network.lowest_voltage), max(network.highest_voltage)
        span = f"voltages from {fixed(low, 3)} to {fixed(high, 3)} pu"
        yield KeyFigure(
            "Lost in the network", number(energy_lost(plan)), f"{plan.power_unit}h", span
        )
    if fullest := max(network.loading):
        yield KeyFigure(
            "Fullest line", fixed(100 * fullest, 1), "%", "of its rating", fullest > 1.001
        )


def unit_table(plan: CommitmentPlan, most: int) -> Table:
    units = generators(plan)
    rows = [unit_totals(plan, each) for each in units]
    ranks = sorted(range(len(rows)), key=lambda at: (not units[at].switched, -rows[at].energy))
    rows = [rows[at] for at in sorted(ranks[:most])]
    columns = [
        Column("Generator", None, [f"{row.participant}.{row.device}" for row in rows]),
        Column("On", "h", [f"{row.hours_on:,g}" for row in rows]),
        Column("Starts", "", [str(row.starts) for row in rows]),
        numbers("Energy", f"{plan.power_unit}h", [row.energy for row in rows]),
        numbers("Cost", plan.currency, [row.running_cost + row.start_cost for row in rows]),
    ]
    if any(row.litres for row in rows):
        columns.append(numbers("Fuel", "litres", [row.litres for row in rows]))
    return Table("Generators", columns, left_out(len(rows), len(units), "units.csv"))


def titles(plan: CommitmentPlan) -> dict[str, CommitmentPlan]:
    """The plan and its comparisons, each under the words that tell it from the others."""
    named = {f"This plan, {duration(plan.interval_seconds)}": plan}
    for name, other in plan.comparisons.items():
        is_reserve = name == NO_BATTERY_RESERVE
        named["No battery reserve" if is_reserve else f"At {duration(other.interval_seconds)}"] = (
            other
        )
    return named


def comparison_table(plan: CommitmentPlan) -> Table:
    energy, ours = f"{plan.power_unit}h", totals_of(plan)
    columns: list[Column] = []
    for title, other in titles(plan).items():
        its = totals_of(other)
        cells = {
            f"Cost, {plan.currency}": money(its.cost),
            "Over this plan": "" if other is plan else fixed(its.cost - ours.cost, 2, signed=True),
            "Gap": percent(other.gap),
            f"Demand, {energy}": number(its.demand, 6),
            f"Peak, {plan.power_unit}": number(its.peak_demand),
            f"Unserved, {energy}": number(its.unserved),
            f"Curtailed, {energy}": number(its.curtailed),
            "Switched units on, h": f"{its.hours_on:,g}",
            "Starts": str(its.starts),
        }
        if its.diesel_hours is not None:
            cells["Diesels on, h"] = f"{its.diesel_hours:,g}"
        if its.diesel_litres is not None:
            cells["Diesel, litres"] = number(its.diesel_litres)
        columns = columns or [Column("", None, list(cells))]
        columns.append(Column(title, "", list(cells.values())))
    return Table("Plans on equal energy", columns)
