"""The report's sections on the audit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from minga.opf.tables import limit_columns, line_table
from minga.output.charts import axis
from minga.output.colours import ACCENT
from minga.output.limit_units import as_rated
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import count, fixed, gap_percent, listing, money, number
from minga.record.info import RunInfo
from minga.report.chart_groups import ChartGroups
from minga.report.timeline import Timeline
from minga.results.audit import largest_difference, lost_energy
from minga.results.audit_rows import HELD_WITHIN, Audit, AuditedInterval
from minga.results.model import Results
from minga.results.totals import Totals

MOST_ROWS = 8
CHARTED_FROM = 4
"""Intervals. Fewer are read best from the table."""

_Figure = Callable[[AuditedInterval], float | None]


def audit_sections(
    results: Results, totals: Totals, chart_groups: ChartGroups
) -> Iterator[Section]:
    audit = results.audit
    if audit is not None and audit.intervals:
        if audit.compared:
            yield _gap_section(results, audit)
        if audit.worst is not None:
            yield (_check_section if audit.model else _network_section)(results, audit)


def _gap_section(results: Results, audit: Audit) -> Section:
    info, where = results.info, "on the same network" if audit.model else "on one bus"
    lead = (
        f"The market's dispatch costs {money(audit.cost)} {info.currency}. One operator who knew "
        f"every device could have reached {money(audit.optimum)} {where}, interval by interval "
        f"and under the same limits. The gap is {gap_percent(audit.relative_gap)} % of all "
        "costs and values. Beyond generation, these count curtailment, stored energy and shed "
        "load, less the value of flexible load. It says how closely the participants agreed, and "
        "not whether the right generators ran or the batteries were used at the right time."
    )
    if len(audit.compared) < len(audit.intervals):
        lead += (
            f" These figures are for {len(audit.compared):,} of the {len(audit.intervals):,} "
            "intervals, from the lightest load to the heaviest, since each optimum takes time."
        )
    if audit.frictions:
        lead += f" The optimum ignores {listing(audit.frictions)}, which the market must heed."
    charts = _charts(results, audit, {"Gap in each interval": ("%", _percent_of("relative_gap"))})
    return Section(
        "audit", "Accuracy of the negotiation", lead, [Row([*charts, _gap_table(audit, info)])]
    )


def _gap_table(audit: Audit, info: RunInfo) -> Table:
    rows = _worst(audit.compared, lambda row: row.relative_gap)
    price = "Optimal price of energy" if audit.model else "Optimal price"
    costs = {"Market": [row.cost for row in rows], "Optimum": [row.optimum for row in rows]}
    columns = [
        Column("Interval", "", [str(row.interval) for row in rows]),
        *shared_scale(f"{info.currency}/h", costs, 6),
        Column("Gap", "%", [gap_percent(row.relative_gap) for row in rows]),
        numbers(price, info.price_unit, [row.optimal_price for row in rows], 5),
    ]
    note = left_out(len(rows), len(audit.compared), "audit.csv", "largest gaps")
    return Table("Cost of each interval", columns, note)


def _network_section(results: Results, audit: Audit) -> Section:
    from minga.opf.drawing import network_chart  # it needs the extra
    from minga.opf.profile import profile_rows

    info, worst = results.info, audit.worst
    assert worst is not None
    lead = (
        "This market knows nothing of the lines. In a power flow of its dispatch, with the slack "
        f"bus covering {_lost(audit, info)} of losses, {_verdict(audit)}."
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
        *profile_rows(worst, f" in interval {worst.interval}") * (info.network != "ac"),
        Row([table for table in findings if table.rows]),
        Row([*_charts(results, audit, figures), _flow_table(audit, info)]),
    ]
    lines = replace(
        line_table(worst, 50, file=""), title=f"The fullest lines of interval {worst.interval}"
    )
    return Section("network", "Network", lead, rows, [lines] if worst.lines else [])


def _check_section(results: Results, audit: Audit) -> Section:
    """The network has its own section, so the power flow is drawn only where it differs."""
    within = f"by more than {100 * HELD_WITHIN:g} %"
    lead = (
        f"An AC power flow of the agreed dispatch, made apart from the market, finds "
        f"{_lost(audit, results.info)} of losses, and {_verdict(audit, f' {within}')}."
    )
    if audit.model == "dc":
        lead += " Under dc the market buys no losses, so the slack bus covers them."
    elif (difference := largest_difference(audit, results.network)) is not None:
        lead += (
            " Its fullest line and extreme voltages differ from those of @network by "
            f"{gap_percent(difference)} % at most."
        )
    title = "Check by power flow"
    if audit.violations or audit.model == "dc":
        return replace(_network_section(results, audit), anchor="check", title=title, lead=lead)
    return Section("check", title, lead, [], [_flow_table(audit, results.info)])


def _lost(audit: Audit, info: RunInfo) -> str:
    return f"{number(lost_energy(audit, info))} {info.energy_unit}"


def _verdict(audit: Audit, margin: str = "") -> str:
    if broken := sum(bool(row.violations) for row in audit.intervals):
        return f"a limit is broken{margin} in {count(broken, 'interval')}"
    return f"no limit is broken{margin}"


def _violation_table(audit: Audit, info: RunInfo) -> Table:
    rows = audit.violations[:MOST_ROWS]
    columns = [
        *limit_columns([row.as_limit() for row in rows], info.power_unit, "ac"),
        Column("Worst", "", [number(as_rated(row.as_limit()).value, 5) for row in rows]),
        Column("In interval", "", [str(row.interval) for row in rows]),
        Column("Intervals", "", [f"{row.intervals:,}" for row in rows]),
    ]
    note = left_out(len(rows), len(audit.violations), "audit-violations.csv", "worst")
    return Table("Broken limits", columns, note)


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
        f"It costs {money(abs(cost))} {info.currency} an hour {'more' if cost >= 0 else 'less'} "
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
    timeline, charts = Timeline.of(results), []
    for title, (unit, figure) in figures.items():
        by_interval = ((row.interval, figure(row)) for row in audit.intervals)
        values = timeline.merged(by_interval, min if unit == "pu" else max)
        if known := [value for value in values if value is not None]:
            span = {} if unit == "pu" else {"range": [0, max(1.08 * max(known), 0.01)]}
            trace = timeline.stairs(title, values, unit, ACCENT)
            scale = axis(f"{title} ({unit})", **span)
            charts.append(timeline.chart(title, [trace], scale, merged="worst"))
    return charts


def _percent_of(field: str) -> _Figure:
    return lambda row: None if (share := getattr(row, field)) is None else 100 * share


def _worst(rows: Sequence[AuditedInterval], key: _Figure) -> list[AuditedInterval]:
    chosen = sorted(rows, key=lambda row: -(key(row) or 0))[:MOST_ROWS]
    return sorted(chosen, key=lambda row: row.interval)


def _left_out(rows: Sequence[AuditedInterval], audit: Audit, which: str) -> str:
    return left_out(len(rows), len(audit.intervals), "audit.csv", which)
