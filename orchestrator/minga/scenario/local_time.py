"""A scenario as it runs live, where its daily and weekly profiles follow the local clock."""

from minga.scenario.model import Scenario
from minga_agent.market.local_time import local_clock
from minga_agent.market.participant import on_local_clock
from minga_model.dates import following_clock


def as_live(scenario: Scenario) -> Scenario:
    """A study, in contrast, takes the rows of every profile in order."""
    if (clock := local_clock(scenario.market)) is None:
        return scenario
    market = scenario.market
    owners = {name: on_local_clock(own, market) for name, own in scenario.participants.items()}
    reserve = scenario.reserve and following_clock(scenario.reserve, clock)
    return scenario.model_copy(update={"participants": owners, "reserve": reserve})
