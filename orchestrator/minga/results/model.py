"""The results of a run, as the public API returns them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Literal, TypeVar

from minga.output.wording import count, listing
from minga.output.writing import REPORT_NAME
from minga.record.database import snapshot
from minga.record.info import RunInfo
from minga.record.ledger import Gap
from minga.results import network, plans, queries
from minga.results.alternative_rows import Alternatives
from minga.results.audit_rows import Audit
from minga.results.comparison import Comparison, compare
from minga.results.equipment_rows import Metering, MeterReading, Savings
from minga.results.generators import generator_runs
from minga.results.limit_costs import LimitCost, shadow_costs
from minga.results.meters import as_run
from minga.results.microgrids import LoggedEvent, MicrogridState, Records
from minga.results.network_rows import (
    BindingLimit,
    BusState,
    LineState,
    NetworkCharge,
    NetworkInterval,
    NodalPrice,
)
from minga.results.outcomes import losses_in
from minga.results.period import Period
from minga.results.rows import (
    Action,
    Convergence,
    Delivery,
    Dispatch,
    GeneratorRun,
    GridReading,
    Interval,
    NegotiatedPlan,
    OwnCosts,
    PlannedDispatch,
    Sample,
    Statement,
    StudyResult,
    Trace,
    Trade,
)
from minga.results.settlement import IntervalRows, Settlement
from minga.results.window import Window

_Row = TypeVar(
    "_Row", Interval, Dispatch, Trade, Delivery, OwnCosts, NetworkCharge, NodalPrice, BindingLimit
)
_WHOLE_RUN = Window()


@dataclass(frozen=True, repr=False)
class Results:
    """What a ledger held at one moment. Each table goes straight into `pandas.DataFrame`."""

    ledger: Path
    info: RunInfo
    intervals: tuple[Interval, ...]
    dispatch: tuple[Dispatch, ...]
    trades: tuple[Trade, ...]
    studies: tuple[StudyResult, ...]
    traces: tuple[Trace, ...]
    grid: tuple[GridReading, ...]
    gaps: tuple[Gap, ...]
    failures: tuple[str, ...]  # why the run failed, in plain words
    warnings: tuple[str, ...]  # what else a reader should know before trusting the numbers
    delivery: tuple[Delivery, ...] = ()
    costs: tuple[OwnCosts, ...] = ()
    actions: tuple[Action, ...] = ()
    window: Window = _WHOLE_RUN
    grid_stride: int = 1  # readings merged into each row of `grid`
    microgrids: tuple[MicrogridState, ...] = ()  # this and the next two under the spot mechanism
    events: tuple[LoggedEvent, ...] = ()
    plans: tuple[NegotiatedPlan, ...] = ()  # under a lookahead
    _spot_records: Records = field(default_factory=dict)
    # These four are empty without `market.network`.
    charges: tuple[NetworkCharge, ...] = field(default=(), kw_only=True)
    prices: tuple[NodalPrice, ...] = field(default=(), kw_only=True)
    network: tuple[NetworkInterval, ...] = field(default=(), kw_only=True)
    limits: tuple[BindingLimit, ...] = field(default=(), kw_only=True)
    # These four are for real equipment. There are `savings` only where some was watched.
    meters: tuple[MeterReading, ...] = field(default=(), kw_only=True)
    metering: Metering | None = field(default=None, kw_only=True)
    savings: Savings | None = field(default=None, kw_only=True)
    _unsettled: frozenset[int] = field(default=frozenset(), kw_only=True)
    _price_before: float = field(default=0.0, kw_only=True)
    _period: Period | None = field(default=None, kw_only=True)
    _out: Path | None = field(default=None, kw_only=True)  # in place of `directory`
    # These are built on this class, so whoever reads the ledger hands them in.
    _auditor: "Callable[[Results], Audit | None]" = field(kw_only=True, compare=False)
    _comparer: "Callable[[Results], Alternatives]" = field(kw_only=True, compare=False)
    _as_html: "Callable[[Results], str]" = field(kw_only=True, compare=False)

    @property
    def status(self) -> Literal["done", "failed"]:
        return "failed" if self.failures else "done"

    @property
    def directory(self) -> Path:
        """The folder that holds the ledger and the files made from it."""
        return self.ledger.parent

    @property
    def report(self) -> Path:
        """Where `write_results` puts the report."""
        return (self._out or self.directory) / REPORT_NAME

    @property
    def expected(self) -> int:
        """How many intervals there should be. Live, how many there are."""
        return max(len(self.window.expected(self.info)), len(self.intervals))

    @property
    def _awaits_meters(self) -> bool:
        """Whether its newest intervals may still lack their readings, and so their costs."""
        is_accounted = bool(self._period and self._period.is_over and self.costs) and (
            self.costs[-1].interval == self.intervals[-1].interval
        )
        return self.info.live and (self.info.metered or bool(self.meters)) and not is_accounted

    @cached_property
    def delivered(self) -> tuple[Dispatch | Delivery, ...]:
        """What the devices did in each of `intervals`: as metered, or else as dispatched."""
        if not self.delivery:
            return self.dispatch
        agreed, metered = by_interval(self.dispatch), by_interval(self.delivery)
        numbers = (row.interval for row in self.intervals)
        return tuple(row for n in numbers for row in metered.get(n) or agreed.get(n, []))

    @cached_property
    def generators(self) -> tuple[GeneratorRun, ...]:
        """Each generator in each interval: on or off, with its starts, litres and costs."""
        switched = as_run(self.dispatch, self.meters) if self.meters else self.dispatch
        return tuple(generator_runs(self.info, self.delivered, switched, self.costs))

    @cached_property
    def planned(self) -> tuple[PlannedDispatch, ...]:
        """What each of `plans` has each device do. This is read from the ledger when asked."""
        with snapshot(self.ledger) as database:
            return tuple(plans.planned(database, self.info, self.plans, self.window))

    @cached_property
    def buses(self) -> tuple[BusState, ...]:
        """Each bus in each interval of `network`. This is read from the ledger when asked."""
        with snapshot(self.ledger) as database:
            return tuple(network.buses(database, self._wired))

    @cached_property
    def lines(self) -> tuple[LineState, ...]:
        """Each line and transformer likewise."""
        with snapshot(self.ledger) as database:
            return tuple(network.lines(database, self._wired))

    def wires(self, interval: int) -> tuple[tuple[BusState, ...], tuple[LineState, ...]]:
        """The buses and lines of one interval. There are none if the network was absent."""
        self.interval(interval)
        window = Window(interval, interval + 1)
        with snapshot(self.ledger) as database:
            return tuple(network.buses(database, window)), tuple(network.lines(database, window))

    @property
    def _wired(self) -> Window:
        """The span of `network`, past which a live ledger may have grown since."""
        rows = self.network
        return Window(rows[0].interval, rows[-1].interval + 1) if rows else Window(0, 0)

    @cached_property
    def _losses(self) -> dict[int, float]:
        """The power that the wires took, in each interval of which that is known."""
        if not self.info.has_network:
            return {}
        agreed, metered = by_interval(self.dispatch), by_interval(self.delivery)
        recorded = {it.interval: it.losses for it in self.network}
        found = {}
        for row in self.intervals:
            n = row.interval
            found[n] = losses_in(row, agreed.get(n, ()), metered.get(n, ()), recorded.get(n))
        return {n: power for n, power in found.items() if power is not None}

    @cached_property
    def statements(self) -> tuple[Statement, ...]:
        """Each participant's account, then any `@network`'s and `@operator`'s. They add up to 0."""
        trades, agreed = by_interval(self.trades), by_interval(self.dispatch)
        metered, costs = by_interval(self.delivery), by_interval(self.costs)
        charges, losses = by_interval(self.charges), self._losses
        books = Settlement(self.info, self._price_before)
        for row in self.intervals:
            n = row.interval
            own = agreed.get(n, ()), metered.get(n, ()), costs.get(n, ())
            rows = IntervalRows(trades.get(n, ()), *own, charges.get(n, ()), losses.get(n))
            if n in self._unsettled:
                rows = rows._replace(agreed=(), metered=(), costs=(), losses=None)
            books.settle(row, rows)
        return books.statements()

    @cached_property
    def audit(self) -> Audit | None:
        """The gap to the central optimum, and the power flows. None with no stored scenario.

        None also on real equipment, whose bids follow measurements that no scenario holds.
        """
        return None if self.meters else self._auditor(self)

    @cached_property
    def limit_costs(self) -> tuple[LimitCost, ...]:
        """What each limit of the network that bound cost. With no scenario, its shadow prices."""
        if self.limits and self.audit and self.audit.limit_costs:
            return self.audit.limit_costs
        return shadow_costs(self.limits, self.info)

    @cached_property
    def alternatives(self) -> Alternatives:
        """The run beside its central plan and its baselines. Empty on real equipment."""
        return Alternatives() if self.meters else self._comparer(self)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The `warnings`, then those of the audit."""
        return (*self.warnings, *(self.audit.warnings if self.audit else ()))

    @cached_property
    def comparison(self) -> tuple[Comparison, ...]:
        """A spot run beside the peer-to-peer market, which is negotiated when first asked."""
        return tuple(compare(self.info, self._spot_records, self.microgrids, self.dispatch))

    def statement(self, participant: str) -> Statement:
        """One participant's account."""
        if participant not in (accounts := self._accounts):
            raise KeyError(f"There is no account {participant!r}. Kept: {listing([*accounts], 8)}.")
        return accounts[participant]

    @cached_property
    def frequency(self) -> tuple[Sample, ...]:
        """Every sample of every study. `trace` gives one study and law as columns."""
        return tuple(
            Sample(trace.study, trace.law, time, hertz, dict(zip(trace.powers, rest, strict=True)))
            for trace in self.traces
            for time, hertz, *rest in zip(*trace.columns().values(), strict=True)
        )

    def interval(self, interval: int) -> Interval:
        """An interval by its number, which in a live run is not its place in `intervals`."""
        if found := rows_of(self.intervals, interval):
            return found[0]
        if not self.intervals:
            raise KeyError(f"There is no interval {interval}: none was recorded.")
        first, last = self.intervals[0].interval, self.intervals[-1].interval
        raise KeyError(f"There is no interval {interval}. The record goes from {first} to {last}.")

    def power(self, interval: int, name: str) -> float:
        """The net injection of a participant (`mg1`) or of one device (`mg1.pv`)."""
        return sum(row.power for row in self._devices(interval, name))

    def price(self, interval: int, participant: str | None = None) -> float | None:
        """The market's price, or one participant's own. None when there was no trade."""
        if participant is None:
            return self.interval(interval).price
        return self._devices(interval, participant)[0].price

    def study(self, study: str, law: str) -> StudyResult:
        """The figures of one study under one law."""
        runs = {(row.study, row.law): row for row in self.studies}
        if (study, law) not in runs:
            raise _unknown_run(study, law, runs)
        return runs[study, law]

    def trace(self, study: str, law: str) -> Trace:
        """The samples of one study under one law."""
        runs = {(row.study, row.law): row for row in self.traces}
        if (study, law) not in runs:
            raise _unknown_run(study, law, runs)
        return runs[study, law]

    def convergence(self, interval: int) -> tuple[Convergence, ...]:
        """How each participant approached agreement. This is read from the ledger when asked."""
        self.interval(interval)
        with snapshot(self.ledger) as database:
            return tuple(queries.convergence(database, self.info, interval))

    def __repr__(self) -> str:
        sizes = [count(len(self.intervals), "interval"), count(len(self.trades), "trade")]
        if self.studies:
            sizes.append(count(len(self.studies), "study run"))
        return f"<Results {self.info.name!r}: {self.status}, {', '.join(sizes)}>"

    def _repr_html_(self) -> str:
        return self._as_html(self)

    @cached_property
    def _accounts(self) -> dict[str, Statement]:
        return {row.participant: row for row in self.statements}

    @cached_property
    def _by_name(self) -> dict[str, list[Dispatch]]:
        """The rows of each participant and of each device, so that no look-up reads them all."""
        owners, devices = defaultdict(list), defaultdict(list)
        for row in self.dispatch:
            owners[row.participant].append(row)
            devices[f"{row.participant}.{row.device}"].append(row)
        return {**devices, **owners}

    def _devices(self, interval: int, name: str) -> Sequence[Dispatch]:
        self.interval(interval)
        if found := rows_of(self._by_name.get(name, ()), interval):
            return found
        known = [each for each, rows in self._by_name.items() if rows_of(rows, interval)]
        close = get_close_matches(name, known, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise KeyError(f"Interval {interval} has no record of {name!r}.{hint}")


def rows_of(rows: Sequence[_Row], interval: int) -> Sequence[_Row]:
    """The rows of one interval, from a table in order of interval."""
    key = attrgetter("interval")
    return rows[bisect_left(rows, interval, key=key) : bisect_right(rows, interval, key=key)]


def by_interval(rows: Iterable[_Row]) -> dict[int, list[_Row]]:
    """The rows of every interval, from a table in order of interval."""
    return {number: list(group) for number, group in groupby(rows, attrgetter("interval"))}


def _unknown_run(study: str, law: str, runs: Iterable[tuple[str, str]]) -> KeyError:
    known = listing([f"{name} under {under}" for name, under in runs], most=8) or "none"
    return KeyError(f"There is no study {study!r} under the law {law!r}. Recorded: {known}.")
