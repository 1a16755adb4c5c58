"""A scenario's real equipment: what it needs, and what `minga check` says of it."""

from minga.scenario.sections import Draft


def needs_plant(scenario: Draft) -> bool:
    """Whether a live run has anything to emulate."""
    return scenario.plant is not None and any(it.connection is None for *_, it in scenario.devices())
