"""The figures and short tables of a dispatch or a power flow, for the terminal and the report."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from minga.opf import feeder_tables
from minga.opf.feeders import trace_feeders
from minga.opf.reasons import breach, owner_of, quantity_of
from minga.output.limit_units import as_rated, flow_unit, reactive_unit, unit_of
from minga.output.summary import KeyFigure, Summary
from minga.output.tables import Column, Table, left_out, numbers
from minga.output.wording import called, count, decimals, fixed, listing, number
from minga.results.operating_point import BusResult, LineResult, OperatingPoint
from minga_broker.schema import WATTS
from minga_dispatch.failures import Limit
from minga_model.devices.registry import traits_of

_Row = TypeVar("_Row")
_Values = Sequence[float | None]

MODELS = {
    "basic": "one bus, no generator limits",
    "limits": "one bus with generator limits",
    "losses": "losses, with no generator or line limits",
    "congestion": "lossless lines with limits, and no generator limits",
    "dc": "linear flows with all limits",
    "ac": "losses and all limits",
    "powerflow": "Newton-Raphson",
}


def price_unit(point: OperatingPoint) -> str:
    return f"{point.currency}/{point.power_unit}h"


def headline(point: OperatingPoint) -> str:
    if point.money is None:
        return f"{point.name}: the power flow converged in {count(point.iterations, 'iteration')}."
    cost = f"{number(point.money.cost, 6)} {point.currency} an hour"
    return f"{point.name}: {cost} under the model {point.model} ({MODELS[point.model]})."


def remarks(point: OperatingPoint) -> list[str]:
    """The warnings, after one on the limits that are broken."""
    if not point.violations:
        return list(point.warnings)
    broken = [breach(limit, point.power_unit, point.model) for limit in point.violations[:3]]
    more = f"; and {len(point.violations) - 3:,} more" if len(point.violations) > 3 else ""
    why = "Limits are broken" if point.money is None else "This model ignores limits that it breaks"
    return [f"{why}: {'; '.join(broken)}{more}.", *point.warnings]


def key_figures(point: OperatingPoint) -> Iterator[KeyFigure]:
    drawn = _drawn(point)
    demand = drawn.pop("", 0.0)
    if money := point.money:
        served = f"to serve {number(demand)} {point.power_unit}"
        if others := [f"{verb} {number(power)}" for verb, power in drawn.items()]:
            served += f", and to {listing(others)}"
        yield KeyFigure("Cost", number(money.cost, 6), f"{point.currency}/h", served)
        yield _extreme("price", point.prices, price_unit(point), decimals(point.prices.values()))
    yield from feeder_tables.unsupplied_figure(point)
    if point.losses:
        share = f"{number(100 * point.losses / demand, 3)} % of demand" if demand else ""
        yield KeyFigure("Losses", number(point.losses), point.power_unit, share)
    broken = {limit.kind for limit in point.violations}
    if point.voltages:
        real = {row.bus: row.voltage or 0.0 for row in _real_buses(point)}
        yield _extreme("voltage", real, "pu", 3)._replace(is_bad="voltage" in broken)
    if rated := [row for row in point.lines if row.loading is not None]:
        fullest = max(rated, key=lambda row: row.loading or 0)
        loading = fixed(100 * (fullest.loading or 0), 1)
        context = fullest.line
        if fullest.amperes is not None:
            rating = f" of {fullest.max_amperes:,.6g}" if fullest.max_amperes else ""
            context += f", at {number(fullest.amperes)}{rating} A"
        yield KeyFigure("Fullest line", loading, "%", context, "flow" in broken)
    elif known := [row for row in point.lines if row.amperes is not None]:
        most = max(known, key=lambda row: row.amperes or 0)
        context = f"{most.line}; no line has a rating"
        yield KeyFigure("Highest current", number(most.amperes), "A", context)


def _drawn(point: OperatingPoint) -> dict[str, float]:
    """By what becomes of it, which for demand is the empty word."""
    verbs = {"storage": "store", "tie": "export", "dump": "dump"}
    drawn: dict[str, float] = defaultdict(float)
    for row in point.devices:
        if row.power < 0:
            drawn[verbs.get(traits_of(row.type).category, "")] -= row.power
    return {verb: power for verb, power in drawn.items() if power > 1e-6 * sum(drawn.values())}


def _extreme(quantity: str, by_bus: dict[str, float], unit: str, places: int) -> KeyFigure:
    """The end of the range that matters most: the highest price, or the lowest voltage."""
    ranked = sorted(by_bus, key=by_bus.__getitem__, reverse=quantity == "price")
    first, last = (fixed(by_bus[name], places) for name in (ranked[0], ranked[-1]))
    if first == last:
        where = "at every bus" if len(by_bus) > 1 else "on one bus"
        return KeyFigure(quantity.capitalize(), first, unit, where)
    this, other = ("Highest", "lowest") if quantity == "price" else ("Lowest", "highest")
    context = f"at {called('bus', ranked[0])}; {other} {last} at {called('bus', ranked[-1])}"
    return KeyFigure(f"{this} {quantity}", first, unit, context)


def device_table(point: OperatingPoint, most: int) -> Table:
    """Those that can be dispatched come before fixed loads."""
    rows = _largest(
        point.devices, most, lambda row: (not traits_of(row.type).is_fixed, abs(row.power))
    )
    money = f"{point.currency}/h"
    columns = [Column("Device", None, [f"{row.participant}.{row.device}" for row in rows])]
    if len(point.buses) > 1:
        columns.append(Column("Bus", None, [row.bus for row in rows]))
    places = decimals([row.power for row in rows], 6)
    columns += _fixed(point.power_unit, places, Power=[row.power for row in rows])
    columns += _fixed(reactive_unit(point.power_unit), places, Reactive=[r.reactive for r in rows])
    columns += _scaled(price_unit(point), Price=[row.price for row in rows])
    if not point.lines:
        columns += _fixed("", 5, **{"Penalty factor": [row.penalty_factor for row in rows]})
    columns += _scaled(
        money,
        Income=[row.income for row in rows],
        Cost=[row.cost for row in rows],
        Profit=[row.profit for row in rows],
    )
    return Table("Devices", columns, _left_out(rows, point.devices, "largest", "dispatch"))


def bus_table(point: OperatingPoint, most: int) -> Table:
    """If some are left out, the rest go from the highest price, or from the lowest voltage."""
    buses = _real_buses(point)
    rows = _largest(buses, most, _how_unusual(point))
    if len(rows) < len(buses):
        rows.sort(key=lambda row: (row.voltage or 0) if row.price is None else -row.price)
    names = [listing([row.bus, *point._wiring.aliases.get(row.bus, ())], 3) for row in rows]
    columns = [Column("Bus", None, names)]
    columns += _fixed("pu", 4, Voltage=[row.voltage for row in rows])
    columns += _fixed("degrees", 2, Angle=[row.angle for row in rows])
    if point.money is None:
        columns += _scaled(point.power_unit, Injection=[row.power for row in rows])
        columns += _scaled(reactive_unit(point.power_unit), Reactive=[r.reactive for r in rows])
    columns += _scaled(
        price_unit(point),
        Price=[row.price for row in rows],
        Energy=[row.energy_price for row in rows],
        Losses=[row.loss_price for row in rows],
        Congestion=[row.congestion_price for row in rows],
    )
    columns += _fixed("", 5, ITL=[row.loss_factor for row in rows])
    columns += _fixed("", 4, Penalty=[row.penalty_factor for row in rows])
    return Table("Buses", columns, _left_out(rows, buses, "most extreme", "buses"))


def line_table(point: OperatingPoint, most: int, file: str = "lines") -> Table:
    """The fullest first, then those with no limit by current. What a phone must show is left."""
    amperes = {row.line: _amperes(point, row) for row in point.lines}
    rows = sorted(
        point.lines,
        key=lambda r: (r.loading is None, -(r.loading or amperes[r.line] or 0), -abs(r.from_power)),
    )[:most]
    unit, places = point.power_unit, decimals([row.from_power for row in rows], 6)
    limits = [None if row.max_amperes else row.max_power for row in rows]
    currents = [amperes[row.line] for row in rows]
    broken = {limit.name for limit in point.violations if limit.kind == "flow"}
    alarms = [fixed(100 * (row.loading or 0), 1) for row in rows if row.line in broken]
    loading = _fixed("%", 1, Loading=[row.loading and 100 * row.loading for row in rows])
    columns = [
        Column("Line", None, [row.line for row in rows]),
        *(column._replace(alarms=alarms) for column in loading),
        *_current_columns(rows, currents),
        *_fixed(unit, places, Flow=[row.from_power for row in rows]),
        *_scaled(flow_unit(unit, point.model), 4, Limit=limits),
        *_fixed(reactive_unit(unit), places, Reactive=[row.from_reactive for row in rows]),
        *_fixed(unit, places, Losses=[row.losses if point.losses else None for row in rows]),
    ]
    notes = [_left_out(rows, point.lines, "fullest", file) if file else ""]
    with_current = [row for row in rows if amperes[row.line] is not None]
    if any(row.amperes is None for row in with_current):
        notes.append("~ marks the current of the active power alone, at nominal voltage.")
    if any(row.line in point._wiring.transformers for row in with_current):
        notes.append("A transformer's current is that of its low side.")
    return Table("Lines", columns, " ".join(filter(None, notes)))


def _current_columns(rows: Sequence[LineResult], currents: _Values) -> list[Column]:
    if all(current is None for current in currents):
        return []
    places = decimals(currents, 4)
    cells = [
        "~" * (row.amperes is None and current is not None) + fixed(current, places)
        for row, current in zip(rows, currents, strict=True)
    ]
    return [Column("Current", "A", cells), *_scaled("A", 3, Rating=[r.max_amperes for r in rows])]


def _amperes(point: OperatingPoint, row: LineResult) -> float | None:
    """A model that knows no currents gets that of its active power at nominal voltage."""
    levels = [kv for bus in (row.from_bus, row.to_bus) if (kv := point._wiring.kv.get(bus))]
    if row.amperes is not None or not levels:
        return row.amperes
    return abs(row.from_power) * WATTS[point.power_unit] / (math.sqrt(3) * 1e3 * min(levels))


def limit_table(point: OperatingPoint, most: int) -> Table:
    """Lines and generators first, since their multipliers are prices."""
    order = ("flow", "power", "angle", "voltage", "reactive")
    rows = sorted(point.limits, key=lambda r: (order.index(r.kind), -abs(r.multiplier or 0)))[:most]
    columns = limit_columns(rows, point.power_unit, point.model)
    note = _left_out(rows, point.limits, "first", "limits")
    if point.money is not None:
        multipliers = [number(as_rated(row).multiplier, 5) for row in rows]
        columns.append(Column("Multiplier", f"{point.currency}/h a unit", multipliers))
    return Table("Binding limits", columns, note)


def violation_table(point: OperatingPoint, most: int) -> Table:
    rows = point.violations[:most]
    values = Column("Value", "", [number(as_rated(row).value, 5) for row in rows])
    columns = [*limit_columns(rows, point.power_unit, point.model), values]
    return Table("Broken limits", columns, _left_out(rows, point.violations, "first", "violations"))


def limit_columns(rows: Sequence[Limit], power_unit: str, model: str) -> list[Column]:
    rows = list(map(as_rated, rows))
    return [
        Column("Where", None, list(map(owner_of, rows))),
        Column("Limit", None, [f"{row.side} {quantity_of(row)}" for row in rows]),
        Column("At", "", [f"{row.limit:,.6g} {unit_of(row, power_unit, model)}" for row in rows]),
    ]


def money_table(point: OperatingPoint) -> Table:
    money, lines = point.money, {}
    if money is not None:
        lines = {
            "Demand pays": money.demand_pays,
            "Producers' income": money.income,
            "Operator's surplus": money.surplus,
            "Producers' cost": money.cost,
            "Producers' profit": money.profit,
        }
        if money.demand_value:
            lines["Value of flexible demand"] = money.demand_value
    amounts = numbers("Amount", f"{point.currency}/h", list(lines.values()), 6)
    return Table("Money", [Column("Item", None, list(lines)), amounts])


def point_summary(point: OperatingPoint, most: int = 16) -> Summary:
    network = [bus_table(point, most), line_table(point, most)] if point.lines else []
    if feeders := trace_feeders(point):
        way = feeder_tables.way_table(point, feeders, 8)
        notes = feeder_tables.worst_in_words(feeders), feeders.measure.remark, way.note
        network.append(replace(way, note=" ".join(filter(None, notes))))
        network.append(feeder_tables.feeder_table(feeders, 5))
    network.append(feeder_tables.unsupplied_table(point, most))
    tables = [device_table(point, most), *network, limit_table(point, 8), money_table(point)]
    return Summary(headline(point), list(key_figures(point)), tables, remarks(point), point.report)


def _real_buses(point: OperatingPoint) -> list[BusResult]:
    return [row for row in point.buses if row.bus not in point._wiring.internal]


def _how_unusual(point: OperatingPoint) -> Callable[[BusResult], float]:
    values = point.prices or point.voltages
    middle = sorted(values.values())[len(values) // 2]
    return lambda row: abs(values[row.bus] - middle)


def _largest(rows: Sequence[_Row], most: int, key: Callable[[_Row], Any]) -> list[_Row]:
    """The rows with the greatest keys, in their own order."""
    ranked = sorted(range(len(rows)), key=lambda at: key(rows[at]), reverse=True)
    return [rows[place] for place in sorted(ranked[:most])]


def _scaled(unit: str, digits: int = 6, /, **columns: _Values) -> list[Column]:
    """Columns with as many decimals as each other."""
    places = decimals((value for values in columns.values() for value in values), digits)
    return _fixed(unit, places, **columns)


def _fixed(unit: str, places: int, /, **columns: _Values) -> list[Column]:
    """The columns that have any value."""
    return [
        Column(title, unit, [fixed(value, places) for value in values])
        for title, values in columns.items()
        if any(value is not None for value in values)
    ]


def _left_out(shown: Sequence[object], rows: Sequence[object], which: str, file: str) -> str:
    return left_out(len(shown), len(rows), f"{file}.csv", which)
