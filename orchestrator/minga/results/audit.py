"""An audit in a few figures, for the terminal, the summary and the report."""

from collections.abc import Iterator, Sequence
from typing import Any

from minga.output.summary import KeyFigure, money_figure
from minga.output.wording import count, fixed, gap_percent, listing, number
from minga.record.info import RunInfo
from minga.results.audit_rows import Audit
from minga.results.limit_costs import whole_cost
from minga.results.network_rows import NetworkInterval


def audit_figures(audit: Audit, info: RunInfo) -> Iterator[KeyFigure]:
    if (whole := whole_cost(audit.limit_costs)) is not None:
        context = f"{'or more ' * whole.at_least}would be saved with {whole.title} lifted"
        context += ", as estimated" * (whole.solved < whole.intervals)
        yield money_figure("Cost of the limits", whole.saving or 0.0, info.currency, context)
    if audit.compared:
        context = "from each interval's own least cost" + " on the network" * bool(audit.model)
        if audit.frictions:
            context += f", which ignores {listing(audit.frictions)}"
        yield KeyFigure(
            "Accuracy of the negotiation", gap_percent(audit.relative_gap), "%", context
        )
    if audit.violations:
        first = audit.violations[0]
        context = f"bus {first.name} at {fixed(first.value, 3)} pu"
        if first.kind == "flow":
            context = f"line {first.name} at {fixed(100 * first.value / first.limit, 1)} %"
        yield KeyFigure("Network limits broken", f"{len(audit.violations):,}", "", context, True)
    elif audit.unsolved:
        yield KeyFigure(
            "Power flow", "fails", "", f"in {count(len(audit.unsolved), 'interval')}", True
        )
    elif audit.worst:
        losses = f"with losses of {number(lost_energy(audit, info))} {info.energy_unit}"
        context = "by a separate AC power flow" if audit.model else losses
        yield KeyFigure("Network limits broken", "none", "", context)


def lost_energy(audit: Audit, info: RunInfo) -> float | None:
    losses = [row.losses for row in audit.intervals if row.losses is not None]
    return sum(losses) * info.interval / 3600 if losses else None


def largest_difference(audit: Audit, recorded: Sequence[NetworkInterval]) -> float | None:
    """Between the audit's power flows and the network's own, in loading or in per unit."""
    own = {row.interval: row for row in recorded}
    pairs = (
        pair
        for row in audit.intervals
        if (other := own.get(row.interval))
        for pair in (
            (row.max_loading, other.loading),
            (row.lowest_voltage, other.lowest_voltage),
            (row.highest_voltage, other.highest_voltage),
        )
    )
    return max((abs(a - b) for a, b in pairs if a is not None and b is not None), default=None)


def audit_summary(audit: Audit, info: RunInfo) -> dict[str, Any]:
    """The entry `audit` of summary.json."""
    shares = [row.relative_gap for row in audit.intervals if row.relative_gap is not None]
    whole = whole_cost(audit.limit_costs)
    wired = {"compared": len(audit.compared), "limits_cost": whole and whole.saving}
    return {
        "intervals": len(audit.intervals),
        **{name: getattr(audit, name) for name in ("cost", "optimum", "gap", "relative_gap")},
        "worst_relative_gap": max(shares, default=None),
        "losses": lost_energy(audit, info),
        "violations": len(audit.violations) if audit.worst else None,
        "unsolved": len(audit.unsolved),
        **(wired if audit.model else {}),
    }
