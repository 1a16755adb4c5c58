"""The operator's check: every bus's voltage in every hour, before and after an offer."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel

from minga.cases import read_case
from minga.cases.reading import read_foreign, with_loads
from minga.demand_response.clock import lay_over
from minga.demand_response.offer import HOURS, Offer, scale
from minga.demand_response.programme import Programme
from minga.faults import nearest, quote
from minga.scenario import (
    Fault,
    Scenario,
    ScenarioError,
    example_names,
    example_path,
    load_scenario,
)
from minga_dispatch.failures import SolveError, UnsuitableError
from minga_dispatch.opf.case import Case

_MARGIN = 1e-6


class BusVoltage(BaseModel, frozen=True):
    """One bus in one hour, per unit. A `breach` is a voltage outside the limits."""

    hour: int
    bus: str
    before: float
    after: float
    breach_before: bool
    breach_after: bool
    worsened: bool  # it ends outside the limits, and further from them than it was


class Unchecked(BaseModel, frozen=True):
    """An hour with no power flow. `cause` is `not_covered`, `above_load`, `no_supply` or
    `diverged`.
    """

    hour: int
    cause: str
    bus: str | None = None


class VoltageCheck(BaseModel, frozen=True):
    min_voltage: float
    max_voltage: float
    voltages: tuple[BusVoltage, ...]
    unchecked: tuple[Unchecked, ...]

    @property
    def is_clear(self) -> bool:
        """Whether every hour was checked, and the offer worsens nothing."""
        return not self.unchecked and not any(row.worsened for row in self.voltages)

    def by_bus(self) -> dict[str, list[BusVoltage]]:
        rows = defaultdict(list)
        for row in self.voltages:
            rows[row.bus].append(row)
        return dict(rows)


class _UncheckedError(Exception):
    """Its arguments are the cause, and the bus if there is one."""


class Network:
    """A programme's network. It keeps the power flows that it has solved."""

    def __init__(self, programme: Programme, folder: Path) -> None:
        self._source = _read_network(programme.network or "", folder)
        case = self._case(0)
        if not case.buses:
            problem = f"{quote(programme.network or '')} has no buses, so it has no voltages"
            raise ScenarioError([Fault(("network",), problem, "Add them under its `network`")])
        self.buses = tuple(_places(case))
        self._unit, self._limits = case.power_unit, (programme.min_voltage, programme.max_voltage)
        self._flow = lru_cache(maxsize=1024)(self._solve)

    def check(self, offer: Offer) -> VoltageCheck:
        """Each reduction is taken from the fixed load of its customer's bus."""
        rows, unchecked, factor = [], [], scale(offer.power_unit, self._unit)
        for hour, intervals in enumerate(self._intervals(offer.day)):
            cuts: dict[str, float] = defaultdict(float)
            for line in offer.customers:
                if line.reduction[hour]:
                    cuts[line.bus or ""] += factor * line.reduction[hour]
            try:
                rows += self._hour(hour, intervals, cuts)
            except _UncheckedError as error:
                cause, bus = error.args
                unchecked.append(Unchecked(hour=hour, cause=cause, bus=bus))
        low, high = self._limits
        return VoltageCheck(
            min_voltage=low, max_voltage=high, voltages=tuple(rows), unchecked=tuple(unchecked)
        )

    def _intervals(self, day: date | None) -> list[list[int]]:
        """Of each hour. A network with no profile is the same at any time."""
        if not (isinstance(self._source, Scenario) and any(self._source.profile_lengths())):
            return [[0]] * HOURS
        weights = lay_over(self._source, day)
        return [[at for at, each in enumerate(weights) if hour in each] for hour in range(HOURS)]

    def _hour(self, hour: int, intervals: list[int], cuts: Mapping[str, float]) -> list[BusVoltage]:
        if not intervals and cuts:
            raise _UncheckedError("not_covered", None)
        flows = [(self._flow(at, ()), self._flow(at, tuple(cuts.items()))) for at in intervals]
        return [
            self._row(hour, bus, ((before[bus], after[bus]) for before, after in flows))
            for bus in (flows[0][0] if flows else ())
        ]

    def _row(self, hour: int, bus: str, pairs: Iterable[tuple[float, float]]) -> BusVoltage:
        """Of an hour's intervals, the one that ends nearest a limit, or furthest past it."""
        low, high = self._limits

        def excess(voltage: float) -> float:
            return max(low - voltage, voltage - high)

        before, after = max(pairs, key=lambda pair: excess(pair[1]))
        return BusVoltage(
            hour=hour,
            bus=bus,
            before=before,
            after=after,
            breach_before=excess(before) > _MARGIN,
            breach_after=excess(after) > _MARGIN,
            worsened=excess(after) > max(excess(before), 0) + _MARGIN,
        )

    def _case(self, interval: int) -> Case:
        return self._source if isinstance(self._source, Case) else read_case(self._source, interval)

    def _solve(self, interval: int, cuts: tuple[tuple[str, float], ...]) -> dict[str, float]:
        case = self._case(interval)
        demand: dict[str, float] = defaultdict(float)
        for unit in case.units:
            if unit.traits.is_fixed:
                demand[case.bus_of(unit)] -= unit.low
        for bus, cut in cuts:
            if cut > demand[bus] * (1 + 1e-9):
                raise _UncheckedError("above_load", bus)
        left = {bus: max(demand[bus] - cut, 0.0) for bus, cut in cuts}
        voltages = _voltages(with_loads(case, left))
        if dead := [bus for bus in left if bus not in voltages]:
            raise _UncheckedError("no_supply", dead[0])
        return voltages


def _read_network(name: str, folder: Path) -> Scenario | Case:
    path = folder / name.replace("\\", "/")
    if os.path.isfile(path):  # noqa: PTH113
        return read_foreign(path) or load_scenario(path.absolute())
    if name in example_names():
        return load_scenario(example_path(name))
    meant = nearest(name, example_names())
    remedy = f"Did you mean {quote(meant)}?" if meant else "Give its path from this file's folder"
    problem = f"there is no file or example {quote(name)}"
    raise ScenarioError([Fault(("network",), problem, remedy)])


def _voltages(case: Case) -> dict[str, float]:
    from minga_dispatch.opf.power_flow import power_flow, scheduled  # it needs the extra

    try:
        state = power_flow(scheduled(case), reactive_limits=True)
    except (SolveError, UnsuitableError):  # such as an hour with no generator in service
        raise _UncheckedError("diverged", None) from None
    assert state.voltage is not None
    return {name: float(state.voltage[at]) for name, at in _places(state.case).items()}


def _places(case: Case) -> dict[str, int]:
    """Of the buses that a customer may be on, by name."""
    return {name: at for name, at in case.bus_places().items() if not case.buses[at].is_internal}
