"""A solved request for people: a few lines for the terminal, and the report."""

from collections.abc import Iterator, Sequence

from minga.demand_response.clock import spans
from minga.demand_response.offer import HOURS
from minga.demand_response.result import Reduction
from minga.demand_response.voltages import VoltageCheck
from minga.output.charts import Json, axis, label, layout, line, rounded
from minga.output.colours import ACCENT, BAD, GREY, PALETTE
from minga.output.page import Page, render_page
from minga.output.parts import Chart, Row, Section
from minga.output.summary import KeyFigure, Summary, money_figure
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import NOTHING, count, fixed, gap_percent, money, number

MOST_ROWS = 30
CUSTOMERS_SHOWN = 12
MOST_NAMED = 10

_MIDDLES = [hour + 0.5 for hour in range(HOURS)]


def reduction_summary(result: Reduction) -> Summary:
    extent = "only partly covered" if result.short_hours else "covered"
    cost = f"{money(result.cost)} {result.offer.currency}"
    return Summary(
        headline=f"{result.offer.name}: the request is {extent}, for {cost}.",
        key_figures=list(_key_figures(result)),
        tables=[_customer_table(result, CUSTOMERS_SHOWN)],
        warnings=result.warnings,
        report=result.report,
        files={"Offer": result.offer_file},
    )


def render_reduction(result: Reduction) -> str:
    offer = result.offer
    sections = [_cover(result), _customers(result)]
    if result.check and result.check.voltages:
        sections.append(_voltages(result.check))
    day = [str(offer.day)] if offer.day else []
    return render_page(
        Page(
            title=offer.name,
            status=result.status,
            outline=["demand response", *day, count(len(result.customers), "customer")],
            key_figures=list(_key_figures(result)),
            sections=sections,
            warnings=list(result.warnings),
        )
    )


def _key_figures(result: Reduction) -> Iterator[KeyFigure]:
    offer, energy = result.offer, f"{result.offer.power_unit}h"
    asked = f"of {number(sum(offer.request))} {energy} requested"
    yield KeyFigure("Covered", number(result.energy), energy, asked, bool(result.short_hours))
    near = "the least possible"
    if result.gap >= 5e-5:
        near = f"within {gap_percent(result.gap)} % of {near}"
    yield money_figure("Cost", result.cost, offer.currency, near)
    if result.energy:
        mean = number(result.cost / result.energy)
        yield KeyFigure("Mean cost", mean, f"{offer.currency}/{energy}", "with the fixed costs")
    called = f"{len(offer.customers):,}"
    yield KeyFigure(
        "Customers called", called, f"of {len(result.customers):,}", "in at least one hour"
    )
    if (check := result.check) and check.voltages:
        after = [row.after for row in check.voltages]
        limits = f"{check.min_voltage:g} to {check.max_voltage:g}"
        context = f"with the offer; highest {fixed(max(after), 3)}; allowed {limits}"
        yield KeyFigure("Lowest voltage", fixed(min(after), 3), "pu", context, not check.is_clear)


def _hour_axis() -> Json:
    return axis("Hour of the day", range=[0, HOURS], dtick=3, showgrid=False)


def _cover(result: Reduction) -> Section:
    offer, unit = result.offer, result.offer.power_unit
    lines = sorted(offer.customers, key=lambda each: -sum(each.reduction))
    layers = [
        (c.customer, colour, c.reduction)
        for c, colour in zip(lines[:MOST_NAMED], PALETTE, strict=False)
    ]
    if rest := [each.reduction for each in lines[MOST_NAMED:]]:
        layers.append((f"{len(rest):,} others", GREY, tuple(map(sum, zip(*rest, strict=True)))))
    if result.short_hours:
        layers.append(("Shortfall", BAD, tuple(row.shortfall for row in result.hours)))
    chart = Chart(
        "Reduction by customer",
        [_bars(*layer, unit) for layer in layers],
        layout(barmode="stack", xaxis=_hour_axis(), yaxis=axis(f"Reduction ({unit})")),
        height=340,
        legend=[(name, colour) for name, colour, _ in layers],
    )
    hours = result.hours
    columns = [
        Column("Hour", None, [spans([row.hour]) for row in hours]),
        numbers("Requested", unit, [row.request for row in hours]),
        numbers("Covered", unit, [row.reduction for row in hours]),
        numbers("Highest price", f"{offer.currency}/{unit}h", [r.highest_price for r in hours]),
        numbers("Energy cost", offer.currency, [row.energy_cost for row in hours]),
    ]
    lead = "Each bar reaches that hour's request."
    return Section("cover", "The cover", lead, [Row([chart])], [Table("Each hour", columns)])


def _bars(name: str, colour: str, powers: Sequence[float], unit: str) -> Json:
    return {
        **{"type": "bar", "name": label(name), "x": _MIDDLES, "y": rounded(powers)},
        "marker": {"color": colour},
        "hovertemplate": f"{label(name)}: %{{y:,.6~g}} {unit}<extra></extra>",
    }


def _customers(result: Reduction) -> Section:
    lead = (
        "Each is paid its own price. A fixed cost counts once, and only for those who are called."
    )
    return Section("customers", "Customers", lead, [Row([_customer_table(result, MOST_ROWS)])])


def _customer_table(result: Reduction, most: int) -> Table:
    offer = result.offer
    rows = sorted(result.customers, key=lambda row: -row.cost)[:most]
    costs = {
        "Energy cost": [row.energy_cost for row in rows],
        "Fixed cost": [row.fixed_cost for row in rows],
        "Total": [row.cost for row in rows],
    }
    columns = [
        Column("Customer", None, [row.customer for row in rows]),
        Column("Bus", None, [row.bus or NOTHING for row in rows]),
        Column("Hours", "", [str(row.calls) for row in rows]),
        numbers("Energy", f"{offer.power_unit}h", [row.energy for row in rows]),
        *shared_scale(offer.currency, costs),
    ]
    note = left_out(len(rows), len(result.customers), "costs.csv", "best paid")
    return Table("What each customer is paid", columns, note)


def _voltages(check: VoltageCheck) -> Section:
    buses = check.by_bus()
    dashes = {"color": BAD, "width": 1, "dash": "dash"}
    limits = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": dashes}
        for y in (check.min_voltage, check.max_voltage)
    ]
    hours = sorted({row.hour for row in check.voltages})
    middles, traces = [hour + 0.5 for hour in hours], []
    for when, colour, width in (("before", GREY, 3.5), ("after", ACCENT, 1.6)):
        by_hour = [[getattr(r, when) for r in check.voltages if r.hour == h] for h in hours]
        for name, pick in (("Lowest", min), ("Highest", max)):
            values = [pick(each) for each in by_hour]
            traces.append(line(f"{name} {when}", middles, values, "pu", color=colour, width=width))
    chart = Chart(
        "The highest and the lowest voltage",
        traces,
        layout(xaxis=_hour_axis(), yaxis=axis("Voltage (pu)"), shapes=limits),
        height=380,
        legend=[("Before", GREY), ("After", ACCENT), ("Limits", BAD)],
    )
    names = sorted(buses, key=lambda n: not any(r.breach_after for r in buses[n]))[:MOST_ROWS]
    columns = [
        Column(
            title, f"{when}, pu", [f"{pick(getattr(r, when) for r in buses[n]):.4f}" for n in names]
        )
        for title, pick in (("Lowest", min), ("Highest", max))
        for when in ("before", "after")
    ]
    note = "voltages.csv has every bus in every hour."
    table = Table("Each bus over the day", [Column("Bus", None, names), *columns], note)
    lead = "From a power flow of each hour, with and without the offer."
    return Section("voltages", "Voltage check", lead, [Row([chart, table])])
