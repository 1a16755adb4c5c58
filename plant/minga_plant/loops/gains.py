"""Derives each law's gains from the loop. A law that is safe as it stands is left as it is."""

from collections.abc import Callable
from functools import lru_cache

from minga_model.bounds import clip
from minga_model.control import (
    FIRMWARE_RESPONSE,
    ControlBrief,
    ControlSettings,
    Gains,
    Law,
    LawGains,
    LoopGains,
)
from minga_plant.loops.loop import (
    SETTLING,
    STABLE,
    Loop,
    battery_term,
    derived_answers,
    largest,
    pv_term,
    steepest,
)
from minga_plant.loops.nyquist import Term

QUICK_SAMPLE = 0.01
"""The laws' constants are made for this sample, so their delay changes nothing up to it."""
MARGIN = 2.0
"""The usual gain margin of 6 dB."""
DROOP_MARGIN = 1.5
"""A droop has no integrator and keeps clear of ramp limits, so it needs less."""
SHARED_MARGIN = 3.0
"""For what may come on top of other gains."""
RESET_SETTLING = 0.13
"""A reset takes some of the decay that the prompt gains leave. This much must remain."""
FIRMWARE_SAMPLE = 0.05
SLOWER = (1.1, 1.25, 1.5, 2.0, 3.0)
"""The multiples of the loop's delay that are tried for a link that turns out slower."""

CONSTANTS: dict[Law, tuple[str, ...]] = {
    "none": (),
    "droop": ("droop_gain", "virtual_inertia"),
    "price": ("narrowest_band", "sweep_time"),
    "damped": (
        "narrowest_band",
        "sweep_time",
        "battery_lead",
        "pv_lead",
        "prompt_share",
        "slow_lag",
    ),
}
"""The settings that fix a law's dynamics. A scenario that changes one has tuned that law itself."""

_NOTHING = Gains(droop=0)


def given_constants(law: Law, settings: ControlSettings) -> list[str]:
    usual = ControlSettings()
    return [name for name in CONSTANTS[law] if getattr(settings, name) != getattr(usual, name)]


def is_weaker_than_droop(brief: ControlBrief) -> bool:
    """Whether batteries are so large for the inertia that `damped` is slower to act than droop."""
    term = battery_term("damped", steepest(brief)[0], brief.control)
    return term.prompt < brief.control.droop_gain or term.lead < 2 * brief.control.virtual_inertia


@lru_cache(maxsize=16)
def loop_gains(loop: Loop, brief: ControlBrief, laws: frozenset[Law]) -> LoopGains | None:
    """For the `laws` that are Minga's to tune, or None if there is nothing to say."""
    strained = loop.under_strain()
    droop = droop_gains(strained if loop.is_real else loop, brief) if laws - {"price"} else None
    found = LoopGains(
        droop=droop if "droop" in laws else None,
        price=_price_gains(strained, brief) if "price" in laws else None,
        damped=_damped_gains(strained, brief, droop) if "damped" in laws else None,
    )
    if not loop.is_real:
        return None if found == LoopGains() else found
    given = _given_bounds(strained, brief)
    longest = _longest_delay(strained, brief.model_copy(update={"loop": found}), given)
    real = {"firmware": _firmware_gains(strained, brief), "given": given, "longest_delay": longest}
    return found.model_copy(update=real)


def _fits(
    loop: Loop,
    brief: ControlBrief,
    law: Law,
    gains: LawGains | None,
    decay: float = SETTLING,
    margin: float = 1.0,
) -> bool:
    tuned = brief.model_copy(update={"loop": LoopGains().model_copy(update={law: gains})})
    return loop.settles(*derived_answers(law, tuned, loop.storage, loop.weather), decay, margin)


def _usual_droop(brief: ControlBrief) -> Gains:
    return Gains(droop=brief.control.droop_gain, inertia=brief.control.virtual_inertia)


def _alike(gains: Gains) -> LawGains:
    return LawGains(battery=gains, pv=gains)


def droop_gains(loop: Loop, brief: ControlBrief) -> LawGains | None:
    """An emulated droop is kept while it is stable at all. PV gives way before the batteries."""

    def is_sound(gains: LawGains) -> bool:
        return _fits(loop, brief, "droop", gains, SETTLING, DROOP_MARGIN)

    def may_stay(gains: LawGains) -> bool:
        return is_sound(gains) if loop.is_real else _fits(loop, brief, "droop", gains, STABLE)

    usual = _usual_droop(brief)
    if may_stay(_alike(usual)):
        return None
    if loop.storage and may_stay(LawGains(battery=usual, pv=_NOTHING)):
        pv = _softened(usual, lambda it: is_sound(LawGains(battery=usual, pv=it)))
        return LawGains(battery=usual, pv=pv)
    return _alike(_softened(usual, lambda it: is_sound(_alike(it))))


def _softened(usual: Gains, fits: Callable[[Gains], bool]) -> Gains:
    """Inertia goes first, since that leaves the steady states as they are."""
    droop = largest(lambda it: fits(Gains(droop=it)), usual.droop)
    if droop < usual.droop:
        return Gains(droop=droop)
    inertia = largest(lambda it: fits(Gains(droop=droop, inertia=it)), usual.inertia)
    return Gains(droop=droop, inertia=inertia)


def _price_gains(loop: Loop, brief: ControlBrief) -> LawGains | None:
    top = max(steepest(brief))
    most = largest(
        lambda it: _fits(loop, brief, "price", _alike(Gains(droop=it)), margin=MARGIN), top
    )
    return _alike(Gains(droop=most)) if most < top else None


def _damped_gains(loop: Loop, brief: ControlBrief, droop: LawGains | None) -> LawGains | None:
    """Its slow form, unless the usual one is both safe and as quick as a droop."""
    is_weak = is_weaker_than_droop(brief)
    if not is_weak and _fits(loop, brief, "damped", None, margin=MARGIN):
        return None
    prompt = _prompt_gains(loop, brief, droop or _alike(_usual_droop(brief)))
    if is_weak and brief.sample <= QUICK_SAMPLE and not loop.is_real:
        prompt = _stiffened(loop, brief, prompt)
        if prompt.battery.droop < _usual_prompt(brief).droop:
            return None  # the slow form would be the weaker one

    def at(reset: float) -> LawGains:
        battery, pv = (it.model_copy(update={"reset": reset}) for it in (prompt.battery, prompt.pv))
        return LawGains(battery=battery, pv=pv)

    def fits(reset: float) -> bool:
        is_stable = _fits(loop, brief, "damped", at(MARGIN * reset), STABLE)
        return is_stable and _fits(loop, brief, "damped", at(reset), RESET_SETTLING)

    return at(largest(fits, max(steepest(brief)) / brief.control.slow_lag))


def _prompt_gains(loop: Loop, brief: ControlBrief, droop: LawGains) -> LawGains:
    """The droop that settles. Batteries go on towards their usual answer as the margin allows."""
    quick, least = _usual_prompt(brief), droop.battery
    usual = Gains(droop=max(quick.droop, least.droop), inertia=max(quick.inertia, least.inertia))

    def lowered(share: float) -> LawGains:
        battery, pv = (_between(_NOTHING, it, share) for it in (droop.battery, droop.pv))
        return LawGains(battery=battery, pv=pv)

    def raised(share: float) -> LawGains:
        return LawGains(battery=_between(droop.battery, usual, share), pv=droop.pv)

    if (share := largest(lambda it: _fits(loop, brief, "droop", lowered(it)), 1.0)) < 1:
        return lowered(share)
    return raised(largest(lambda it: _fits(loop, brief, "droop", raised(it), margin=MARGIN), 1.0))


def _stiffened(loop: Loop, brief: ControlBrief, gains: LawGains) -> LawGains:
    """Batteries that are large for the inertia get their usual droop, and a part of the rest."""

    def at(more: float) -> LawGains:
        battery = Gains(droop=gains.battery.droop + more, inertia=gains.battery.inertia)
        return LawGains(battery=battery, pv=gains.pv)

    room = max(steepest(brief)[0] - gains.battery.droop, 0.0)
    most = largest(lambda more: _fits(loop, brief, "droop", at(more)), room)
    lacking = clip(_usual_prompt(brief).droop - gains.battery.droop, 0.0, most)
    return at(lacking + (most - lacking) / SHARED_MARGIN)


def _usual_prompt(brief: ControlBrief) -> Gains:
    """What a battery does at once in the usual form of `damped`. A lagged rate acts as a droop."""
    term = battery_term("damped", steepest(brief)[0], brief.control)
    return Gains(droop=term.prompt + term.slow_lead / term.lag, inertia=term.lead / 2)


def _between(start: Gains, end: Gains, share: float) -> Gains:
    return Gains(
        droop=start.droop + share * (end.droop - start.droop),
        inertia=start.inertia + share * (end.inertia - start.inertia),
    )


def _firmware_gains(loop: Loop, brief: ControlBrief) -> LawGains:
    """The curve acts through a lag, with no link in its loop."""
    local = loop._replace(link=loop.link._replace(sample=FIRMWARE_SAMPLE, delay=0.0))
    lag = FIRMWARE_RESPONSE / 2.3  # which makes 90 % in that time

    def fits(droop: float) -> bool:
        batteries, pv = (Term(slow=it * droop, lag=lag) for it in (loop.storage, loop.weather))
        return local.settles([[batteries]], [[pv]], margin=MARGIN)

    return _alike(Gains(droop=largest(fits, max(steepest(brief)))))


def _given_terms(loop: Loop, brief: ControlBrief, battery: float, pv: float) -> tuple[Term, Term]:
    return (
        battery_term(brief.law, loop.storage * battery, brief.control),
        pv_term(brief.law, loop.weather * pv, brief.control),
    )


def _given_bounds(loop: Loop, brief: ControlBrief) -> LawGains:
    """As if every inverter of a kind had such a gain, since no site knows the others'."""

    def fits(battery: float, pv: float) -> bool:
        ours, theirs = _given_terms(loop, brief, battery, pv)
        return loop.settles([[ours]], [[theirs]], STABLE, SHARED_MARGIN)

    top = 10 * max(steepest(brief))
    battery, pv = largest(lambda it: fits(it, 0), top), largest(lambda it: fits(0, it), top)
    return LawGains(battery=Gains(droop=battery), pv=Gains(droop=pv))


def _longest_delay(loop: Loop, brief: ControlBrief, given: LawGains) -> float:
    """A link that is slower than planned makes the sample longer."""
    link = loop.link
    planned = longest = link.sample + link.delay
    batteries, pv = derived_answers(brief.law, brief, loop.storage, loop.weather)
    ours, theirs = _given_terms(loop, brief, given.battery.droop, given.pv.droop)
    for factor in SLOWER:
        slower = loop._replace(link=link._replace(sample=factor * planned - link.delay))
        if not slower.settles(batteries, pv, STABLE):
            break
        if brief.law != "droop" and not slower.settles([[ours]], [[theirs]], STABLE):
            break
        longest = factor * planned
    return longest
