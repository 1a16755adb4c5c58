"""Judges gains that a scenario gives. A given gain is never lowered, and keeps its law's form."""

from collections.abc import Sequence
from typing import NamedTuple

from minga_model.control import ControlBrief, Law
from minga_plant.loops.gains import MARGIN
from minga_plant.loops.loop import (
    SETTLING,
    STABLE,
    Answer,
    Loop,
    battery_term,
    derived_answers,
    largest,
    pv_term,
)


class Given(NamedTuple):
    """One device with a given gain."""

    is_pv: bool
    rating: float
    slope: float
    """Of its steady state, in power for each per-unit frequency."""


def swings(loop: Loop, brief: ControlBrief, law: Law, given: Sequence[Given]) -> bool:
    """With these gains, and derived ones for all other inverters."""
    return not loop.settles(*_answers(loop, brief, law, given), STABLE)


def safe_shares(
    loop: Loop, brief: ControlBrief, law: Law, given: Sequence[Given]
) -> list[float] | None:
    """The part of each gain that settles with a margin, or None if lowering them is not enough.

    Each kind is first lowered as far as it needs without the other's gains, and then both alike.
    """

    def fits(shares: Sequence[float]) -> bool:
        def scaled(factor: float) -> tuple[list[Answer], list[Answer]]:
            pairs = zip(given, shares, strict=True)
            lowered = [it._replace(slope=it.slope * share * factor) for it, share in pairs]
            return _answers(loop, brief, law, lowered)

        return loop.settles(*scaled(MARGIN), STABLE) and loop.settles(*scaled(1), SETTLING / MARGIN)

    def alone(is_pv: bool) -> float:
        share = largest(lambda share: fits([share * (it.is_pv == is_pv) for it in given]), 1.0)
        if bounds := brief.loop and brief.loop.given:
            most = (bounds.pv if is_pv else bounds.battery).droop
            return min([share, *(most * it.rating / it.slope for it in given if it.is_pv == is_pv)])
        return share

    battery, pv = alone(False), alone(True)
    shares = [pv if it.is_pv else battery for it in given]
    common = largest(lambda factor: fits([factor * share for share in shares]), 1.0)
    return [common * share for share in shares] if common and all(shares) else None


def _answers(
    loop: Loop, brief: ControlBrief, law: Law, given: Sequence[Given]
) -> tuple[list[Answer], list[Answer]]:
    batteries, sources = [it for it in given if not it.is_pv], [it for it in given if it.is_pv]
    storage = max(loop.storage - sum(it.rating for it in batteries), 0.0)
    weather = max(loop.weather - sum(it.rating for it in sources), 0.0)
    ours, theirs = derived_answers(law, brief, storage, weather)
    battery = battery_term(law, sum(it.slope for it in batteries), brief.control)
    pv = pv_term(law, sum(it.slope for it in sources), brief.control)
    return [[*each, battery] for each in ours], [[*each, pv] for each in theirs]
