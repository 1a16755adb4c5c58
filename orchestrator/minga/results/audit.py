"""An audit in a few figures and tables, for the terminal, the summary and the report."""

from collections.abc import Iterator
from typing import Any

from minga.audit.rows import Audit
from minga.output.wording import count, fixed, number
from minga.record.info import RunInfo

SMALLEST_SHOWN = 1e-6
"""A share of the cost. A gap below it is said to be under it."""


def percent(share: float | None) -> str:
    if share is not None and abs(share) < SMALLEST_SHOWN:
        return f"< {100 * SMALLEST_SHOWN:.4f}"
    return number(share and 100 * share, 3)


def audit_answers(audit: Audit, info: RunInfo) -> Iterator[tuple[str, str, str, str, bool]]:
    """Each is the fields of an `Answer`."""
    if audit.intervals:
        context = f"against {number(audit.optimum, 6)} {info.currency} on one bus"
        yield "Gap to the optimum", percent(audit.relative_gap), "%", context, False
    if audit.violations:
        first = audit.violations[0]
        context = f"bus {first.name} at {fixed(first.value, 3)} pu"
        if first.kind == "flow":
            context = f"line {first.name} at {fixed(100 * first.value / first.limit, 1)} %"
        yield "Network limits broken", f"{len(audit.violations):,}", "", context, True
    elif audit.unsolved:
        yield "Power flow", "fails", "", f"in {count(len(audit.unsolved), 'interval')}", True
    elif audit.worst:
        losses = f"with losses of {number(lost_energy(audit, info))} {info.energy_unit}"
        yield "Network limits broken", "none", "", losses, False


def lost_energy(audit: Audit, info: RunInfo) -> float | None:
    losses = [row.losses for row in audit.intervals if row.losses is not None]
    return sum(losses) * info.interval / 3600 if losses else None


def audit_summary(audit: Audit, info: RunInfo) -> dict[str, Any]:
    """The entry `audit` of summary.json."""
    shares = [row.relative_gap for row in audit.intervals if row.relative_gap is not None]
    return {
        "intervals": len(audit.intervals),
        **{name: getattr(audit, name) for name in ("cost", "optimum", "gap", "relative_gap")},
        "worst_relative_gap": max(shares, default=None),
        "losses": lost_energy(audit, info),
        "violations": len(audit.violations) if audit.worst else None,
        "unsolved": len(audit.unsolved),
    }
