"""The whole loop: every grid that a dispatch may leave, the inverters on it, and their link."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from minga_model.bounds import clip
from minga_model.control import ControlBrief, ControlSettings, Gains, Law
from minga_plant.loops.grids import LinearGrid
from minga_plant.loops.nyquist import Link, Term, settles

STABLE = 0.01
"""The rate of decay, in 1/s, under which a swing counts as lasting."""
SETTLING = 0.17
"""The rate that derived gains are to give. It takes a swing down by 150 times in 30 s."""

Answer = Sequence[Term]
"""What the inverters of one kind do together."""


class Loop(NamedTuple):
    grids: tuple[LinearGrid, ...]
    strained: tuple[LinearGrid, ...]
    """What is left of them while the grid-forming batteries are at a limit."""
    link: Link
    storage: float
    """The ratings of the batteries that follow a controller."""
    weather: float
    """Those of PV and the like."""
    is_real: bool

    def settles(
        self,
        batteries: Sequence[Answer],
        pv: Sequence[Answer],
        decay: float = SETTLING,
        margin: float = 1.0,
    ) -> bool:
        """On every grid, for any of the answers of each kind, and with either kind at its limits.

        With `margin` times the gain it must still be stable.
        """
        cases = [case for case in product([*batteries, ()], [*pv, ()]) if any(map(_acts, case))]
        trials = [(1.0, decay)] if margin == 1 else [(margin, STABLE), (1.0, decay)]
        return all(
            settles(grid, self.link, _times(storage, factor), _times(weather, factor), rate)
            for factor, rate in trials
            for grid in self.grids
            for storage, weather in cases
        )

    def under_strain(self) -> "Loop":
        return self._replace(grids=self.grids + self.strained, strained=())


def _acts(answer: Answer) -> bool:
    return any(term.prompt or term.lead or term.slow for term in answer)


def _times(answer: Answer, factor: float) -> Answer:
    return [term.times(factor) for term in answer]


def largest(fits: Callable[[float], bool], most: float) -> float:
    """The largest value up to `most` that fits, to 3 %, or 0 if not even a millionth does."""
    if not most or fits(most):
        return most
    low, high, found = most * 1e-6, most, 0.0
    for _ in range(9):
        middle = float(f"{math.sqrt(low * high):.3g}")  # the same on every processor
        if fits(middle):
            low = found = middle
        else:
            high = middle
    return found


def steepest(brief: ControlBrief) -> tuple[float, float]:
    """The most that a derived price law asks of a battery and of PV, per unit of both."""
    return brief.frequency / brief.narrowest_band, brief.frequency / brief.control.curtailment_band


def droop_term(rating: float, gains: Gains) -> Term:
    return Term(rating * gains.droop, 2 * rating * gains.inertia)


def battery_term(law: Law, slope: float, settings: ControlSettings) -> Term:
    """A price law in its usual form. `slope` is its steady state's."""
    if law == "price":
        return Term(slope)
    prompt, lead = settings.prompt_share * slope, settings.battery_lead
    return Term(prompt, prompt * lead, slope - prompt, settings.slow_lag, (slope - prompt) * lead)


def pv_term(law: Law, slope: float, settings: ControlSettings) -> Term:
    return Term(slope, slope * settings.pv_lead if law == "damped" else 0.0)


def resetting_term(rating: float, gains: Gains, slope: float, settings: ControlSettings) -> Term:
    """`damped` in its slow form, on its way to a steady state of this per-unit slope."""
    term, rest = droop_term(rating, gains), slope - gains.droop
    if rest > 0 and not gains.reset:
        return term
    lag = max(settings.slow_lag, rest / gains.reset) if rest > 0 else settings.slow_lag
    return term._replace(slow=rating * rest, lag=lag)


def derived_answers(
    law: Law, brief: ControlBrief, storage: float, weather: float
) -> tuple[list[Answer], list[Answer]]:
    """How batteries and PV of these ratings may answer with derived gains, at their steepest."""
    settings, (battery, pv) = brief.control, steepest(brief)
    gains = getattr(brief.loop, law, None)
    if law == "droop":
        usual = Gains(droop=settings.droop_gain, inertia=settings.virtual_inertia)
        ours, theirs = (gains.battery, gains.pv) if gains else (usual, usual)
        return [[droop_term(storage, ours)]], [[droop_term(weather, theirs)]]
    if law == "damped" and gains:
        battery = clip(battery, gains.battery.droop, gains.battery.steepest)
        slopes = (min(pv, gains.pv.steepest), 0.0)  # past its onset, and before
        return (
            [[resetting_term(storage, gains.battery, battery, settings)]],
            [[resetting_term(weather, gains.pv, slope, settings)] for slope in slopes],
        )
    if gains:
        battery, pv = min(battery, gains.battery.droop), min(pv, gains.pv.droop)
    return [[battery_term(law, storage * battery, settings)]], [
        [pv_term(law, weather * pv, settings)]
    ]
