"""A whole scenario. Whether it was loaded or built in Python, it has passed the same checks."""

from typing import Self

from pydantic import model_validator

from minga.faults import ScenarioError
from minga.scenario.checks import cross_check
from minga.scenario.sections import Draft, Participant
from minga_agent.market.spot_terms import SpotEvent
from minga_model.devices.battery import Battery
from minga_model.devices.dump_load import DumpLoad
from minga_model.devices.flexible_load import FlexibleLoad
from minga_model.devices.generator import Generator
from minga_model.devices.grid_tie import GridTie
from minga_model.devices.hydro import Hydro
from minga_model.devices.load import Load
from minga_model.devices.pv import PV
from minga_model.devices.shiftable_load import ShiftableLoad
from minga_model.devices.wind import Wind

__all__ = [
    "PV",
    "Battery",
    "DumpLoad",
    "FlexibleLoad",
    "Generator",
    "GridTie",
    "Hydro",
    "Load",
    "Participant",
    "Scenario",
    "ShiftableLoad",
    "SpotEvent",
    "Wind",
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
