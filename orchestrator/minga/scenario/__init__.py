"""Scenarios: their model, their files and their checks.

A file passes through `text` (bytes to text), `document` (YAML with lines), `prepare` (types and
profile files), `salvage` (the models' own rules) and `checks` (one part against another).
"""

from minga.scenario.examples import example_names, example_path, write_starter
from minga.scenario.faults import Fault, ScenarioError
from minga.scenario.load import load_scenario, parse_scenario, with_method
from minga.scenario.model import (
    PV,
    Battery,
    FlexibleLoad,
    Generator,
    Load,
    Participant,
    Scenario,
    SpotEvent,
)
from minga.scenario.summary import describe

__all__ = [
    "PV",
    "Battery",
    "Fault",
    "FlexibleLoad",
    "Generator",
    "Load",
    "Participant",
    "Scenario",
    "ScenarioError",
    "SpotEvent",
    "describe",
    "example_names",
    "example_path",
    "load_scenario",
    "parse_scenario",
    "with_method",
    "write_starter",
]
