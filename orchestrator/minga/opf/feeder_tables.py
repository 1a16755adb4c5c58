"""The worst feeder in words and figures, all feeders side by side, and what has no supply."""

from collections.abc import Iterator, Sequence

from minga.opf.feeders import Feeders, Stop
from minga.output.summary import KeyFigure
from minga.output.tables import Column, Table, left_out, numbers
from minga.output.wording import NOTHING, called, count, fixed, listing, number
from minga.results.operating_point import LineResult, OperatingPoint

NO_SUPPLY = "no supply"


def worst_in_words(feeders: Feeders) -> str:
    """Which feeder comes nearest to a limit of voltage, and where."""
    end, measure = feeders.worst_way[-1], feeders.measure
    far = f"{number(end.distance, 3)} {measure.unit}"
    if measure.unit == "lines":
        far = count(round(end.distance), "line")
    elif measure.title == "Impedance":
        far += " of impedance"
    where = f"{fixed(end.voltage, 3)} pu at {called('bus', end.bus.bus)}"
    where += f", {far} from the source" if end.distance else ""
    if not (end.head and end.busbar):
        return f"The voltage is {where}."
    which = "worst feeder" if len(feeders.ranked) > 1 else "feeder"
    return (
        f"The {which} leaves {called('bus', end.busbar.bus)} by {called('line', end.head.line)}. "
        f"Its voltage goes from {fixed(end.busbar.voltage, 3)} pu to {where}."
    )


def way_table(point: OperatingPoint, feeders: Feeders, most: int) -> Table:
    """Bus by bus along the worst feeder. A long way is thinned evenly, but keeps its busbar."""
    way, measure = feeders.worst_way, feeders.measure
    rows = way
    if len(way) > most:
        kept = {round(at * (len(way) - 1) / (most - 2)) for at in range(most - 1)}
        rows = [it for at, it in enumerate(way) if at in kept or it.bus is way[-1].busbar]
    distances = [it.distance for it in rows]
    columns = [
        Column("Bus", None, [it.bus.bus for it in rows]),
        numbers(measure.title, measure.unit, distances, 3),
        _voltages(rows),
        *_volts(point, rows),
        *_currents([it.line for it in rows]),
    ]
    if measure.unit == "lines":
        columns[1] = Column(measure.title, measure.unit, [fixed(it, 0) for it in distances])
    notes = [
        f"{len(rows)} of the {len(way):,} buses on the way." * (len(rows) < len(way)),
        "The current is that of the line into the bus." * (columns[-1].title == "Current"),
    ]
    title = "Along the worst feeder" if len(feeders.ranked) > 1 else "Along the feeder"
    return Table(title, columns, " ".join(filter(None, notes)))


def feeder_table(feeders: Feeders, most: int) -> Table:
    """It has no rows if there is only one."""
    ranked = feeders.ranked if len(feeders.ranked) > 1 else []
    worst = [stops[0] for stops in ranked[:most]]
    columns = [
        Column("First line", None, [it.head.line if it.head else "" for it in worst]),
        Column("Worst bus", None, [it.bus.bus for it in worst]),
        _voltages(worst),
        *_currents([it.head for it in worst]),
        Column("Buses", "", [f"{len(stops):,}" for stops in ranked[:most]]),
    ]
    note = f"The {most} worst of {len(ranked):,}." if len(ranked) > most else ""
    return Table("Feeders, the worst first", columns, note)


def unsupplied_figure(point: OperatingPoint) -> Iterator[KeyFigure]:
    if names := [name for section in point.unsupplied for name in section.buses]:
        where = f"of demand, at {'bus' if len(names) == 1 else 'buses'} {listing(names, 3)}"
        demand = sum(section.demand for section in point.unsupplied)
        yield KeyFigure("Unsupplied", number(demand), point.power_unit, where, is_bad=True)


def unsupplied_table(point: OperatingPoint, most: int) -> Table:
    rows = point.unsupplied[:most]
    columns = [
        Column("Buses", None, [listing(section.buses, 8) for section in rows]),
        Column("Voltage", None, [NO_SUPPLY] * len(rows), [NO_SUPPLY]),
        numbers("Demand", point.power_unit, [section.demand for section in rows]),
    ]
    note = left_out(len(rows), len(point.unsupplied), "summary.json", "largest")
    return Table("Sections with no supply", columns, note)


def _voltages(rows: Sequence[Stop]) -> Column:
    cells = [fixed(it.voltage, 4) for it in rows]
    past = [cell for cell, it in zip(cells, rows, strict=True) if it.is_past_limit]
    return Column("Voltage", "pu", cells, past)


def _volts(point: OperatingPoint, rows: Sequence[Stop]) -> list[Column]:
    """Line to line, each in the unit of its own level."""
    cells = []
    for stop in rows:
        kv = point._wiring.kv.get(stop.bus.bus, 0.0)
        scale, places, unit = (1e3, 1, "V") if kv < 1 else (1, 2, "kV")
        cells.append(f"{fixed(scale * kv * stop.voltage, places)} {unit}" if kv else NOTHING)
    return [Column("Line to line", "", cells)] if set(cells) != {NOTHING} else []


def _currents(lines: Sequence[LineResult | None]) -> list[Column]:
    amperes = [line.amperes if line else None for line in lines]
    return [numbers("Current", "A", amperes)] if any(it is not None for it in amperes) else []
