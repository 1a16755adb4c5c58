"""The section on the wires of a market that negotiates with its network. It needs no scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from minga.extras import has_extra, needs_extra
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import count, fixed, limit_in_words, listing, number, short_time
from minga.report.chart_groups import ChartGroups
from minga.report.limit_costs import limit_cost_section
from minga.report.nodal_prices import nodal_price_section
from minga.report.wire_charts import wire_charts
from minga.results.audit_rows import HELD_WITHIN
from minga.results.limit_costs import rent
from minga.results.model import Results, by_interval, rows_of
from minga.results.network_rows import BusState, LineState
from minga.results.network_tables import price_parts
from minga.results.operating_point import BusResult, LineResult, OperatingPoint
from minga.results.totals import Totals
from minga_dispatch.failures import Limit

MOST_ROWS = 200
FULLEST_LINES = 8
TWO_DRAWINGS_UP_TO = 40
"""Buses."""
NOISE = 1e-4
"""Of the largest injection. A negotiation may leave so much at a bus that feeds nothing."""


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


def _nearest_a_limit(results: Results, *, by_voltage: bool = False) -> int:
    """A voltage counts by how much of the way from 1 pu to its limit it has gone."""
    buses = {row.bus: row for row in results.wires(results.network[0].interval)[0]}

    def drift(bus: str | None, voltage: float | None) -> float:
        if bus not in buses or voltage is None:
            return 0.0
        limit = buses[bus].min_voltage if voltage < 1 else buses[bus].max_voltage
        return (voltage - 1) / (limit - 1) if limit and limit != 1 else 0.0

    stress = {
        row.interval: max(
            0.0 if by_voltage else row.loading or 0.0,
            drift(row.lowest_bus, row.lowest_voltage),
            drift(row.highest_bus, row.highest_voltage),
        )
        for row in results.network
    }
    return max(stress, key=stress.__getitem__)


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
    chart = network_chart(_recorded_point(results, interval), title, priced=True)
    return chart if is_worst else replace(chart, note="Its colours have a scale of their own.")


def _feeder_rows(results: Results) -> list[Row]:
    """The record has no lengths and no currents, so those come from the audit's power flow."""
    from minga.opf.profile import profile_rows
    from minga.opf.tables import line_table

    interval, flow = _nearest_a_limit(results, by_voltage=True), _audited_flow(results)
    point = _recorded_point(results, interval)
    if flow and {row.line for row in flow.lines} == {row.line for row in point.lines}:
        point = flow if flow.interval == interval else replace(point, wiring=flow.wiring)
    when = f", at its worst in {_when(results, interval)}" if len(results.intervals) > 1 else ""
    rows = profile_rows(point, when) if results.info.network == "ac" else []
    if flow and flow.lines:
        title = f"The fullest lines, by a power flow of {_when(results, flow.interval)}"
        rows.append(Row([replace(line_table(flow, FULLEST_LINES, file=""), title=title)]))
    return rows


def _audited_flow(results: Results) -> OperatingPoint | None:
    return results.audit.worst if results.audit else None


def _when(results: Results, interval: int) -> str:
    info = results.info
    return f"interval {interval} ({short_time(info.start_of(interval), info.grain)})"


def _recorded_point(results: Results, interval: int) -> OperatingPoint:
    """As much of an operating point as the record has, which is enough to draw it."""
    info, (buses, lines) = results.info, results.wires(interval)
    binding = rows_of(results.limits, interval)
    noise = NOISE * max(abs(row.power) for row in buses)
    buses = tuple(row if abs(row.power) > noise else replace(row, power=0.0) for row in buses)
    return OperatingPoint(
        *(info.name, info.network or "", interval, info.power_unit, info.currency, ()),
        buses=tuple(_bus_result(row, info.network == "ac") for row in buses),
        lines=tuple(map(_line_result, lines)),
        limits=tuple(Limit(it.kind, it.name, it.side, it.limit, it.limit) for it in binding),
        violations=tuple(_broken(buses if info.network == "ac" else (), lines)),
        money=None,
        losses=0.0,
        iterations=0,
        warnings=(),
    )


def _bus_result(row: BusState, has_voltage: bool) -> BusResult:
    prices = row.price, row.energy, row.losses, row.congestion
    voltage = row.voltage if has_voltage or row.price is None else None
    limits = row.min_voltage, row.max_voltage
    return BusResult(row.bus, voltage, None, row.power, None, *prices, None, None, None, *limits)


def _line_result(row: LineState) -> LineResult:
    flows = row.power, None, -row.power, None
    return LineResult(row.line, row.from_bus, row.to_bus, *flows, 0.0, None, row.loading)


def _broken(buses: Sequence[BusState], lines: Sequence[LineState]) -> Iterator[Limit]:
    for line in lines:
        if line.loading and line.loading > 1 + HELD_WITHIN:
            yield Limit("flow", line.line, "max", 1.0, line.loading)
    for bus in buses:
        if bus.voltage and bus.min_voltage and bus.voltage < bus.min_voltage * (1 - HELD_WITHIN):
            yield Limit("voltage", bus.bus, "min", bus.min_voltage, bus.voltage)
        if bus.voltage and bus.max_voltage and bus.voltage > bus.max_voltage * (1 + HELD_WITHIN):
            yield Limit("voltage", bus.bus, "max", bus.max_voltage, bus.voltage)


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
