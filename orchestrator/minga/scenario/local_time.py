"""A scenario as it runs live, where its daily and weekly profiles follow the local clock."""

from minga.scenario.model import Scenario


def as_live(scenario: Scenario) -> Scenario:
    """A study, in contrast, takes the rows of every profile in order."""
    if (clock := scenario.market.clock) is None:
        return scenario
    owners = {
        name: own.model_copy(
            update={"devices": {key: it.on_clock(clock) for key, it in own.devices.items()}}
        )
        for name, own in scenario.participants.items()
    }
    reserve = scenario.reserve and scenario.reserve.on_clock(clock)
    return scenario.model_copy(update={"participants": owners, "reserve": reserve})
