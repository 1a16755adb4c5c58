"""The sections of a spot run: each microgrid over time, the event log, and the comparison."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from minga.output.charts import axis
from minga.output.colours import ACCENT, BAD, GREY, INK, ORANGE, PALETTE, PURPLE
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import count, money, number, short_time
from minga.report.chart_groups import ChartGroups
from minga.report.timeline import Timeline
from minga.results.comparison import Comparison, comparison_totals
from minga.results.microgrids import LoggedEvent, MicrogridState
from minga.results.model import Results
from minga.results.totals import Totals

EVENTS_SHOWN = 30
EVENTS_LISTED = 500
MICROGRIDS_LISTED = 30

_BARS = {
    "generation": ("Generation", "#c9bfb3"),
    "imports": ("Imports", PALETTE[0]),
    "unserved": ("Unserved", BAD),
    "exports": ("Exports", ORANGE),
}
_LINES = {
    "capacity": ("Capacity", GREY, "solid"),
    "limit": ("Usable limit", ACCENT, "5px,3px"),
    "load": ("Load", INK, "solid"),
}
_WORDS = {
    "consumption": "the demand of {} changes by",
    "sun": "the sun on {} changes by",
    "wind": "the wind at {} changes by",
    "flow": "the water at {} changes by",
    "fault": "the capacity of {} changes by",
    "repair": "the capacity of {} changes by",
    "purchase": "takes from {}",
    "lapse": "cannot renew its purchase from {} of",
    "default": "can deliver to {} only",
    "abort": "nobody can cover",
}


def spot_sections(results: Results, totals: Totals, chart_groups: ChartGroups) -> Iterator[Section]:
    if results.microgrids:
        timeline = Timeline.of(results)
        yield _microgrid_section(results, chart_groups, timeline)
        yield _comparison_section(results, timeline)
        yield _event_section(results)


def _microgrid_section(results: Results, chart_groups: ChartGroups, timeline: Timeline) -> Section:
    own: dict[str, list[MicrogridState]] = {name: [] for name in chart_groups.colours}
    for row in results.microgrids:
        own.get(row.participant, []).append(row)
    charts = [_chart(results, rows, chart_groups, timeline) for rows in own.values() if rows]
    legend = [*_BARS.values(), *((name, colour) for name, colour, _ in _LINES.values())]
    note = "Generation includes losses and exports, and exports are drawn again below zero. "
    note += left_out(len(charts), len(charts) + chart_groups.unnamed, "microgrids.csv", "largest")
    lead = (
        "Each microgrid serves itself up to its usable limit, and imports only what it lacks. "
        "A purchase stands until its buyer changes it."
    )
    panels = Row(charts, note=f"{note} {timeline.note()}", legend=legend, narrow=True)
    return Section("microgrids", "Microgrids", lead, [panels])


def _chart(
    results: Results, rows: Sequence[MicrogridState], chart_groups: ChartGroups, timeline: Timeline
) -> Chart:
    unit, name = results.info.power_unit, rows[0].participant
    means = timeline.means(
        (row.interval, field, getattr(row, field) * (-1 if field == "exports" else 1))
        for row in rows
        for field in (*_BARS, *_LINES)
    )
    data = [timeline.bars(it[0], means[field], unit, it[1]) for field, it in _BARS.items()]
    for field, (title, colour, dash) in _LINES.items():
        style = {"line": {"color": colour, "width": 1.6, "dash": dash}}
        data.append(timeline.stairs(title, means[field], unit, colour) | style)
    chart = timeline.chart(name, data, axis(f"Power ({unit})"), height=300, merged=None)
    return replace(chart, colour=chart_groups.colour(name))


def _event_section(results: Results) -> Section:
    events = results.events
    if not events:
        return Section("events", "Event log", "Nothing changed, and nobody had to buy.", [])
    kinds = Counter(map(_kind, events))
    lead = ", ".join(f"{kind} {times:,}" for kind, times in kinds.most_common())
    lead = f"{count(len(events), 'event')}: {lead}. Those of one instant are in the order handled."
    if len(events) <= EVENTS_SHOWN:
        return Section("events", "Event log", lead, [Row([_log(results, "Events", events)])])
    routine = ("consumption", "sun", "wind", "flow")
    telling = [row for row in events if row.event not in routine][:EVENTS_SHOWN]
    first = _log(results, "Faults and dealings", telling)
    details = [_log(results, "The log", events[:EVENTS_LISTED])]
    return Section("events", "Event log", lead, [Row([first] if telling else [])], details)


def _kind(row: LoggedEvent) -> str:
    return "cancellation" if row.event == "purchase" and not row.power else row.event


def _log(results: Results, title: str, rows: Sequence[LoggedEvent]) -> Table:
    info, grain, total = results.info, results.info.grain, len(results.events)
    columns = [
        Column("Time", None, [short_time(row.start, grain) for row in rows]),
        Column("Microgrid", None, [row.participant for row in rows]),
        Column("Event", None, [_kind(row) for row in rows]),
        Column("What", None, [_WORDS[row.event].format(row.subject) for row in rows]),
        numbers("Power", info.power_unit, [row.power for row in rows], digits=5),
        numbers("Unit price", info.price_unit, [row.price for row in rows], digits=5),
    ]
    return Table(title, columns, left_out(len(rows), total, "events.csv"))


def _comparison_section(results: Results, timeline: Timeline) -> Section:
    info, rows, title = results.info, results.comparison, "Under the peer-to-peer market"
    if (sums := comparison_totals(rows)) is None:
        lead = (
            "There is no comparison. It needs a marginal_cost on the generators of every "
            "microgrid, and share_costs left on."
        )
        return Section("comparison", title, lead, [])
    lead = (
        f"Running the generators cost {money(sums['spot_cost'])} {info.currency}. Under the "
        "peer-to-peer market, where the cheapest generators run whoever owns them, the same loads "
        f"and faults would have cost {money(sums['p2p_cost'])}."
    )
    if sums["spot_unserved"] or sums["p2p_unserved"]:
        lead += (
            f" Unserved demand was {number(sums['spot_unserved'])} {info.energy_unit}, and would "
            f"have been {number(sums['p2p_unserved'])}, at prices near the cap."
        )
    if sums["intervals"] < len(results.intervals):
        lead += f" This covers {sums['intervals']:,} of {len(results.intervals):,} intervals."
    row = Row([_cost_chart(results, timeline), _cost_table(results, rows)])
    return Section("comparison", title, lead, [row])


def _cost_chart(results: Results, timeline: Timeline) -> Chart:
    info, unit = results.info, f"{results.info.currency}/h"
    looks = {"spot_cost": ("Spot", ACCENT), "p2p_cost": ("Peer to peer", PURPLE)}
    rates = timeline.means(
        (row.interval, field, getattr(row, field) / info.hours(row.interval))
        for row in results.comparison
        for field in looks
    )
    compared = {row.interval for row in results.comparison}
    steps = timeline.grouped((row.interval, row.interval in compared) for row in results.intervals)
    whole = list(map(all, steps))
    data = [
        timeline.stairs(name, _where(whole, rates[field]), unit, colour)
        for field, (name, colour) in looks.items()
    ]
    scale = axis(f"Cost ({unit})", rangemode="tozero")
    return timeline.chart("Cost of generation", data, scale, legend=[*looks.values()], height=300)


def _where(known: Sequence[bool], values: Sequence[float]) -> list[float | None]:
    return [value if is_known else None for is_known, value in zip(known, values, strict=True)]


def _cost_table(results: Results, rows: Sequence[Comparison]) -> Table:
    spot: dict[str, float] = {}
    p2p: dict[str, float] = {}
    for row in rows:
        spot[row.participant] = spot.get(row.participant, 0.0) + row.spot_cost + row.spot_paid
        p2p[row.participant] = p2p.get(row.participant, 0.0) + row.p2p_cost + row.p2p_paid
    names = list(spot)[:MICROGRIDS_LISTED]
    ours, theirs = ([*(each[n] for n in names), sum(each.values())] for each in (spot, p2p))
    amounts = {"Spot": ours, "Peer to peer": theirs}
    amounts["Difference"] = [b - a for a, b in zip(ours, theirs, strict=True)]
    columns = [Column("Microgrid", None, [*names, "All"])]
    rest = left_out(len(names), len(spot), "comparison.csv", "first")
    note = "Its generators, plus its imports, less its exports. "
    note += rest or "comparison.csv has the parts."
    return Table("What each bears", columns + shared_scale(results.info.currency, amounts), note)
