"""A run against its central plan and its baselines, in a few figures."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from minga.output.summary import KeyFigure
from minga.output.wording import fixed, listing, number
from minga.record.info import RunInfo
from minga.results.alternative_rows import Alternatives, Operation

ALIKE = 5e-4
"""Costs or litres that differ by a smaller share are said to be the same."""
FAR_FROM_PLAN = 0.02
"""A run with a larger gap and no plan of its own is told of the lookahead."""


def is_less(amount: float, than: float) -> bool:
    return than - amount > ALIKE * max(abs(amount), abs(than))


def is_far_from_plan(found: Alternatives) -> bool:
    return found.central_plan is not None and (found.gap or 0.0) > FAR_FROM_PLAN


def gap_figure(found: Alternatives, info: RunInfo) -> Iterator[KeyFigure]:
    title, run, plan = "Gap to the central plan", found.run, found.central_plan
    if run is None or (info.live and found.gap is None):
        return
    if plan is not None:
        context = f"{number(run.cost)} against {number(plan.cost)} {info.currency}"
        allowed = {"the charge left": run.charge_left, "demand unserved": _service(run, plan)}
        if reasons := [reason for reason, applies in allowed.items() if applies]:
            context += f", allowing for {listing(reasons)}"
        if not found.is_gap_proven:
            context += "; the search was stopped early"
        elif (found.gap or 0.0) < -1e-3:
            how = (
                "sheds more demand to keep"
                if is_less(run.unserved + 1e-6, plan.unserved)
                else "keeps"
            )
            context += f"; the plan {how} rules that the run does not"
        if is_far_from_plan(found) and not found.follows_plan:
            context += "; market.lookahead can narrow it"
    elif found.gap is not None:
        context = "no interval bears on another, so each one's optimum is the plan"
    else:
        yield KeyFigure(title, "not computed", "", "the notes below say why")
        return
    unit = "" if found.gap is None else "%" if found.is_gap_proven else "% or more"
    yield KeyFigure(title, fixed(found.gap and 100 * found.gap, 1), unit, context)


def against_baselines(found: Alternatives, quantity: str) -> str:
    """As in `12 % less than diesel only; the same as load following`."""
    phrases = []
    for other in (found.diesel_only, found.load_following):
        if found.run is None or other is None:
            continue
        own, theirs = getattr(found.run, quantity), getattr(other, quantity)
        if own is not None and theirs is not None:
            phrase = f"{difference(own, theirs)} {other.name}{_service(found.run, other)}"
            # Else a run that burnt nothing would seem to have saved or wasted fuel.
            is_credit = min(own, theirs) < 0 and (found.run.charge_left or other.charge_left)
            phrases.append(f"{phrase}, allowing for the charge left" if is_credit else phrase)
    if _idles(found, quantity):
        phrases.append("it keeps generators on that they stop")
    return "; ".join(phrases)


def _idles(found: Alternatives, quantity: str) -> bool:
    """Whether it is worse even than diesel only, for which its renewables are not to blame."""
    run, bare = found.run, found.diesel_only
    if run is None or bare is None or run.generator_hours <= bare.generator_hours:
        return False
    return is_less(getattr(bare, quantity) or 0.0, getattr(run, quantity) or 0.0)


def difference(own: float, theirs: float) -> str:
    """As in `12 % less than`. Where a share would mislead, it gives the amount."""
    if not (is_less(own, theirs) or is_less(theirs, own)):
        return "the same as"
    amount, word = abs(own - theirs), "less" if own < theirs else "more"
    if own >= 0 and theirs > amount / 10:
        return f"{fixed(100 * amount / theirs, 1)}\N{NO-BREAK SPACE}% {word} than"
    return f"{number(amount)} {word} than"


def _service(run: Operation, other: Operation) -> str:
    if is_less(run.unserved + 1e-6, other.unserved):
        return ", which serves less"
    return ", which serves more" if is_less(other.unserved + 1e-6, run.unserved) else ""


def alternatives_summary(found: Alternatives) -> dict[str, Any] | None:
    """The entry `alternatives` of summary.json."""
    return asdict(found) if found.run or found.notes else None
