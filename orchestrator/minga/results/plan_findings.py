"""What a reader should know of a run's plans, as sentences."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from minga.output.wording import count, interval_spans, listing
from minga.results.rows import Interval, NegotiatedPlan, PlannedDispatch

_SHORTAGES = {
    "energy": ("energy", "Add generation or storage, or lower the demand"),
    "up": ("upward reserve", "Add a generator or a battery, or lower reserve.up"),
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


def shortage(name: str) -> str:
    """What a name in a plan's `short` stands for."""
    return _SHORTAGES[name][0] if name in _SHORTAGES else name


def lapsed_plans(intervals: Sequence[Interval]) -> Iterator[str]:
    for status, text in _LAPSES.items():
        if rows := [row for row in intervals if row.plan == status]:
            why = (
                "No new plan was agreed in time, and the participants' logs say why. If that "
                "recurs, shorten market.lookahead or lengthen market.interval."
            )
            if absent := list(dict.fromkeys(name for row in rows for name in row.absent)):
                why = (
                    f"Planning waits for a while when someone is away. Check on {listing(absent)}."
                )
            yield f"{text.format(interval_spans([row.interval for row in rows]))}. {why}"


def short_plans(plans: Sequence[NegotiatedPlan]) -> Iterator[str]:
    for name, (lack, remedy) in _SHORTAGES.items():
        if starts := [it.plan for it in plans if name in it.short]:
            yield (
                f"At some time, {count(len(starts), 'plan')} lacked {lack}: "
                f"{'that' if len(starts) == 1 else 'those'} from {interval_spans(starts)}. {remedy}."
            )


def unplanned_starts(starts: Sequence[PlannedDispatch]) -> Iterator[str]:
    by_unit = defaultdict(list)
    for row in starts:
        by_unit[f"{row.participant}.{row.device}"].append(row.interval)
    if units := [f"{name} in {interval_spans(numbers)}" for name, numbers in by_unit.items()]:
        yield (
            "The plan fell short of what was needed, so a generator on standby had to start: "
            f"{listing(units)}. If forecasts often miss by so much, raise reserve.up."
        )
