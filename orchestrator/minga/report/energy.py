"""The section on where the energy came from, and on the batteries' charge."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from operator import add
from statistics import fmean

from minga.output.bars import Series
from minga.output.charts import axis
from minga.output.colours import BAD, DEVICE_TYPES, INK, faded
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, numbers
from minga.output.wording import fixed, number
from minga.record.info import RunInfo
from minga.report.chart_groups import ChartGroups
from minga.report.colours import source_colours
from minga.report.stacks import stacked_chart
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.rows import Delivery, Dispatch, PlannedDispatch
from minga.results.totals import UNNAMED, Totals, net_energy, source_name, source_of
from minga_model.devices.registry import traits_of

BATTERIES_DRAWN = 8

_Row = Dispatch | Delivery | PlannedDispatch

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
    if results.savings:
        lead += " This is what the site really did. Time with no readings counts as 0."
    if totals.losses:
        lead += f" The lines lost {number(totals.losses)} {unit}."
    if totals.exported:
        lead += f" {number(totals.exported)} {unit} was exported."
    if totals.dumped:
        lead += f" Dump loads took {number(totals.dumped)} {unit}."
    if any(traits_of(kind).is_storage for kind in totals.energy_by_type):
        net = net_energy(totals.energy_by_type, "storage")
        more = "gave more than they took" if net > 0 else "took more than they gave"
        lead += f" Batteries {more}, by {number(abs(net))} {unit}." if net else ""
    if UNNAMED in totals.energy_by_source:
        lead += " Give each generator a fuel, such as diesel or biomass, to see it by name."
    return lead


def _title(source: str) -> str:
    return "Generators" if source == UNNAMED else source[:1].upper() + source[1:]


def _supply_chart(results: Results, totals: Totals, timeline: Timeline) -> Chart:
    series, served = supply_series(results.info, totals, timeline, results.delivered)
    lost = timeline.means(
        (row.interval, name, power)
        for row in results.intervals
        for name, power in ((_UNSERVED, row.unserved), (_CURTAILED, row.curtailed))
    )
    series += [
        (name, _OTHERS[name], lost[name]) for name in (_UNSERVED, _CURTAILED) if any(lost[name])
    ]
    has_storage = any(name == _BATTERIES for name, *_ in series)
    note = "Batteries are below zero while they charge." if has_storage else ""
    note += " The supply also covers the losses of the lines." if totals.losses else ""
    chart = stacked_chart("Who met the demand", results, timeline, series, note)
    if len(results.intervals) > 1:
        wanted = [*map(add, served, lost[_UNSERVED])]
        demand = timeline.stairs(_DEMAND, wanted, results.info.power_unit, INK)
        chart.data.append(demand | {"line": demand["line"] | {"width": 1.2}})
        return replace(chart, legend=[*chart.legend, (_DEMAND, INK)])
    return chart


def supply_series(
    info: RunInfo, totals: Totals, timeline: Timeline, rows: Iterable[_Row]
) -> tuple[list[Series], list[float]]:
    """The power of each source and store in each step, and what the loads took."""
    sources = {
        (owner, name): source_name(source)
        for owner, devices in info.participants.items()
        for name in devices
        if (source := source_of(info, owner, name))
    }
    powers = timeline.means(_supply(info, sources, rows))
    colours = source_colours(dict.fromkeys([*totals.energy_by_source, *sources.values()])) | _OTHERS
    series: list[Series] = [
        (_title(name), colour, powers[name])
        for name, colour in colours.items()
        if any(powers.get(name, ()))
    ]
    return series, [-power for power in powers[_DEMAND]]


def _supply(
    info: RunInfo, sources: Mapping[tuple[str, str], str], rows: Iterable[_Row]
) -> Iterator[tuple[int, str, float]]:
    for row in rows:
        traits = traits_of(info.type_of(row.participant, row.device))
        group = sources.get((row.participant, row.device)) or _TAKERS.get(traits.category, _DEMAND)
        if row.device in info.participants.get(row.participant, ()):
            yield row.interval, _EXPORTED if traits.is_tie and row.power < 0 else group, row.power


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


def charges(
    info: RunInfo, chart_groups: ChartGroups, timeline: Timeline, rows: Iterable[_Row]
) -> dict[tuple[str, str], Sequence[float | None]]:
    """The state of charge in per cent in each step, by a battery's name and colour."""
    found: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    for row in rows:
        if row.soc is not None and traits_of(info.type_of(row.participant, row.device)).is_storage:
            look = f"{row.participant}.{row.device}", chart_groups.colour(row.participant)
            found[look].append((row.interval, 100 * row.soc))
    if len(found) > BATTERIES_DRAWN:
        found = {(f"mean of {len(found):,}", _OTHERS[_BATTERIES]): [*chain(*found.values())]}
    return {look: timeline.merged(values, fmean) for look, values in found.items()}


def _charge_chart(results: Results, chart_groups: ChartGroups, timeline: Timeline) -> Chart | None:
    lines = charges(results.info, chart_groups, timeline, results.delivered)
    if not lines or len(results.intervals) < 2:
        return None
    return timeline.chart(
        "State of charge",
        [timeline.stairs(name, values, "%", colour) for (name, colour), values in lines.items()],
        axis("State of charge (%)", range=[-2, 102]),
        legend=list(lines),
        note="At the end of each interval.",
    )
