"""The report's sections on the audit."""

from collections.abc import Callable, Iterator, Sequence

from minga.audit.rows import Audit, AuditedInterval
from minga.central.tables import limit_columns, line_table
from minga.output.tables import Column, Table, numbers, shared_scale
from minga.output.wording import count, fixed, listing, number
from minga.record.info import RunInfo
from minga.report.charts import Chart, Row, Section, axis, layout
from minga.report.colours import ACCENT, DEVICE_TYPES, Cast
from minga.report.timeline import Timeline
from minga.results.audit import lost_energy, percent
from minga.results.model import Results
from minga.results.totals import Totals

MOST_ROWS = 8
CHARTED_FROM = 4
"""Intervals. Fewer are read best from the table."""

_Figure = Callable[[AuditedInterval], float | None]


def audit_sections(results: Results, totals: Totals, cast: Cast) -> Iterator[Section]:
    audit = results.audit
    if audit is not None and audit.intervals:
        yield _gap_section(results, audit)
        if audit.worst is not None:
            yield _network_section(results, audit)


def _gap_section(results: Results, audit: Audit) -> Section:
    info = results.info
    lead = (
        f"The market's dispatch costs {number(audit.cost, 7)} {info.currency}. One operator who "
        f"knew every device could have reached {number(audit.optimum, 7)} on one bus, interval by "
        f"interval and under the same limits. The gap is {percent(audit.relative_gap)} %. These "
        "costs include curtailed PV, stored energy and shed load, less the value of flexible load."
    )
    if audit.frictions:
        lead += f" The optimum ignores {listing(audit.frictions)}, so the gap shows their effect."
    charts = _charts(results, audit, {"Gap to the optimum": ("%", _percent_of("relative_gap"))})
    return Section("audit", "Audit", lead, [Row([*charts, _gap_table(audit, info)])])


def _gap_table(audit: Audit, info: RunInfo) -> Table:
    rows = _worst(audit.intervals, lambda row: row.relative_gap)
    costs = {"Market": [row.cost for row in rows], "Optimum": [row.optimum for row in rows]}
    columns = [
        Column("Interval", "", [str(row.interval) for row in rows]),
        *shared_scale(f"{info.currency}/h", costs, 7),
        Column("Gap", "%", [percent(row.relative_gap) for row in rows]),
        numbers("Optimal price", info.price_unit, [row.optimal_price for row in rows], 6),
    ]
    return Table("Cost of each interval", columns, _left_out(rows, audit, "largest gaps"))


def _network_section(results: Results, audit: Audit) -> Section:
    from minga.central.drawing import network_chart  # it needs the extra

    info, worst = results.info, audit.worst
    assert worst is not None
    broken = sum(bool(row.violations) for row in audit.intervals)
    verdict = (
        f"a limit is broken in {count(broken, 'interval')}" if broken else "no limit is broken"
    )
    lead = (
        "The market knows nothing of the lines. In a power flow of its dispatch, with the slack "
        f"bus covering {number(lost_energy(audit, info))} {info.energy_unit} of losses, {verdict}."
    )
    lead = " ".join([lead, *worst.warnings])
    drawings = [network_chart(worst, f"As cleared in interval {worst.interval}")]
    if audit.mended is not None:
        drawings.append(network_chart(audit.mended, "After the cheapest redispatch"))
    figures: dict[str, tuple[str, _Figure]] = {
        "Fullest line": ("%", _percent_of("max_loading")),
        "Lowest voltage": ("pu", lambda row: row.lowest_voltage),
        "Losses": (info.power_unit, lambda row: row.losses),
    }
    findings = [_violation_table(audit, info), _move_table(audit, info, worst.interval)]
    rows = [
        Row(drawings),
        Row([table for table in findings if table.rows]),
        Row([*_charts(results, audit, figures), _flow_table(audit, info)]),
    ]
    lines = Table(f"The fullest lines of interval {worst.interval}", line_table(worst, 50).columns)
    return Section("network", "Network", lead, rows, [lines] if worst.lines else [])


def _violation_table(audit: Audit, info: RunInfo) -> Table:
    rows = audit.violations[:MOST_ROWS]
    columns = [
        *limit_columns([row.as_limit() for row in rows], info.power_unit, "ac"),
        Column("Worst", "", [number(row.value, 5) for row in rows]),
        Column("In interval", "", [str(row.interval) for row in rows]),
        Column("Intervals", "", [f"{row.intervals:,}" for row in rows]),
    ]
    more = f"The worst {len(rows)} of {len(audit.violations):,}. All are in audit-violations.csv."
    return Table("Broken limits", columns, more if len(audit.violations) > len(rows) else "")


def _move_table(audit: Audit, info: RunInfo, interval: int) -> Table:
    moves = [move for move in audit.redispatch if move.interval == interval]
    rows = sorted(moves, key=lambda m: (m.kind, -abs(m.redispatched - m.cleared)))[:MOST_ROWS]
    units = [info.power_unit if row.kind == "power" else "pu" for row in rows]
    values = {
        "Cleared": [number(row.cleared, 5) for row in rows],
        "Redispatched": [number(row.redispatched, 5) for row in rows],
    }
    columns = [
        Column("What", None, [r.name if r.kind == "power" else f"bus {r.name}" for r in rows]),
        *(
            Column(title, "", [f"{cell} {unit}" for cell, unit in zip(cells, units, strict=True)])
            for title, cells in values.items()
        ),
    ]
    cost = next(row.redispatch_cost for row in audit.intervals if row.interval == interval) or 0.0
    note = (
        f"It costs {number(abs(cost))} {info.currency} an hour {'more' if cost >= 0 else 'less'} "
        "than the cleared dispatch with its losses. Every move is in audit-redispatch.csv."
    )
    return Table(f"Redispatch of interval {interval}", columns, note)


def _flow_table(audit: Audit, info: RunInfo) -> Table:
    solved = [row for row in audit.intervals if row.losses is not None]
    rows = _worst(solved, lambda row: (row.violations or 0) + (row.max_loading or 0) / 1000)
    columns = [
        Column("Interval", "", [str(row.interval) for row in rows]),
        numbers("Losses", info.power_unit, [row.losses for row in rows]),
        Column("Loading", "%", [fixed(_percent_of("max_loading")(row), 1) for row in rows]),
        Column("Lowest", "pu", [fixed(row.lowest_voltage, 4) for row in rows]),
        Column("Highest", "pu", [fixed(row.highest_voltage, 4) for row in rows]),
        Column("Broken", "limits", [f"{row.violations:,}" for row in rows]),
        numbers("Redispatch", f"{info.currency}/h", [row.redispatch_cost for row in rows]),
    ]
    return Table("Power flow of each interval", columns, _left_out(rows, audit, "worst"))


def _charts(results: Results, audit: Audit, figures: dict[str, tuple[str, _Figure]]) -> list[Chart]:
    """Where a step of the time axis holds several intervals, it shows the worst."""
    if len(audit.intervals) < CHARTED_FROM:
        return []
    timeline, charts = Timeline(results), []
    rows = {row.interval: row for row in audit.intervals}
    steps = [[rows[r.interval] for r in step if r.interval in rows] for step in timeline.steps]
    note = f"Each step is the worst of {timeline.size:,} intervals." if timeline.size > 1 else ""
    for title, (unit, figure) in figures.items():
        pick = min if unit == "pu" else max
        values = [pick((v for v in map(figure, s) if v is not None), default=None) for s in steps]
        if known := [value for value in values if value is not None]:
            scale = {} if unit == "pu" else {"range": [0, max(1.08 * max(known), 0.01)]}
            frame = layout(xaxis=timeline.axis(), yaxis=axis(unit, **scale))
            colour = ACCENT if unit == "%" else DEVICE_TYPES["generator"][1]
            trace = timeline.stairs(title, values, unit, colour)
            charts.append(Chart(title, [trace], frame, 240, note))
    return charts


def _percent_of(field: str) -> _Figure:
    return lambda row: None if (share := getattr(row, field)) is None else 100 * share


def _worst(rows: Sequence[AuditedInterval], key: _Figure) -> list[AuditedInterval]:
    chosen = sorted(rows, key=lambda row: -(key(row) or 0))[:MOST_ROWS]
    return sorted(chosen, key=lambda row: row.interval)


def _left_out(rows: Sequence[AuditedInterval], audit: Audit, which: str) -> str:
    if len(rows) == len(audit.intervals):
        return ""
    return f"The {len(rows)} {which} of {len(audit.intervals):,} intervals. All are in audit.csv."
