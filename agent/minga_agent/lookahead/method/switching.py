"""The cheapest steps in which to run one unit, by dynamic programming over its starts and stops."""

import numpy as np

from minga_agent.lookahead.method.curves import Array


def cheapest_runs(
    running: Array, starting: Array, stopping: Array, least: tuple[int, int], was_on: bool
) -> Array:
    """On or off by lane and step, given what it costs to run, to start and to be first off in each.

    `least` is the steps on and the steps off, from 1 to the number of steps. Each pass allows one
    more run, so there are few.
    """
    (lanes, steps), (up, down) = running.shape, least
    spent = np.zeros((lanes, steps + 1))
    np.cumsum(running, axis=1, out=spent[:, 1:])
    starting, stopping = starting - spent[:, :-1], stopping + spent[:, :-1]
    # The best cost with a start, or a stop, in each step. The padding is the initial state.
    starts = np.full((lanes, up + steps), 0.0 if was_on else np.inf)
    stops = np.full((lanes, down + steps), np.inf if was_on else 0.0)
    stops[:, down:] = stopping if was_on else np.inf
    for _ in range(steps):
        starts[:, up:] = starting + np.minimum.accumulate(stops[:, :steps], axis=1)
        better = stopping + np.minimum.accumulate(starts[:, :steps], axis=1)
        if (better == stops[:, down:]).all():
            break
        stops[:, down:] = better
    ends_on = starts.min(axis=1) + spent[:, -1] < stops.min(axis=1)
    on = np.zeros((lanes, steps), bool)
    for lane, is_on in enumerate(ends_on.tolist()):
        _trace(on[lane], starts[lane], stops[lane], least, is_on)
    return on


def _trace(on: Array, starts: Array, stops: Array, least: tuple[int, int], is_on: bool) -> None:
    """Mark the runs, from the last to the first."""
    end, reach = len(on), None
    while end > 0:
        events, padding = (starts, least[0]) if is_on else (stops, least[1])
        first = max(int(events[:reach].argmin()) - padding, 0)
        on[first:end] = is_on
        end, reach, is_on = first, first + 1, not is_on
