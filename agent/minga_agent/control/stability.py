"""Whether a site may run its law over a real link.

A site knows nothing of the others' machines. So it compares its gain and its link with the bounds
that `minga_plant.loops` has found from the whole grid.
"""

from minga_agent.control.controller import Controller, has_given_gain, rating_of


def would_swing(controller: Controller, delay: float) -> str | None:
    """Why its law is not safe, as a clause for its owner, or None if it is.

    `delay` is the seconds from a reading to its effect: the time from one reading to the next as
    measured, plus the inverter's own delay.
    """
    config, scope, loop = controller.config, controller.scope, controller.config.loop
    if controller.law == "none":
        return None
    if loop is None or loop.longest_delay is None or loop.given is None:
        return "the grid's gains were not derived for real equipment. Deploy the scenario again"
    if delay > loop.longest_delay:
        return (
            f"its loop takes {delay:.3g} s, and the law {controller.law} is safe only up to "
            f"{loop.longest_delay:.3g} s. Mend the link, or lengthen its poll in the scenario"
        )
    most = rating_of(scope) * loop.given.of(scope).droop / config.frequency
    slope = controller.response.slope
    if controller.law != "droop" and scope.gain and has_given_gain(scope) and slope > most:
        return (
            f"its gain of {scope.gain:g} is too high for the loop's delay. "
            f"Remove it, or keep it under {scope.gain * most / slope:.2g}"
        )
    return None
