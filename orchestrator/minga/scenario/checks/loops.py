"""Checks that the gains which a scenario gives are stable with the delay of its loop."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from minga.faults import Fault, Place
from minga.scenario.checks.context import CheckContext
from minga.scenario.sections import Draft
from minga_agent.control.controller import has_given_gain, rating_of
from minga_broker.wording import some_of
from minga_model.control import ControlBrief, CurtailmentRange, Law, Regulation
from minga_model.devices.base import Device
from minga_model.devices.renewable import Renewable
from minga_plant.equipment import PlantConfig
from minga_plant.loops.gains import QUICK_SAMPLE, droop_gains, given_constants
from minga_plant.loops.given import Given, safe_shares, swings
from minga_plant.loops.loop import Loop
from minga_plant.settings import PlantSettings

NAMED = 4
"""Different safe gains that a message lists."""


class _Tuned(NamedTuple):
    """A device with a given gain."""

    owner: str
    name: str
    gain: float
    given: Given


def loop_poll(scenario: Draft) -> float | None:
    """The longest time between two readings of a real battery or PV, if there is one."""
    real = ((it.connection, it) for *_, it in scenario.devices() if it.connection)
    return max((link.poll for link, it in real if it.regulation(0)), default=None)


def control_brief(scenario: Draft, plant: PlantConfig) -> ControlBrief:
    """The laws' constants, with the gains that the scenario's loop allows."""
    return plant.control_config(loop_poll(scenario), _pv_rating(scenario))


def swing_warnings(scenario: Draft) -> list[str]:
    """A sentence or two for each law in use that would swing with what the scenario gives."""
    if scenario.plant is None:
        return []
    check = _LoopCheck(scenario, scenario.plant)
    faults = (check.swing(law) for law in check.laws)
    return [
        f"{fault.problem[0].upper()}{fault.problem[1:]}. {fault.remedy}"
        for fault in faults
        if fault
    ]


def real_loops_are_stable(context: CheckContext) -> Iterator[Fault]:
    """What is a warning on the emulator is refused once any inverter may be written to."""
    draft = context.draft
    if draft.plant is None or draft.plant.law == "none":
        return
    if not (context.is_whole("participants") and context.is_whole("plant")):
        return
    real = [it for *_, it in draft.devices() if it.connection and it.connection.write]
    if not real or not all(_is_complete(it) for *_, it in draft.devices()):
        return
    if any(it.regulation(0) for it in real):
        check = _LoopCheck(draft, draft.plant)
        if fault := check.swing(draft.plant.law):
            yield Fault(fault.place, f"{fault.problem}, so real equipment is refused", fault.remedy)
        else:
            yield from check.past_the_bounds()


def _is_complete(device: Device) -> bool:
    """Another check reports a battery whose elasticity could not be derived."""
    try:
        device.regulation(0)
    except ValueError:
        return False
    return True


def _pv_rating(scenario: Draft) -> float:
    sources = (it for *_, it in scenario.devices() if isinstance(it, Renewable))
    return sum(rating_of(scope) for it in sources if (scope := it.regulation(0)))


def _slope(scope: Regulation, gain: float) -> float:
    """The most power for each Hz that a gain asks."""
    if isinstance(scope, CurtailmentRange):
        return scope.rating * gain / scope.span
    return scope.elasticity * gain


def _down(value: float) -> str:
    """To two digits, and never more than it is."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / unit + 1e-9) * unit:.12g}"


class _LoopCheck:
    """It builds the model only if the scenario gives a gain or a constant."""

    def __init__(self, scenario: Draft, settings: PlantSettings) -> None:
        self._scenario, self._settings = scenario, settings
        self._tuned = [
            _Tuned(owner, name, scope.gain, self._given(scope, scope.gain))
            for owner, name, device in scenario.devices()
            if getattr(device, "gain", None)
            and (scope := device.regulation(0))
            and scope.gain
            and has_given_gain(scope)
        ]

    @property
    def laws(self) -> list[Law]:
        """On a quick loop, a study of `price` is there to show how the published law swings."""
        settings = self._settings
        is_shown = settings.sample <= QUICK_SAMPLE and settings.law != "price"
        return [law for law in settings.laws_in_use if law != "price" or not is_shown]

    def swing(self, law: Law) -> Fault | None:
        tuned = [] if law == "droop" else self._tuned
        constants = given_constants(law, self._settings.control)
        given = [each.given for each in tuned]
        if not (tuned or constants) or not swings(self._loop, self._brief, law, given):
            return None
        link = self._loop.link
        timing = f"a sample of {link.sample:g} s"
        timing += f" and an inverter's delay of {link.delay:g} s" if link.delay else ""
        problem = f"with {timing}, the frequency would swing without end under the law {law}"
        if tuned and (shares := safe_shares(self._loop, self._brief, law, given)):
            return self._gains_fault(problem, tuned, shares)
        if not constants:
            return self._gains_fault(problem, tuned, [0.0] * len(tuned))
        place = ("plant", "control", constants[0])
        remedy = f"Remove {some_of(constants)} from plant.control, and Minga derives safe values"
        if law == "droop" and (safe := droop_gains(self._loop, self._brief)):
            droop = min(safe.battery.droop, safe.pv.droop if self._loop.weather else math.inf)
            inertia = min(safe.battery.inertia, safe.pv.inertia if self._loop.weather else math.inf)
            remedy += f". Or give droop_gain: {droop:g} and virtual_inertia: {inertia:g}s"
        return Fault(place, problem, remedy)

    def past_the_bounds(self) -> Iterator[Fault]:
        """A site runs a given gain only up to a public bound, so say so before it starts."""
        bounds = self._brief.loop.given if self._brief.loop else None
        if bounds is None or self._settings.law == "droop":
            return
        for each in self._tuned:
            link = self._scenario.participants[each.owner].devices[each.name].connection
            most = each.given.rating * (bounds.pv if each.given.is_pv else bounds.battery).droop
            if link and link.write and each.given.slope > most:
                problem = "this gain leaves too little margin against swings for real equipment"
                yield self._gains_fault(problem, [each], [most / each.given.slope])

    def _gains_fault(self, problem: str, tuned: list[_Tuned], shares: list[float]) -> Fault:
        high = [(it, share) for it, share in zip(tuned, shares, strict=True) if share < 1]
        first = high[0][0]
        place: Place = ("participants", first.owner, "devices", first.name, "gain")
        if not all(shares):
            names = some_of([f"{it.owner}.{it.name}" for it, _ in high])
            return Fault(
                place, problem, f"Remove the gain of {names}, and Minga derives a safe one"
            )
        alike: dict[str, list[str]] = {}
        for it, share in high:
            alike.setdefault(_down(it.gain * share), []).append(f"{it.owner}.{it.name}")
        safe = [f"{gain} for {some_of(names)}" for gain, names in alike.items()]
        if len(safe) > NAMED:
            least = _down(100 * min(share for _, share in high))
            safe[NAMED:] = [f"{least} % of the given one for the others"]
        remedy = "Remove gain, and Minga derives a safe one. Or give at most " + "; ".join(safe)
        return Fault(place, problem, remedy)

    def _given(self, scope: Regulation, gain: float) -> Given:
        slope = _slope(scope, gain) * self._settings.frequency
        return Given(isinstance(scope, CurtailmentRange), rating_of(scope), slope)

    @cached_property
    def _plant(self) -> PlantConfig:
        scenario = self._scenario
        return PlantConfig(
            power_unit=scenario.power_unit,
            settings=self._settings,
            interval=scenario.market.interval,
            equipment={
                owner: {name: device.equipment() for name, device in member.devices.items()}
                for owner, member in scenario.participants.items()
            },
            switched=switched_generators(scenario),
        )

    @cached_property
    def _brief(self) -> ControlBrief:
        return control_brief(self._scenario, self._plant)

    @cached_property
    def _loop(self) -> Loop:
        loop = self._plant.loop(loop_poll(self._scenario), _pv_rating(self._scenario))
        return loop.under_strain() if loop.is_real else loop


def switched_generators(scenario: Draft) -> tuple[str, ...]:
    """Those that a negotiated plan may stop, each as `participant.device`."""
    return tuple(
        f"{owner}.{name}"
        for owner, name, device in scenario.devices()
        if scenario.market.lookahead and device.switching and not device.switching.must_run
    )
