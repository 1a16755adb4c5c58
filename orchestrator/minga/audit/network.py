"""A power flow on each cleared dispatch, and the cheapest redispatch of the worst ones."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from minga.audit.replay import Replay
from minga.audit.screen import Screen, cleared_case, tolerance
from minga.errors import MingaError
from minga.opf.reasons import breach
from minga.opf.studies import explained
from minga.opf.tabulate import tabulate
from minga.output.wording import count, interval_spans
from minga.results.audit_rows import Audit, AuditedInterval, Move
from minga.results.operating_point import OperatingPoint
from minga.scenario import Scenario
from minga_dispatch.opf.power_flow import power_flow
from minga_dispatch.opf.state import State
from minga_dispatch.opf.topology import energised

MOST_REDISPATCHES = 24
REDISPATCHED_SIZE = 5000
"""Buses and devices in all redispatches together, so that a large grid gets fewer."""

_REMEDIES = {
    None: " Set market.network to ac, and the market keeps within the network's limits.",
    "dc": " The model dc has no losses, reactive power or voltages. Set market.network to ac.",
    "ac": " Perhaps no dispatch can keep it. Check the network's data and set voltages.",
}


def with_network(audit: Audit, replay: Replay) -> Audit:
    """Fills in the audit's own rows."""
    screen = Screen(replay, audit.intervals)
    unsolved = tuple(row.interval for row in audit.intervals if row.losses is None)
    ranked = sorted(screen.stress, key=lambda interval: (-screen.stress[interval], interval))
    broken = [interval for interval in ranked if screen.rows[interval].violations]
    audit = replace(audit, violations=screen.violations(), unsolved=unsolved)
    if audit.violations:
        audit = _remark(audit, _worst_breach(audit, replay.scenario))
    if unsolved:
        audit = _remark(audit, _why_unsolved(replay, unsolved))
    for interval in ranked[:3]:  # at the edge of collapse, one may not converge by itself
        with suppress(MingaError):
            audit = replace(audit, worst=_drawn(replay, interval))
            break
    for interval in broken[: _affordable(replay)]:
        audit = _with_redispatch(audit, replay, screen.rows[interval])
    if len(broken) > (most := _affordable(replay)):
        text = f"{len(broken):,} intervals break a limit. Only the worst {most} got a redispatch."
        audit = _remark(audit, text)
    return replace(audit, redispatch=tuple(sorted(audit.redispatch, key=lambda m: m.interval)))


def _worst_breach(audit: Audit, scenario: Scenario) -> str:
    first, others = audit.violations[0], len(audit.violations) - 1
    more = f" The audit lists {count(others, 'more broken limit')}." if others else ""
    remedy = "" if scenario.market.mechanism == "spot" else _REMEDIES[scenario.market.network]
    return (
        f"The market's dispatch breaks a limit of the network. In interval {first.interval}, "
        f"{breach(first.as_limit(), scenario.power_unit, 'ac')}.{more}{remedy}"
    )


def _drawn(replay: Replay, interval: int) -> OperatingPoint:
    """A limit that the market holds to within its tolerance binds, and is not broken."""
    point, allowed = tabulate(_flow(replay, interval), "powerflow"), tolerance(replay.scenario)
    if not replay.scenario.market.network:
        return point
    held = [it for it in point.violations if abs(it.value - it.limit) <= allowed * abs(it.limit)]
    broken = tuple(it for it in point.violations if it not in held)
    return replace(point, limits=(*point.limits, *held), violations=broken)


def _affordable(replay: Replay) -> int:
    return max(min(REDISPATCHED_SIZE // replay.size, MOST_REDISPATCHES), 1)


def _flow(replay: Replay, interval: int) -> State:
    case = cleared_case(replay, interval)
    with explained(case, "powerflow"):
        return power_flow(energised(case))


def _why_unsolved(replay: Replay, intervals: Sequence[int]) -> str:
    text = f"No power flow was found for {interval_spans(intervals)}."
    try:
        _flow(replay, intervals[0])
    except MingaError as error:
        text += f" In interval {intervals[0]}: {' '.join(str(error).split())}"
    return text


def _with_redispatch(audit: Audit, replay: Replay, row: AuditedInterval) -> Audit:
    """Its cost is over that of the cleared dispatch with the slack covering the losses."""
    from minga_dispatch.opf.economic import economic_dispatch

    try:
        before = _flow(replay, row.interval)
        with explained(before.case, "ac"):
            after = economic_dispatch(before.case, "ac")
    except MingaError as error:
        if any(text.startswith("No redispatch") for text in audit.warnings):
            return audit
        why = " ".join(str(error).split())
        return _remark(audit, f"No redispatch mends interval {row.interval}. {why}")
    row.redispatch_cost = _cost(after) - _cost(before)
    audit = replace(audit, redispatch=(*audit.redispatch, *_moves(before, after)))
    if audit.worst and audit.worst.interval == row.interval:
        return replace(audit, mended=tabulate(after, "ac"))
    return audit


def _cost(state: State) -> float:
    return sum(u.cost(p) for u, p in zip(state.case.units, state.power.tolist(), strict=True))


def _moves(before: State, after: State) -> Iterator[Move]:
    case = before.case
    for unit, power in zip(case.units, after.power.tolist(), strict=True):
        if unit.power is not None and abs(power - unit.power) > 1e-5 * abs(after.power).max():
            yield Move(case.interval, "power", unit.name, unit.power, power)
    voltages = [] if after.voltage is None else after.voltage.tolist()
    for bus, voltage in zip(case.buses, voltages, strict=True):
        if bus.voltage is not None and abs(voltage - bus.voltage) > 1e-5:
            yield Move(case.interval, "voltage", bus.name, bus.voltage, voltage)


def _remark(audit: Audit, text: str) -> Audit:
    return replace(audit, warnings=(*audit.warnings, text))
