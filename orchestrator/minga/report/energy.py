"""The section on where the energy came from, and on the batteries' charge."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from statistics import fmean

from minga.output.bars import Series
from minga.output.charts import axis
from minga.output.colours import BAD, DEVICE_TYPES, INK, faded
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, numbers
from minga.output.wording import fixed, number
from minga.report.chart_groups import ChartGroups
from minga.report.colours import source_colours
from minga.report.stacks import stacked_chart
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.totals import UNNAMED, Totals, net_energy, source_name, source_of
from minga_model.devices.registry import traits_of

BATTERIES_DRAWN = 8

# No source has a capital in its name.
_BATTERIES, _DEMAND, _UNSERVED, _CURTAILED = "Batteries", "Demand", "Unserved", "Curtailed"
_EXPORTED, _DUMPED = "Exported", "Dumped"
_OTHERS = {
    _BATTERIES: DEVICE_TYPES["battery"][1],
    _EXPORTED: faded(DEVICE_TYPES["grid_tie"][1], 0.45),
    _DUMPED: DEVICE_TYPES["dump_load"][1],
    _UNSERVED: BAD,
    _CURTAILED: faded(DEVICE_TYPES["pv"][1], 0.3),
}
_TAKERS = {"storage": _BATTERIES, "dump": _DUMPED}


def energy_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if not any(totals.energy_by_source.values()):
        return None
    timeline = Timeline.of(results)
    charts = [_supply_chart(results, totals, timeline)]
    table, charge = _source_table(results, totals), _charge_chart(results, chart_groups, timeline)
    rows = [Row(charts), Row([table, charge])] if charge else [Row([*charts, table])]
    return Section("energy", "Energy by source", _lead(results, totals), rows)


def _lead(results: Results, totals: Totals) -> str:
    unit = results.info.energy_unit
    made = number(sum(totals.energy_by_source.values()))
    how = "generated or imported" if totals.imported else "generated"
    lead = f"{made} {unit} was {how}, and {number(totals.served)} {unit} reached the loads."
    if totals.exported:
        lead += f" {number(totals.exported)} {unit} was exported."
    if totals.dumped:
        lead += f" Dump loads took {number(totals.dumped)} {unit}."
    if any(traits_of(kind).is_storage for kind in totals.energy_by_type):
        net = net_energy(totals.energy_by_type, "storage")
        more = "gave more than they took" if net > 0 else "took more than they gave"
        lead += f" Batteries {more}, by {number(abs(net))} {unit}."
    if UNNAMED in totals.energy_by_source:
        lead += " Give each generator a fuel, such as diesel or biomass, to see it by name."
    return lead


def _title(source: str) -> str:
    return "Generators" if source == UNNAMED else source[:1].upper() + source[1:]


def _supply_chart(results: Results, totals: Totals, timeline: Timeline) -> Chart:
    powers = timeline.means(_supply(results))
    colours = source_colours(totals.energy_by_source) | _OTHERS
    series: list[Series] = [
        (_title(name), colour, powers[name])
        for name, colour in colours.items()
        if any(powers.get(name, ()))
    ]
    note = "Batteries are below zero while they charge." if _BATTERIES in powers else ""
    chart = stacked_chart("Who met the demand", results, timeline, series, note)
    if len(results.intervals) > 1:
        demand = timeline.stairs(_DEMAND, powers[_DEMAND], results.info.power_unit, INK)
        chart.data.append(demand | {"line": {"color": INK, "width": 1.2}})
        return replace(chart, legend=[*chart.legend, (_DEMAND, INK)])
    return chart


def _supply(results: Results) -> Iterator[tuple[int, str, float]]:
    info = results.info
    groups = {
        (owner, name): source_name(source)
        if (source := source_of(info, owner, name))
        else _TAKERS.get(traits_of(kind).category, _DEMAND)
        for owner, devices in info.participants.items()
        for name, kind in devices.items()
    }
    for row in results.delivered:
        group = groups.get((row.participant, row.device))
        if group == _DEMAND:
            yield row.interval, group, row.unserved - row.power
        elif group:
            is_export = (
                row.power < 0 and traits_of(info.type_of(row.participant, row.device)).is_tie
            )
            yield row.interval, _EXPORTED if is_export else group, row.power
    for each in results.intervals:
        yield each.interval, _UNSERVED, each.unserved
        yield each.interval, _CURTAILED, each.curtailed


def _source_table(results: Results, totals: Totals) -> Table:
    energies, unit = totals.energy_by_source, results.info.energy_unit
    whole = sum(energies.values())
    rows = [(_title(name), energy) for name, energy in energies.items()]
    rows += [("All", whole)] if len(rows) > 1 else []
    columns = [
        Column("Source", None, [name for name, _ in rows]),
        numbers("Energy", unit, [energy for _, energy in rows]),
        Column("Share", "%", [fixed(100 * energy / whole, 1) for _, energy in rows]),
    ]
    return Table("Generation", columns)


def _charge_chart(results: Results, chart_groups: ChartGroups, timeline: Timeline) -> Chart | None:
    rows = [
        row
        for row in results.delivered
        if row.soc is not None
        and traits_of(results.info.type_of(row.participant, row.device)).is_storage
    ]
    if not rows or len(results.intervals) < 2:
        return None
    charges: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    for row in rows:
        look = f"{row.participant}.{row.device}", chart_groups.colour(row.participant)
        charges[look].append((row.interval, 100 * (row.soc or 0.0)))
    if len(charges) > BATTERIES_DRAWN:
        charges = {(f"mean of {len(charges):,}", _OTHERS[_BATTERIES]): [*chain(*charges.values())]}
    return timeline.chart(
        "State of charge",
        [
            timeline.stairs(name, timeline.merged(values, fmean), "%", colour)
            for (name, colour), values in charges.items()
        ],
        axis("State of charge (%)", range=[-2, 102]),
        legend=list(charges),
        note="At the end of each interval.",
    )
