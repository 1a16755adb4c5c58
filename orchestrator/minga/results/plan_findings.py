"""What a reader should know of a run's plans, as sentences."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from minga.output.wording import interval_spans, listing
from minga.results.rows import Interval, NegotiatedPlan, PlannedDispatch

_SHORTAGES = {
    "energy": ("energy", "Add generation or storage, or lower the demand"),
    "up": ("upward reserve", "Add a generator or a battery, or lower reserve.up or its shares"),
    "down": ("downward reserve", "Add a battery, or lower reserve.down or a generator's min"),
    "inertia": ("inertia", "Add a machine or a grid_forming battery, or lower reserve.inertia"),
    "forming": (
        "something to form the grid",
        "Give a generator a machine, or a battery grid_forming",
    ),
}
_LAPSES = {
    "none": "There was no plan in {}, so every generator that could run was on",
    "kept": "An older plan was kept in {}, although a new one was due",
}


def shortages(names: Iterable[str]) -> str:
    """What the names in a plan's `short` stand for, as a list in a sentence."""
    return listing([_SHORTAGES[name][0] if name in _SHORTAGES else name for name in names])


def plan_shortages(plans: Iterable[NegotiatedPlan]) -> str:
    """Likewise for all that any of these plans lacks."""
    return shortages(dict.fromkeys(name for it in plans for name in it.short))


def lapsed_plans(intervals: Sequence[Interval], is_live: bool) -> Iterator[str]:
    first_current = next((row.interval for row in intervals if row.plan == "current"), 0)
    for status, text in _LAPSES.items():
        if rows := [row for row in intervals if row.plan == status]:
            is_starting = is_live and rows[-1].interval < first_current
            spans = interval_spans([row.interval for row in rows])
            yield f"{text.format(spans)}. {_why_lapsed(rows, is_starting)}"


def _why_lapsed(rows: Sequence[Interval], is_starting: bool) -> str:
    if absent := list(dict.fromkeys(name for row in rows for name in row.absent)):
        return f"Planning waits for a while when someone is away. Check on {listing(absent)}."
    if is_starting:
        return "That is usual while a live grid starts, since the market does not wait for a plan."
    return (
        "No new plan was agreed in time, and the participants' logs tell of any that failed. If "
        "that recurs, shorten market.lookahead or lengthen market.interval."
    )


def short_plans(
    plans: Sequence[NegotiatedPlan], bottlenecks: Mapping[int, Sequence[str]] | None = None
) -> Iterator[str]:
    """`bottlenecks` has the plans that the network left short of energy, with any known limits."""
    bottlenecks = bottlenecks or {}
    for name, (lack, remedy) in _SHORTAGES.items():
        others = (it for it in plans if name != "energy" or it.plan not in bottlenecks)
        if starts := [it.plan for it in others if name in it.short]:
            yield f"The {_plans_from(starts)} lacked {lack} at some time. {remedy}."
    if bottlenecks:
        limits = listing([*dict.fromkeys(it for own in bottlenecks.values() for it in own)], 3)
        yield (
            f"The {_plans_from([*bottlenecks])} could not bring enough energy past "
            f"{limits or 'a limit of the network'} at some time. Reinforce the network there, or "
            "add storage behind the limit."
        )


def _plans_from(starts: Sequence[int]) -> str:
    return f"{'plan' if len(starts) == 1 else 'plans'} from {interval_spans(starts)}"


def unplanned_starts(starts: Sequence[PlannedDispatch]) -> Iterator[str]:
    by_unit = defaultdict(list)
    for row in starts:
        by_unit[f"{row.participant}.{row.device}"].append(row.interval)
    if units := [f"{name} in {interval_spans(numbers)}" for name, numbers in by_unit.items()]:
        yield (
            "The plan fell short of what was needed, so a generator on standby had to start: "
            f"{listing(units)}. If forecasts often miss by so much, raise reserve.up."
        )
