"""Each interval's cost against the least that one operator could have reached.

That is on one bus, unless the market itself negotiates with its network.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from minga.audit.replay import Replay
from minga.audit.stored import read_stored
from minga.errors import InputError
from minga.extras import has_extra, needs_extra
from minga.output.wording import interval_spans
from minga.results.audit_rows import Audit, AuditedInterval
from minga.results.files import SCENARIO_NAME
from minga.results.model import Results
from minga.scenario import Scenario
from minga_agent.market.graph import passes_on
from minga_dispatch.opf.case import cost_of
from minga_dispatch.opf.pool import least_cost


def audit_of(results: Results) -> Audit | None:
    """None if the run's folder holds no scenario."""
    try:
        scenario = read_stored(results.directory, live=results.info.live)
    except InputError as error:
        return Audit(warnings=(f"There is no audit, since {error}",))
    if scenario is None:
        return None
    replay = Replay(scenario, results)
    if not (replay.rows and scenario.network and scenario.network.buses):
        return _on_one_bus(replay, results)
    if not has_extra("dispatch"):
        audit = Audit() if scenario.market.network else _on_one_bus(replay, results)
        line = needs_extra("dispatch", "The audit of the network")
        return replace(audit, warnings=(*audit.warnings, line))
    from minga.audit.network import with_network

    if model := scenario.market.network:
        return with_network(_on_its_network(replay, results, model), replay)
    return with_network(_on_one_bus(replay, results), replay)


def _on_one_bus(replay: Replay, results: Results) -> Audit:
    prices = {row.interval: row.price or 0.0 for row in results.intervals}
    return _summed([_judge(replay, n, prices[n]) for n in replay.rows], replay, results)


def _on_its_network(replay: Replay, results: Results, model: Literal["ac", "dc"]) -> Audit:
    from minga.audit.lifting import lifted_costs
    from minga.audit.network_gap import judge_on_network
    from minga.audit.optima import Optima

    optima = Optima(replay, model)
    judged, failures = judge_on_network(optima)
    audit = _summed(judged, replay, results)
    costs, unlifted = lifted_costs(optima, results)
    warnings = (*audit.warnings, *failures, *unlifted)
    return replace(audit, model=model, limit_costs=costs, warnings=warnings)


def _summed(
    judged: Sequence[tuple[AuditedInterval, float]], replay: Replay, results: Results
) -> Audit:
    audit = Audit(tuple(row for row, _ in judged))
    rows, size = audit.compared, sum(size for _, size in judged)
    hours, gap = results.info.interval / 3600, sum(row.gap for row in rows)
    return replace(
        audit,
        cost=hours * sum(row.cost for row in rows),
        optimum=hours * sum(row.optimum for row in rows),
        gap=hours * gap,
        relative_gap=gap / size if size else None,
        warnings=tuple(_left_out(replay, results)),
        frictions=tuple(_frictions(replay.scenario)),
    )


def _judge(replay: Replay, interval: int, price: float) -> tuple[AuditedInterval, float]:
    """The row, and the size of the costs that its gap is a share of."""
    offers = replay.offers(interval)
    pool = least_cost([segment for segments, _ in offers for segment in segments], price)
    cost = size = imbalance = 0.0
    optimum = pool.cost
    for (segments, fixed), row in zip(offers, replay.rows[interval], strict=True):
        own = fixed + cost_of(segments, row.power)
        cost, size, optimum = cost + own, size + abs(own), optimum + fixed
        imbalance += row.power
    cost -= pool.price * imbalance
    gap = cost - optimum if abs(cost - optimum) > 1e-13 * size else 0.0
    share = gap / size if size else None
    return AuditedInterval(interval, cost, optimum, gap, share, pool.price, imbalance), size


def _left_out(replay: Replay, results: Results) -> Iterator[str]:
    missed = [row for row in results.intervals if row.interval not in replay.rows]
    if later := [row.interval for row in missed if row.interval >= replay.end]:
        yield f"The audit leaves out {interval_spans(later)}, since the scenario was reloaded."
    missed = [row for row in missed if row.interval < replay.end]
    if troubled := [row.interval for row in missed if row.outcome != "cleared"]:
        yield f"The audit leaves out {interval_spans(troubled)}, which not everyone cleared."
    if strange := [row.interval for row in missed if row.outcome == "cleared"]:
        yield (
            f"The audit leaves out {interval_spans(strange)}, whose devices are not those of "
            f"{SCENARIO_NAME}."
        )


def _frictions(scenario: Scenario) -> Iterator[str]:
    if scenario.market.fee:
        yield "the fee"
    if any(member.preferences for member in scenario.participants.values()):
        yield "the preferences"
    if scenario.market.graph != "full" and not passes_on(scenario.market):
        yield "the restricted graph"
