"""Softens the laws' default constants for a grid that batteries or ties alone may be forming.

Such a grid's frequency follows its power within a sample. Inverters that answer it a sample late
then swing, if their quick answer is much stiffer than what forms the grid.
"""

from minga_model.control import ControlSettings

MOST_LOOP_GAIN = 1.5
SWING = 0.4
"""Radians in a sample, of the swing that the loop's delay sets up."""


def quick_stiffness(stiffness: float, kinetic_energy: float, sample: float) -> float:
    """The most power for each per-unit frequency with which following inverters may answer."""
    return MOST_LOOP_GAIN * abs(complex(stiffness, 2 * kinetic_energy * SWING / sample))


def softened(
    control: ControlSettings, nominal: float, allowed: float, weather: float, storage: float
) -> ControlSettings:
    """For following inverters of these ratings in all. A constant that was changed is kept.

    What acts on the rate of change goes first, since that leaves the steady states as they are.
    """
    if not weather + storage:
        return control
    most, lag = allowed / (weather + storage), control.rocof_filter
    droop_gain = min(control.droop_gain, most)
    limits = {
        "droop_gain": droop_gain,
        "virtual_inertia": min(control.virtual_inertia, (most - droop_gain) * lag / 2),
    }
    if weather:
        narrowest = nominal * weather / allowed
        band = limits["curtailment_band"] = max(control.curtailment_band, narrowest)
        limits["pv_lead"] = min(control.pv_lead, (band / narrowest - 1) * lag)
    usual = ControlSettings()
    changes = {n: it for n, it in limits.items() if getattr(control, n) == getattr(usual, n)}
    return control.model_copy(update=changes)
