"""One interval of a run's network as an operating point, for the drawings that studies have."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from minga.results.audit_rows import HELD_WITHIN
from minga.results.model import Results, rows_of
from minga.results.network_rows import BusState, LineState
from minga.results.operating_point import BusResult, LineResult, OperatingPoint
from minga_dispatch.failures import Limit

NOISE = 1e-4
"""Of the largest injection. A negotiation may leave so much at a bus that feeds nothing."""


def recorded_point(results: Results, interval: int) -> OperatingPoint:
    """As much of an operating point as the record has, which is enough to draw it."""
    info, (buses, lines) = results.info, results.wires(interval)
    binding = rows_of(results.limits, interval)
    noise = NOISE * max(abs(row.power) for row in buses)
    buses = tuple(row if abs(row.power) > noise else replace(row, power=0.0) for row in buses)
    point = OperatingPoint(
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
    flow = results.audit.worst if results.audit else None
    return _with_wiring(point, flow) if flow else point


def _with_wiring(point: OperatingPoint, flow: OperatingPoint) -> OperatingPoint:
    """The record has no lengths, kV or ratings. The audit's power flow of any interval has."""
    known = {row.line: row for row in flow.lines}
    if known.keys() != {row.line for row in point.lines}:
        return point
    lines = []
    for row in point.lines:
        rated, amperes = known[row.line], None
        if point.model == "ac" and rated.max_amperes and row.loading is not None:
            amperes = row.loading * rated.max_amperes
        elif point.model == "ac" and flow.interval == point.interval:
            amperes = rated.amperes
        lines.append(
            replace(row, amperes=amperes, max_amperes=rated.max_amperes, max_power=rated.max_power)
        )
    return replace(point, lines=tuple(lines), _wiring=flow._wiring)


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
