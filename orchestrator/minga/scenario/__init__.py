"""Scenarios: their model, their files and their checks.

A file passes through `document` (YAML with lines), `assembly` (with
`roster` and `network_tables` for tables, `prepare` for types and profile files, and `timing` for
their times), `partial_validation` (the models' own rules) and `checks` (one part against another).
"""

from typing import TYPE_CHECKING

from minga.lazy import first_use

if TYPE_CHECKING:
    from minga.faults import Fault, ScenarioError
    from minga.scenario.examples import example_names, example_path
    from minga.scenario.load import load_scenario, parse_scenario, with_method
    from minga.scenario.model import (
        PV,
        Battery,
        DumpLoad,
        FlexibleLoad,
        Generator,
        GridTie,
        Hydro,
        Load,
        Participant,
        Scenario,
        ShiftableLoad,
        SpotEvent,
        Wind,
    )
    from minga.scenario.schema import json_schema
    from minga.scenario.starter import write_starter
    from minga.scenario.summary import describe

__all__ = [
    "PV",
    "Battery",
    "DumpLoad",
    "Fault",
    "FlexibleLoad",
    "Generator",
    "GridTie",
    "Hydro",
    "Load",
    "Participant",
    "Scenario",
    "ScenarioError",
    "ShiftableLoad",
    "SpotEvent",
    "Wind",
    "describe",
    "example_names",
    "example_path",
    "json_schema",
    "load_scenario",
    "parse_scenario",
    "with_method",
    "write_starter",
]

_HOMES = ("minga.faults", ".examples", ".model", ".load", ".summary", ".schema", ".starter")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, since an agent reads its own files with a few of the submodules."""
        return first_use(__name__, name, __all__, _HOMES)
