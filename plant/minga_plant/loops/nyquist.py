"""Whether a sampled loop settles, by Nyquist's criterion.

A command is held for a sample, and acts one sample and a `delay` after its measurement. The path
of the criterion lies to the left of the imaginary axis, so that it also asks for a rate of decay.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from minga_plant.loops.grids import LinearGrid

AMPLE_DAMPING = 0.3
"""A swing that decays by this much in a radian counts as settling, however slow it is."""
RINGING = 0.25
"""Seconds. A swing quicker than 1/RINGING radians a second must decay faster in proportion."""
LOWEST = 1e-3
"""The path's start, in radians a second."""
GROWTH, TURN = 1.1, 0.3
"""From one point of the path to the next: the greatest ratio, and the radians of delay."""
ALIASED = 25.0
"""Radians a second up to which aliases are summed. Above, only inertia and lags count."""


class Term(NamedTuple):
    """Power given up for a per-unit deviation x with the filtered rate r.

    It is prompt·x + lead·r, and slow·x + slow_lead·r through the `lag`.
    """

    prompt: float = 0.0
    lead: float = 0.0
    slow: float = 0.0
    lag: float = 0.0
    slow_lead: float = 0.0

    def times(self, factor: float) -> "Term":
        prompt, lead, slow, lag, slow_lead = self
        return Term(factor * prompt, factor * lead, factor * slow, lag, factor * slow_lead)


class Link(NamedTuple):
    """The loop's timing, and the lags of the inverters of each kind. All are in seconds."""

    sample: float
    delay: float
    rocof_filter: float
    battery_lags: tuple[float, ...]
    pv_lags: tuple[float, ...]


class _Point(NamedTuple):
    slope: complex  # what backward Euler makes of s
    rocof: complex
    battery: complex  # the measured deviation for a command to the batteries
    pv: complex


def settles(
    grid: LinearGrid, link: Link, batteries: Sequence[Term], pv: Sequence[Term], decay: float
) -> bool:
    """Whether the inverters add no swing that dies more slowly than e^(−decay·t)."""
    turned, last = 0.0, None
    for slope, rocof, by_batteries, by_pv in _path(grid, link, decay):
        value = 1 + 0j
        for terms, plant in ((batteries, by_batteries), (pv, by_pv)):
            for prompt, lead, slow, lag, slow_lead in terms:
                lagged = (slow + slow_lead * rocof) / (1 + lag * slope)
                value += plant * (prompt + lead * rocof + lagged)
        if last is None:  # up to two integrators, so it starts at a lag of up to 270°
            turned = cmath.phase(value * 1j) - math.pi / 2
        else:
            turned += cmath.phase(value * last.conjugate())
        last = value
    return turned > -math.pi / 2


@lru_cache(maxsize=64)
def _path(grid: LinearGrid, link: Link, decay: float) -> tuple[_Point, ...]:
    decay = min(decay, 0.35 / (link.sample + link.delay))
    return tuple(
        _point(
            grid,
            link,
            complex(-min(max(decay, RINGING * decay * angular), AMPLE_DAMPING * angular), angular),
        )
        for angular in _frequencies(link)
    )


def _frequencies(link: Link) -> Iterator[float]:
    highest, angular = math.pi / link.sample, LOWEST
    longest = max(TURN / (1.5 * link.sample + link.delay), highest / 2000)
    while angular < highest:
        yield angular
        angular = min(angular * GROWTH, angular + longest)
    yield highest


def _point(grid: LinearGrid, link: Link, s: complex) -> _Point:
    """The held command's response is a sum over aliases, whose tail has a closed form."""
    sample = link.sample
    back = cmath.exp(-s * sample)
    slope, spacing = (1 - back) / sample, 2 * math.pi / sample
    count = math.ceil(ALIASED / spacing)
    aliases = [s + 1j * spacing * number for number in range(-count - 1, count + 1)]
    admittances = [grid.admittance(each) for each in aliases]
    momentum = 2 * grid.kinetic_energy
    corner = grid.stiffness / momentum + 0.1  # any will do that is right at high frequencies
    responses = []
    for lags in (link.battery_lags, link.pv_lags):
        quick = 1 / max(sum(lags), 1e-4)
        quick *= 1.01 if math.isclose(quick, corner, rel_tol=1e-3) else 1
        total = _two_lags(corner, quick, back, link) / (momentum * corner)
        for each, admittance in zip(aliases, admittances, strict=True):
            whole = 1 / (admittance * math.prod(1 + lag * each for lag in lags))
            tail = quick / (momentum * (each + corner) * (each + quick))
            total += (whole - tail) * cmath.exp(-each * link.delay) / (each * sample)
        responses.append(back * (1 - back) * total)
    return _Point(slope, slope / (1 + link.rocof_filter * slope), *responses)


def _two_lags(first: float, second: float, back: complex, link: Link) -> complex:
    """The z-transform of the delayed step response of two lags, given by their rates."""
    samples = math.floor(link.delay / link.sample) + 1
    early = samples * link.sample - link.delay
    parts = (0.0, 1.0), (first, second / (first - second)), (second, first / (second - first))
    return back**samples * sum(
        weight * math.exp(-rate * early) / (1 - math.exp(-rate * link.sample) * back)
        for rate, weight in parts
    )
