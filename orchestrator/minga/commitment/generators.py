"""A generator's limits for one interval, as both planning and following read them."""

import math

from minga.scenario import Generator
from minga_dispatch.commitment.settings import InitialState


def hourly_ramps(generator: Generator) -> tuple[float, float]:
    """Up and down. They may be given on the generator or under its `commitment`."""
    rise, fall = generator.ramp_up, generator.ramp_down
    if (terms := generator.commitment) is not None:
        rise, fall = rise or terms.ramp_up, fall or terms.ramp_down
    return rise or math.inf, fall or math.inf


def initial_state(generator: Generator) -> InitialState:
    """One with no `commitment` is taken to be running, at a power that is not known."""
    return generator.commitment.initial if generator.commitment else InitialState(running=True)
