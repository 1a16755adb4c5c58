"""Each interval's cost against the least that one operator could have reached on the same wires."""

import math
from collections.abc import Iterator

import numpy as np

from minga.audit.optima import Optima, Solved
from minga.audit.sampling import strata
from minga.output.wording import interval_spans
from minga.results.audit_rows import AuditedInterval
from minga_dispatch.opf.case import Case
from minga_dispatch.wires.linear import Linear, linearise
from minga_dispatch.wires.model import Reactive, Wires, reactive_of

Judged = tuple[AuditedInterval, float]
"""A row, and the size of the costs that its gap is a share of."""


def judge_on_network(optima: Optima) -> tuple[list[Judged], list[str]]:
    """Every cleared interval, with NaN in those that were not compared, and why they were not."""
    rows = optima.replay.rows
    flows = {interval: sum(abs(row.power) for row in rows[interval]) for interval in rows}
    best = {interval: optima.solve(interval) for interval in sorted(strata(flows, optima.budget))}
    judged = [
        _judge(optima.case(n), found, optima) if (found := best.get(n)) else _not_compared(n)
        for n in rows
    ]
    failed = [interval for interval, found in best.items() if found is None]
    why = f"The gap leaves out {interval_spans(failed)}, for which no central optimum was found."
    return judged, [why] if failed else []


def _not_compared(interval: int) -> Judged:
    nothing = math.nan
    return AuditedInterval(interval, nothing, nothing, nothing, None, nothing, nothing), 0.0


def _judge(case: Case, best: Solved, optima: Optima) -> Judged:
    """What the market's tolerance leaves of the balance and limits is made up at their prices."""
    cleared = [unit.power or 0.0 for unit in case.units]
    costs = [unit.cost(power) for unit, power in zip(case.units, cleared, strict=True)]
    flows = _flows(Wires.of(case, optima.model), case, [cleared, best.power])
    imbalance, size = sum(cleared) - float(flows.losses[0]), sum(map(abs, costs))
    cost = sum(costs) - best.energy_price * imbalance + sum(_overshoots(flows, best))
    gap = cost - best.cost
    figures = cost, best.cost, gap, gap / size if size else None, best.energy_price, imbalance
    return AuditedInterval(case.interval, *figures), size


def _flows(wires: Wires, case: Case, dispatches: list[list[float]]) -> Linear:
    order = {name: place for place, name in enumerate(wires.participants)}
    owners = [order[unit.participant] for unit in case.units]
    power = np.array([np.bincount(owners, each) for each in dispatches])
    fixed, ratio = zip(*(reactive_of(case, np.array(each)) for each in dispatches), strict=True)
    return linearise(wires, power, Reactive(np.array(fixed), np.array(ratio)))


def _overshoots(flows: Linear, best: Solved) -> Iterator[float]:
    """What the market gained by going further past each binding limit than the optimum does."""
    prices = {(it.kind, it.name, it.side): abs(it.multiplier or 0.0) for it in best.binding}
    beyond = np.maximum(flows.excess[0] - np.maximum(flows.excess[1], 0), 0)
    for row, excess in zip(flows.rows, beyond.tolist(), strict=True):
        measure = {"flow": row.limit, "angle": math.degrees(1)}.get(row.kind, 1.0)
        yield prices.get((row.kind, row.name, row.side), 0.0) * excess * measure
