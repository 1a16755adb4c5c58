"""Says which constraints leave a case with no plan, and in which intervals."""

from collections.abc import Sequence

from minga.output.wording import interval_spans, number
from minga_dispatch.commitment.conflicts import Conflict

MOST_CONFLICTS = 8

_MORE = "Lower it, or make more capacity available"
_WORDS = {
    "surplus": "Balance: what must run exceeds the demand by up to {power} in {when}. "
    "Lower a min, shorten a min_up, or give a generator a commitment so that it may stop.",
    "balance": "Balance: supply falls short of the demand by up to {power} in {when}, and this "
    "case has no rationing. Lower the demand, or make more capacity available.",
    "reserve_up": f"Reserve: the upward reserve is short by up to {{power}} in {{when}}. {_MORE}.",
    "reserve_down": "Reserve: the downward reserve is short by up to {power} in {when}. "
    "Lower reserve.down, lower a generator's min, or add a battery.",
    "largest_unit": "Reserve: the others' reserve is up to {power} short of covering {device} in "
    "{when}. Add reserve capacity, or turn reserve.largest_unit off.",
    "inertia": "Inertia: what can form the grid is short by up to {power}·s in {when}. "
    "Lower reserve.inertia, or let more machines run.",
    "forming": "Frequency: nothing can form the grid in {when}, and the scenario has a plant. "
    "Let a generator with a machine run then, or give a battery grid_forming and the charge to "
    "carry the demand for reserve.duration.",
    "ramp_up": "Ramp: {device} would have to rise up to {power} more than its ramp allows in "
    "{when}. Raise ramp_up, or check its min and its initial power.",
    "ramp_down": "Ramp: {device} would have to fall up to {power} more than its ramp allows in "
    "{when}. Raise ramp_down, or check its max, its outages and its initial power.",
    "must_run": "Must run: {device} cannot be on in {when}. Shorten its min_up or min_down, or "
    "turn must_run off.",
    "charge": "Charge: {device} passes its bounds by up to {power}h in {when}. "
    "Lower its headroom or footroom, or set market.price_cap.",
}


def reason(conflicts: Sequence[Conflict], unit: str, first: int) -> str:
    """`first` is the number of the first interval that was being planned."""
    if not conflicts:
        return (
            "No plan meets every constraint, and the search for the cause ran out of time. "
            "Plan fewer intervals to find it."
        )
    lines = [line for conflict in conflicts for line in _lines(conflict, unit, first)]
    if len(lines) > MOST_CONFLICTS:
        lines[MOST_CONFLICTS:] = [f"There are {len(lines) - MOST_CONFLICTS:,} more."]
    return "\n".join(["No plan meets every constraint. The nearest one breaks these:", *lines])


def _lines(conflict: Conflict, unit: str, first: int) -> list[str]:
    kinds: dict[str, dict[int, float]] = {}
    for period, excess in conflict.excess.items():
        kind = "surplus" if conflict.rule == "balance" and excess > 0 else conflict.rule
        kinds.setdefault(kind, {})[period + first] = abs(excess)
    return [
        _WORDS[kind].format(
            power=f"{number(max(amounts.values()))} {unit}",
            when=interval_spans(list(amounts)),
            device=conflict.device,
        )
        for kind, amounts in kinds.items()
    ]
