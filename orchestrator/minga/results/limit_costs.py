"""What each limit of the network cost over a run, as far as the record alone can tell."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from minga.output.wording import limit_title
from minga.record.info import RunInfo
from minga.results.network_rows import BindingLimit

ALL = "all"
"""The `kind` of the row for every limit together."""


@dataclass(frozen=True, slots=True)
class LimitCost:
    """One limit that bound, or with no `name` all those of a `kind`. Money is for the whole run.

    The fields from `saving` on compare the least cost with and without the limit. They are None
    where that was not solved, as when the scenario is not beside the ledger.
    """

    kind: str  # `flow`, `voltage`, `angle` or `all`
    name: str  # of the line or the bus
    side: str | None
    limit: float | None
    unit: str | None  # of `limit`
    intervals: int  # in which it bound
    hours: float
    shadow_price: float | None  # for a `unit` and an hour: its mean while it bound
    worth: float | None  # of one more `unit` throughout, at the shadow prices
    saving: float | None = None  # if it were lifted
    generation_saving: float | None = None  # the part that generators and ties would cost less
    curtailed: float | None = None  # this energy and the next would not be lost without it
    unserved: float | None = None
    next_limit: str | None = None  # the one that most often takes its place once it is lifted
    solved: int = 0  # of `intervals`. If it is not all of them, the figures are estimates
    at_least: bool = False  # what a lookahead planned was held fixed, and a new plan may save more

    @property
    def title(self) -> str:
        """`line b1–b3`, `max voltage at field`, `all voltage limits` or `all limits`."""
        if not self.name:
            return "all limits" if self.kind == ALL else f"all {self.kind} limits"
        return limit_title(self.kind, self.name, self.side)


def shadow_costs(limits: Iterable[BindingLimit], info: RunInfo) -> tuple[LimitCost, ...]:
    """From the shadow prices that the market found. The one with the largest rent is first."""
    found: dict[tuple[str, str, str], list[BindingLimit]] = defaultdict(list)
    for row in limits:
        found[row.kind, row.name, row.side].append(row)
    costs = (_summed(rows, info) for rows in found.values())
    return tuple(sorted(costs, key=lambda it: -rent(it.kind, it.limit or 0.0, it.worth or 0.0)))


def rent(kind: str, limit: float, shadow_price: float) -> float:
    """A shadow price for all the room that its limit leaves, by which unlike limits compare."""
    return abs(shadow_price * (limit - 1 if kind == "voltage" else limit))


def whole_cost(costs: Sequence[LimitCost]) -> LimitCost | None:
    """The row that stands for every limit, if one was solved."""
    groups = [row for row in costs if not row.name]
    whole = groups[-1] if groups else costs[0] if len(costs) == 1 else None
    return whole if whole and whole.saving is not None else None


def _summed(rows: Sequence[BindingLimit], info: RunInfo) -> LimitCost:
    last, hours = rows[-1], sum(info.hours(row.interval) for row in rows)
    worth = sum(abs(row.shadow_price) * info.hours(row.interval) for row in rows)
    limit = last.kind, last.name, last.side, last.limit, last.unit
    return LimitCost(*limit, len(rows), hours, worth / hours, worth)
