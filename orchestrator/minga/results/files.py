"""The files of a run: their names, and what its CSV files and `summary.json` hold."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, fields
from itertools import repeat
from operator import attrgetter
from sqlite3 import Connection
from typing import Any, NamedTuple, get_args

from minga.output.writing import REPORT_NAME, SUMMARY_NAME, Rows, plain_rows
from minga.record.database import snapshot
from minga.results import network, plans, queries
from minga.results.alternative_rows import Operation
from minga.results.alternatives import alternatives_summary
from minga.results.audit import audit_summary
from minga.results.audit_rows import AuditedInterval, Move, Violation
from minga.results.comparison import Comparison, comparison_totals
from minga.results.equipment_figures import equipment_summary
from minga.results.equipment_rows import MeterReading, SavedInterval
from minga.results.limit_costs import LimitCost
from minga.results.microgrids import LoggedEvent, MicrogridState
from minga.results.model import Results
from minga.results.network_rows import (
    BindingLimit,
    BusState,
    LineState,
    NetworkCharge,
    NetworkInterval,
    NodalPrice,
)
from minga.results.rows import (
    Action,
    Delivery,
    Dispatch,
    GeneratorRun,
    Interval,
    NegotiatedPlan,
    PlannedDispatch,
    Statement,
    StudyResult,
    Trade,
    TradeStatus,
)
from minga.results.totals import Totals
from minga.results.window import Window
from minga_broker.core import NETWORK

LIMIT_COSTS_NAME = "limit-costs.csv"


class CsvFile(NamedTuple):
    """One table of a run. `rows` gives its header first."""

    name: str
    rows: Callable[[Results], Rows]
    applies: Callable[[Results], object] = lambda results: True


def _audit_file(name: str, kind: type, table: str, needs: str = "intervals") -> CsvFile:
    return CsvFile(
        name,
        lambda it: plain_rows(kind, getattr(it.audit, table)),
        lambda it: it.audit and getattr(it.audit, needs),
    )


def _is_spot(results: Results) -> bool:
    return results.info.mechanism == "spot"


def _has_network(results: Results) -> bool:
    return results.info.has_network


def _wires_file(
    name: str, kind: type, read: Callable[[Connection, Window], Iterable[object]]
) -> CsvFile:
    """Straight from the ledger, so that a long run's rows are never all in memory."""

    def rows(results: Results) -> Rows:
        with snapshot(results.ledger) as database:
            yield from plain_rows(kind, read(database, results._wired))

    return CsvFile(name, rows, _has_network)


CSV_FILES = (
    CsvFile("intervals.csv", lambda it: plain_rows(Interval, it.intervals)),
    CsvFile("dispatch.csv", lambda it: plain_rows(Dispatch, it.dispatch)),
    CsvFile("generators.csv", lambda it: plain_rows(GeneratorRun, it.generators)),
    CsvFile("plans.csv", lambda it: plain_rows(NegotiatedPlan, it.plans), lambda it: it.plans),
    CsvFile("planned.csv", lambda it: _planned_rows(it), lambda it: it.plans),
    CsvFile("trades.csv", lambda it: plain_rows(Trade, it.trades)),
    CsvFile("statements.csv", lambda it: _statement_rows(it)),
    CsvFile("network-prices.csv", lambda it: plain_rows(NodalPrice, it.prices), _has_network),
    CsvFile("network-charges.csv", lambda it: plain_rows(NetworkCharge, it.charges), _has_network),
    CsvFile(
        "network-intervals.csv", lambda it: plain_rows(NetworkInterval, it.network), _has_network
    ),
    CsvFile("network-limits.csv", lambda it: plain_rows(BindingLimit, it.limits), _has_network),
    CsvFile(LIMIT_COSTS_NAME, lambda it: plain_rows(LimitCost, it.limit_costs), _has_network),
    _wires_file("network-buses.csv", BusState, network.buses),
    _wires_file("network-lines.csv", LineState, network.lines),
    CsvFile(
        "delivery.csv",
        lambda it: plain_rows(Delivery, it.delivery),
        lambda it: it.info.metered or it.meters,
    ),
    CsvFile("meters.csv", lambda it: plain_rows(MeterReading, it.meters), lambda it: it.meters),
    CsvFile(
        "savings.csv",
        lambda it: plain_rows(SavedInterval, it.savings.intervals if it.savings else ()),
        lambda it: it.savings,
    ),
    CsvFile("studies.csv", lambda it: plain_rows(StudyResult, it.studies)),
    CsvFile("frequency.csv", lambda it: _frequency_rows(it)),
    CsvFile("actions.csv", lambda it: plain_rows(Action, it.actions), lambda it: it.actions),
    CsvFile("grid.csv", lambda it: _grid_rows(it), lambda it: it.info.live),
    _audit_file("audit.csv", AuditedInterval, "intervals"),
    _audit_file("audit-violations.csv", Violation, "violations", needs="worst"),
    _audit_file("audit-redispatch.csv", Move, "redispatch", needs="worst"),
    CsvFile(
        "alternatives.csv",
        lambda it: plain_rows(Operation, it.alternatives.operations),
        lambda it: it.alternatives.run,
    ),
    CsvFile("microgrids.csv", lambda it: plain_rows(MicrogridState, it.microgrids), _is_spot),
    CsvFile("events.csv", lambda it: plain_rows(LoggedEvent, it.events), _is_spot),
    CsvFile("comparison.csv", lambda it: plain_rows(Comparison, it.comparison), _is_spot),
)
"""A new table needs only a line here."""

FILE_NAMES = (*(file.name for file in CSV_FILES), SUMMARY_NAME, REPORT_NAME)
"""Every file that `write_results` may make."""

SCENARIO_NAME = "audit-scenario.json"
"""The operator's copy of the scenario, which the audit reads."""
UNPLANNED_NAME = "audit-unplanned.json"
"""In a run that follows a plan, the same scenario without it, which the comparisons read."""
CENTRAL_PLAN_NAME = "central-plan.json"
KEPT_NAMES = (SCENARIO_NAME, UNPLANNED_NAME, CENTRAL_PLAN_NAME)
"""The files that cannot be made again from the ledger alone."""


def summary_json(results: Results, totals: Totals) -> dict[str, Any]:
    info, statuses = results.info, Counter(trade.status for trade in results.trades)
    energies = ("traded", "passed_on", "served", "unserved", "spilled", "curtailed")
    others = ("unserved_alone", "imported", "exported", "dumped")
    return {
        "status": results.status,
        "failures": results.failures,
        "warnings": results.remarks,
        **info.model_dump(include={"name", "live", "method", "power_unit", "currency"}),
        "mechanism": info.mechanism,
        "interval_seconds": info.interval,
        "period": results._period and results._period.as_json(),
        "participants": len(info.owners),
        "intervals": len(results.intervals),
        "outcomes": totals.outcomes,
        "trades": _counted(results, statuses),
        "most_rounds": totals.most_rounds,
        "plans": len(results.plans),
        "price": {
            "mean": totals.mean_price,
            "lowest": totals.lowest_price,
            "highest": totals.highest_price,
        },
        "energy": {name: getattr(totals, name) for name in (*energies, *others)},
        "sources": totals.energy_by_source,
        "renewable_share": totals.renewable_share,
        "diesel": asdict(totals.diesel) if totals.diesel else None,
        "litres": totals.litres,
        "starts": totals.starts,
        "cost": totals.cost,
        "start_cost": totals.start_cost,
        "make_whole": totals.make_whole,
        "gain": totals.gain,
        "comparison": comparison_totals(results.comparison),
        "undisclosed": totals.undisclosed,
        "worst_deviation": totals.worst_deviation,
        "blackouts": totals.blackouts,
        "audit": audit_summary(results.audit, info) if results.audit else None,
        "alternatives": alternatives_summary(results.alternatives),
        "studies": [asdict(row) for row in results.studies],
        **({"network": _network_summary(results, totals)} if info.has_network else {}),
        **equipment_summary(results),
    }


def _counted(results: Results, statuses: Counter[TradeStatus]) -> dict[str, int]:
    """Only real equipment can be watched."""
    return {it: statuses[it] for it in get_args(TradeStatus) if results.meters or it != "watched"}


def _network_summary(results: Results, totals: Totals) -> dict[str, Any]:
    account, statuses = results.statement(NETWORK), Counter(it.status for it in results.charges)
    return {
        "model": results.info.network,
        "losses": totals.losses,
        "charges": _counted(results, statuses),
        "charged_for_losses": account.network_losses,
        "charged_for_congestion": account.network_congestion,
        "surplus": account.total,
        "intervals": len(results.network),
        "congested": sum(it.binding > 0 for it in results.network),
    }


def _statement_rows(results: Results) -> Rows:
    """The network's columns come last, and only in a run that has one."""
    columns = [it.name for it in fields(Statement)]
    width = None if results.info.has_network else columns.index("network_losses")
    return (row[:width] for row in plain_rows(Statement, results.statements))


def _frequency_rows(results: Results) -> Rows:
    devices = list(dict.fromkeys(name for trace in results.traces for name in trace.powers))
    yield "study", "law", "time", "frequency", *devices
    for trace in results.traces:
        powers = [trace.powers.get(name, repeat(None)) for name in devices]
        names = repeat(trace.study), repeat(trace.law)
        yield from zip(*names, trace.times, trace.frequencies, *powers, strict=False)


def _planned_rows(results: Results) -> Rows:
    """Straight from the ledger, since plans overlap and hold many times the rows of a run."""
    with snapshot(results.ledger) as database:
        rows = plans.planned(database, results.info, results.plans, results.window)
        yield from plain_rows(PlannedDispatch, rows)


def _grid_rows(results: Results) -> Rows:
    """Every reading, straight from the ledger, since `results` may hold them merged."""
    devices = list(dict.fromkeys(name for row in results.grid for name in row.powers))
    columns = "time", "frequency", "lowest", "highest", "dark", "shed_power", "unserved_kwh"
    yield *columns, *devices
    figures = attrgetter(*columns)
    with snapshot(results.ledger) as database:
        for row in queries.grid(database, results.window.clocks(results.info), stride=1):
            yield *figures(row), *map(row.powers.get, devices)
