"""A generator's `commitment` section: what it takes to start, stop and move a thermal unit."""

from minga_broker.schema import Duration, Model, NonNegative, Positive


class Commitment(Model):
    """Ramps are for an hour and minimum times are durations, so they hold for any interval."""

    start_cost: NonNegative = 0.0
    """Cost of each start."""
    min_up: Duration = 0.0
    """Least time on after a start."""
    min_down: Duration = 0.0
    """Least time off after a stop."""
    ramp_up: Positive | None = None
    """Greatest rise of power in an hour. Unlimited if absent."""
    ramp_down: Positive | None = None
    """Greatest fall of power in an hour, given positive. Unlimited if absent."""
