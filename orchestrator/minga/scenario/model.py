"""A whole scenario. Whether it was loaded or built in Python, it has passed the same checks."""

from typing import Self

from pydantic import model_validator

from minga.faults import ScenarioError
from minga.scenario.checks import cross_check
from minga.scenario.sections import PV, Battery, Device, Draft, Generator, Participant
from minga_agent.market.spot_terms import SpotEvent
from minga_model.devices import FlexibleLoad, Load

__all__ = [
    "PV",
    "Battery",
    "Device",
    "FlexibleLoad",
    "Generator",
    "Load",
    "Participant",
    "Scenario",
    "SpotEvent",
]


class Scenario(Draft):
    """A grid's participants, its market and what to study on it.

    A field that is wrong by itself raises pydantic's `ValidationError`, and fields that
    disagree raise `ScenarioError`. `parse_scenario` reports both kinds together.
    """

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if faults := cross_check(self):
            raise ScenarioError(faults)
        return self
