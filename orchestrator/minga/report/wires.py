"""The section on the wires of a market that negotiates with its network. It needs no scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from minga.extras import has_extra, needs_extra
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import count, fixed, limit_in_words, listing, number, short_time
from minga.report.chart_groups import ChartGroups
from minga.report.limit_costs import limit_cost_section
from minga.report.nodal_prices import nodal_price_section
from minga.report.recorded_point import recorded_point
from minga.report.wire_charts import wire_charts
from minga.results.limit_costs import rent
from minga.results.model import Results, by_interval
from minga.results.network_rows import BusState, LineState, NetworkInterval
from minga.results.network_tables import price_parts
from minga.results.totals import Totals

MOST_ROWS = 200
FULLEST_LINES = 8
TWO_DRAWINGS_UP_TO = 40
"""Buses."""


def wire_sections(results: Results, totals: Totals, chart_groups: ChartGroups) -> Iterator[Section]:
    if not (results.info.network and results.intervals):
        return
    if not results.network:
        lead = "@network cleared no interval, so nothing is known of the lines and voltages."
        yield Section("network", "Network", lead, [])
        return
    worst = _worst_intervals(results)
    yield _wire_section(results, totals, worst)
    yield from filter(None, (limit_cost_section(results), nodal_price_section(results, worst[0])))


def _worst_intervals(results: Results) -> list[int]:
    """Where the limits were dearest, and then where those were that did not bind there.

    If none bound, it is the interval that came nearest to one.
    """
    if not (binding := by_interval(results.limits)):
        return [_nearest_a_limit(results)]
    rents = {
        interval: sum(rent(it.kind, it.limit, it.shadow_price) for it in limits)
        for interval, limits in binding.items()
    }
    first, *rest = sorted(rents, key=lambda interval: -float(f"{rents[interval]:.3g}"))
    seen = {(it.kind, it.name) for it in binding[first]}
    others = (n for n in rest if seen.isdisjoint((it.kind, it.name) for it in binding[n]))
    return [first, *others][:2]


def _nearest_a_limit(results: Results) -> int:
    """A voltage counts by how much of the way from 1 pu to its limit it has gone, unless held."""
    buses = {row.bus: row for row in results.wires(results.network[0].interval)[0]}

    def drift(bus: str | None, voltage: float | None) -> float:
        if bus not in buses or voltage is None or buses[bus].min_voltage == buses[bus].max_voltage:
            return 0.0
        limit = buses[bus].min_voltage if voltage < 1 else buses[bus].max_voltage
        return (voltage - 1) / (limit - 1) if limit and limit != 1 else 0.0

    stress = {
        row.interval: max(
            row.loading or 0.0,
            drift(row.lowest_bus, row.lowest_voltage),
            drift(row.highest_bus, row.highest_voltage),
        )
        for row in results.network
    }
    return max(stress, key=stress.__getitem__)


def _least_voltage_margin(results: Results) -> int:
    """The interval in which a voltage that is not held comes nearest to a limit."""
    buses = results.wires(results.network[0].interval)[0]
    free = [row for row in buses if row.min_voltage != row.max_voltage]
    floors = {row.bus: row.min_voltage or 0.0 for row in free}
    ceilings = {row.bus: row.max_voltage or inf for row in free}

    def margin(row: NetworkInterval) -> float:
        below = (row.lowest_voltage or 1.0) - floors.get(row.lowest_bus or "", -inf)
        return min(below, ceilings.get(row.highest_bus or "", inf) - (row.highest_voltage or 1.0))

    return min(results.network, key=margin).interval


def _wire_section(results: Results, totals: Totals, worst: Sequence[int]) -> Section:
    buses, lines = results.wires(worst[0])
    lead, drawn = _lead(results, totals), worst if len(buses) <= TWO_DRAWINGS_UP_TO else worst[:1]
    rows = [Row(wire_charts(results, buses))]
    if has_extra("dispatch"):
        rows.insert(
            0, Row([_drawing(results, interval, interval == worst[0]) for interval in drawn])
        )
        rows += _feeder_rows(results)
    else:
        lead += " " + needs_extra("dispatch", "The drawing of the network")
    details = [_bus_table(results, buses), _line_table(results, lines)]
    return Section("network", "Network", lead, rows, [it for it in details if it.rows])


def _lead(results: Results, totals: Totals) -> str:
    info, bound = results.info, {row.interval for row in results.limits}
    lead = f"The network's owner, @network, took part in the market with the model {info.network}."
    if info.network == "dc":
        lead += " That model knows the lines' limits, but no losses and no voltages."
    elif made := sum(totals.energy_by_source.values()):
        lost = totals.losses
        lead += (
            f" It buys the losses, which came to {number(lost)} {info.energy_unit}, or "
            f"{number(100 * lost / made, 2)} % of what was generated or imported."
        )
    names = list(dict.fromkeys(limit_in_words(it.kind, it.name, it.side) for it in results.limits))
    intervals = len(results.intervals)
    share = f" in {len(bound):,} of {intervals:,} intervals" if intervals > 1 else ""
    if names:
        lead += f" The market was held back{share} by {listing(names, 3)}."
    else:
        lead += " No limit held the market back."
    if missed := intervals - len(results.network):
        lead += f" In {count(missed, 'interval')} @network did not clear, and nothing is shown."
    return lead


def _drawing(results: Results, interval: int, is_worst: bool) -> Chart:
    from minga.opf.drawing import network_chart  # it needs the extra

    when = _when(results, interval)
    which = "The worst" if results.limits else "Nearest a limit"
    title = f"{which if is_worst else 'Another limit at its worst'}, {when}"
    if len(results.intervals) == 1:
        title = ""
    chart = network_chart(recorded_point(results, interval), title, priced=True)
    return chart if is_worst else replace(chart, note="Its colours have a scale of their own.")


def _feeder_rows(results: Results) -> list[Row]:
    """The profile where a voltage is nearest its limit, and the lines where one is fullest."""
    from minga.opf.profile import profile_rows
    from minga.opf.tables import line_table

    stressed = _least_voltage_margin(results)
    fullest = max(results.network, key=lambda row: (row.loading or 0.0, row.losses)).interval
    at_stressed, at_fullest = (
        f", at worst: {_when(results, interval)}" * (len(results.intervals) > 1)
        for interval in (stressed, fullest)
    )
    lines = line_table(recorded_point(results, fullest), FULLEST_LINES, "network-lines")
    rows = [Row([replace(lines, title=f"The fullest lines{at_fullest}")])] if lines.rows else []
    if results.info.network == "ac":
        rows += profile_rows(recorded_point(results, stressed), at_stressed)
    return rows


def _when(results: Results, interval: int) -> str:
    info = results.info
    return f"interval {interval} ({short_time(info.start_of(interval), info.grain)})"


def _bus_table(results: Results, buses: Sequence[BusState]) -> Table:
    rows, info = buses[:MOST_ROWS], results.info
    columns = [
        Column("Bus", None, [row.bus for row in rows]),
        numbers("Injection", info.power_unit, [row.power for row in rows]),
        *shared_scale(info.price_unit, price_parts(rows), 4),
    ]
    if info.network == "ac":
        columns.insert(1, Column("Voltage", "pu", [fixed(row.voltage, 4) for row in rows]))
    title = f"The buses of interval {buses[0].interval}" if buses else ""
    return Table(title, columns, left_out(len(rows), len(buses), "network-buses.csv"))


def _line_table(results: Results, lines: Sequence[LineState]) -> Table:
    rows = sorted(lines, key=lambda row: -(row.loading or 0.0))[:MOST_ROWS]
    columns = [
        Column("Line", None, [row.line for row in rows]),
        numbers("Flow", results.info.power_unit, [row.power for row in rows]),
        Column("Loading", "%", [fixed(row.loading and 100 * row.loading, 1) for row in rows]),
    ]
    title = f"The lines of interval {lines[0].interval}" if lines else ""
    return Table(title, columns, left_out(len(rows), len(lines), "network-lines.csv", "fullest"))
