"""From a ledger to `Results`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from sqlite3 import Connection

from minga.record.info import RunInfo
from minga.results import (
    findings,
    microgrids,
    network_findings,
    outcomes,
    plan_findings,
    plans,
    queries,
)
from minga.results.alternative_rows import Alternatives
from minga.results.audit_rows import Audit
from minga.results.equipment import Equipment
from minga.results.model import Results, by_interval
from minga.results.network import NetworkTables
from minga.results.rows import Delivery, Dispatch, Interval, NegotiatedPlan, Trade
from minga.results.summary import run_html
from minga.results.trades import matched, price_before, trade_of
from minga.results.window import Window


def read_tables(
    database: Connection,
    ledger: Path,
    info: RunInfo,
    window: Window,
    most_readings: int | None,
    auditor: Callable[[Results], Audit | None],
    comparer: Callable[[Results], Alternatives],
) -> Results:
    """The tables of an open ledger. The last two are called when their answer is first wanted."""
    equipment = Equipment(database, info, window)
    delivery, dispatch, real = equipment.delivery, equipment.dispatch, equipment.assess()
    trades = tuple(map(trade_of, matched(database, info, window)))
    studies = tuple(queries.studies(database, info))
    actions = tuple(queries.actions(database, info, window))
    gaps = tuple(queries.gaps(database))
    intervals, lacking = _judge(database, info, window, dispatch, delivery, trades)
    metered = {row.interval for row in delivery}
    negotiated = tuple(plans.negotiated(database, info, window, intervals))
    network = NetworkTables.read(database, info, window, dispatch)
    bounded = network_findings.shed_while_kept(network, dispatch)
    faults = (
        *findings.held_intervals(intervals),
        *findings.missing_intervals(info, intervals, window.expected(info)),
        *findings.missing_records(lacking.items()),
        *findings.failed_studies(info, studies),
    )
    warnings = (
        *real.warnings,
        *findings.contested_trades(trades),
        *network_findings.contested_charges(network.charges),
        *findings.blackouts(actions),
        *network_findings.broken_limits(network.limits),
        *network_findings.unserved_by_limits(info, network.limits, dispatch),
        *network_findings.absent_network(intervals, network, bounded),
        *findings.partial_intervals(row for row in intervals if row.interval not in lacking),
        *findings.unmetered_intervals(
            intervals, metered | {it.interval for it in equipment.readings}
        ),
        *findings.dark_intervals(info, intervals, metered),
        *plan_findings.lapsed_plans(intervals, info.live),
        *plan_findings.short_plans(negotiated, _bottlenecks(database, info, negotiated, network)),
        *plan_findings.unplanned_starts(plans.standby_starts(database, info, intervals, dispatch)),
        *findings.extreme_prices(
            info, equipment.billed, network_findings.held_back(network.limits) | bounded
        ),
        *findings.unsettled_trades(trades),
        *network_findings.unsettled_charges(network.charges),
        *findings.untimely_records(*queries.set_aside(database, window)),
        *findings.lost_entries(gaps),
    )
    spot = microgrids.records(database, info, window)
    stride = queries.grid_stride(database, window.clocks(info), most_readings)
    return Results(
        ledger=ledger,
        info=info,
        intervals=tuple(intervals),
        dispatch=dispatch,
        trades=trades,
        studies=studies,
        traces=tuple(queries.traces(database, info)),
        grid=tuple(queries.grid(database, window.clocks(info), stride)),
        gaps=gaps,
        failures=() if info.live else faults,
        warnings=faults + warnings if info.live else warnings,
        delivery=delivery,
        costs=tuple(queries.costs(database, window)),
        actions=actions,
        window=window,
        grid_stride=stride,
        microgrids=tuple(microgrids.states(database, window, spot, dispatch)),
        events=tuple(microgrids.event_log(info, spot)),
        plans=negotiated,
        charges=network.charges,
        prices=network.prices,
        network=network.intervals,
        limits=network.limits,
        meters=equipment.readings,
        metering=real.metering,
        savings=real.savings,
        _unsettled=equipment.unsettled,
        _spot_records=spot,
        _price_before=price_before(database, info, window.first),
        _auditor=auditor,
        _comparer=comparer,
        _as_html=run_html,
    )


def _bottlenecks(
    database: Connection, info: RunInfo, made: Sequence[NegotiatedPlan], network: NetworkTables
) -> dict[int, list[str]]:
    """The plans that lacked energy in one place only, and the limits that held demand back."""
    holding = [it for it in network.limits if it.holds_back]
    return {
        plan.plan: [
            network_findings.named(it)
            for it in holding
            if 0 <= it.interval - plan.plan < plan.intervals
        ]
        for plan in made
        if info.has_network
        and "energy" in plan.short
        and plans.is_split_by_price(database, plan.plan)
    }


def _judge(
    database: Connection,
    info: RunInfo,
    window: Window,
    dispatch: tuple[Dispatch, ...],
    delivery: tuple[Delivery, ...],
    trades: tuple[Trade, ...],
) -> tuple[list[Interval], dict[int, list[str]]]:
    """Each interval's row, and those whose record of an interval is missing."""
    agreed, metered, traded = by_interval(dispatch), by_interval(delivery), by_interval(trades)
    deviations = queries.deviations(database, window)
    intervals, lacking = [], {}
    for number, endings in queries.endings(database, window):
        rows, made = metered.get(number) or agreed.get(number, []), traded.get(number, [])
        deviation = deviations.get(number)
        intervals.append(outcomes.judge_interval(info, number, endings, rows, made, deviation))
        if names := outcomes.unrecorded(outcomes.roster(info, endings, made), endings):
            lacking[number] = names
    return intervals, lacking
