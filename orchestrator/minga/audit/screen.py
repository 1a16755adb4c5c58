"""The power flows of all cleared intervals, boiled down to their figures and broken limits."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from minga.audit.replay import Replay
from minga.cases.from_scenario import Wiring, case_of
from minga.results.audit_rows import HELD_WITHIN, AuditedInterval, Violation
from minga.results.rows import Dispatch
from minga.scenario import Scenario
from minga_dispatch.arrays import Array
from minga_dispatch.failures import LimitKind, SolveError, UnsuitableError
from minga_dispatch.opf.case import Case, Unit
from minga_dispatch.opf.power_flow import Flow
from minga_dispatch.opf.series import Batch, power_flows
from minga_dispatch.opf.state import TOLERANCE
from minga_dispatch.opf.topology import energised


def tolerance(scenario: Scenario) -> float:
    """The share of itself by which a limit may be passed before it is broken."""
    return HELD_WITHIN if scenario.market.network else TOLERANCE


class Screen:
    """Fills in the `rows`. An interval's `stress` is how near it comes to its closest limit."""

    def __init__(self, replay: Replay, rows: Sequence[AuditedInterval]) -> None:
        self.rows = {row.interval: row for row in rows}
        self.stress: dict[int, float] = {}
        self._replay = replay
        self._worst: dict[tuple[str, str, str], Violation] = {}
        self._amperes: dict[str, float | None] = {}
        for intervals in _by_availability(replay):
            self._check(intervals)

    def violations(self) -> tuple[Violation, ...]:
        """Overloads first, and the furthest past its limit first."""
        found = (
            replace(it, max_amperes=self._amperes[it.name]) if it.kind == "flow" else it
            for it in self._worst.values()
        )
        return tuple(sorted(found, key=lambda each: (each.kind, -abs(each.value / each.limit - 1))))

    def _check(self, intervals: list[int]) -> None:
        whole = cleared_case(self._replay, intervals[0])
        self._amperes = {line.name: line.max_amperes for line in whole.branches}
        try:
            flow = Flow(energised(whole))
        except (SolveError, UnsuitableError):
            return
        power, reactive = self._injections(whole, intervals)
        live = {unit.name for unit in flow.case.units}
        kept = np.array([unit.name in live for unit in whole.units])
        fed = np.flatnonzero(~power[~kept].any(axis=0))  # the others have power on a dead bus
        for batch in power_flows(flow, power[kept][:, fed], reactive[kept][:, fed]):
            if len(batch.moments):
                self._take(flow, batch, np.array(intervals)[fed][batch.moments])

    def _injections(self, case: Case, intervals: list[int]) -> tuple[Array, Array]:
        scenario = self._replay.scenario
        assert scenario.network is not None
        wiring = Wiring(scenario.network)
        power = np.array([[row.power for row in self._replay.rows[n]] for n in intervals]).T
        reactive = np.empty_like(power)
        for place, (_, _, device) in enumerate(scenario.devices()):
            name = case.units[place].name
            moments = intervals if wiring.varies(name) else intervals[:1]
            fixed, ratio = np.array([wiring.reactive(name, device, n) for n in moments]).T
            reactive[place] = (fixed + ratio * power[place]) * case.units[place].is_on_line
        return power, reactive

    def _take(self, flow: Flow, batch: Batch, intervals: Array) -> None:
        case, grid = flow.case, flow.grid
        ratings = grid.max_power * case.base_power
        lines, buses = [each.name for each in case.branches], [each.name for each in case.buses]
        broken = self._note("flow", "max", lines, batch.carried, ratings, intervals)
        broken += self._note("voltage", "min", buses, batch.voltage, grid.min_voltage, intervals)
        broken += self._note("voltage", "max", buses, batch.voltage, grid.max_voltage, intervals)
        loading = (batch.carried / ratings[:, None]).max(axis=0, initial=0)
        stress = np.maximum(loading, _drift(flow, batch.voltage))
        self.stress.update(zip(intervals.tolist(), stress, strict=True))
        is_rated = np.isfinite(ratings).any()
        figures = (
            batch.losses,
            loading,
            batch.voltage.min(axis=0),
            batch.voltage.max(axis=0),
            broken,
        )
        for interval, *found in zip(
            *(each.tolist() for each in (intervals, *figures)), strict=True
        ):
            row = self.rows[interval]
            row.losses, fullest, row.lowest_voltage, row.highest_voltage, row.violations = found
            row.max_loading = fullest if is_rated else None

    def _note(
        self,
        kind: LimitKind,
        side: Literal["min", "max"],
        names: Sequence[str],
        values: Array,
        limits: Array,
        intervals: Array,
    ) -> Array:
        """Keep each one's worst breach, and count the breaches of each interval."""
        sign = 1 if side == "max" else -1
        broken = sign * values > limits[:, None] * (sign + tolerance(self._replay.scenario))
        for at in np.flatnonzero(broken.any(axis=1)).tolist():
            worst, key = (sign * values[at]).argmax(), (kind, names[at], side)
            figures = float(limits[at]), float(values[at, worst]), int(intervals[worst])
            new = Violation(kind, names[at], side, *figures, int(broken[at].sum()))
            if (old := self._worst.get(key)) is not None:
                worse = max(old, new, key=lambda each: sign * each.value)
                new = replace(worse, intervals=old.intervals + new.intervals)
            self._worst[key] = new
        return np.asarray(broken.sum(axis=0))


def _drift(flow: Flow, voltage: Array) -> Array:
    """The worst voltage as a loading: 0 in the middle of its band, and 1 at either end."""
    grid = flow.grid
    middle = (grid.max_voltage + grid.min_voltage)[:, None] / 2
    drift = abs(voltage - middle) / np.maximum(grid.max_voltage[:, None] - middle, TOLERANCE)
    drift[grid.held] *= drift[grid.held] > 1
    return np.asarray(drift.max(axis=0))


def _by_availability(replay: Replay) -> list[list[int]]:
    """Which generators are on line decides which buses hold their voltage."""
    devices = enumerate(device for _, _, device in replay.scenario.devices())
    sources = [(place, device) for place, device in devices if device.traits.costs_money]
    groups = defaultdict[tuple[bool, ...], list[int]](list)
    for interval, rows in replay.rows.items():
        on = (rows[place].on is not False and it.is_on_line(interval) for place, it in sources)
        groups[tuple(on)].append(interval)
    return list(groups.values())


def cleared_case(replay: Replay, interval: int) -> Case:
    """The market's own problem, with its result as the set-points."""
    case = case_of(replay.scenario, interval, replay.offers(interval))
    pairs = zip(case.units, replay.rows[interval], strict=True)
    return replace(case, units=tuple(_as_recorded(unit, row) for unit, row in pairs), notes=())


def _as_recorded(unit: Unit, row: Dispatch) -> Unit:
    if row.on is False:
        return unit._replace(power=0.0, reactive=0.0, reactive_range=None, is_on_line=False)
    return unit._replace(power=row.power)
