"""The operator's copy of the scenario, which lies beside the ledger so that a report can audit."""

from pathlib import Path

from pydantic import ValidationError

from minga.errors import InputError
from minga.results.files import SCENARIO_NAME
from minga.scenario import Scenario, ScenarioError


def stored_form(scenario: Scenario) -> bytes:
    """A scenario file with its profiles written out. Its `format` is its version."""
    return scenario.model_dump_json().encode()


def read_stored(folder: Path, name: str = SCENARIO_NAME) -> Scenario | None:
    """None if there is none, as when the recorder ran by itself."""
    path = folder / name
    try:
        return Scenario.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValidationError, ScenarioError):
        raise InputError(f"{path.name} cannot be read. `minga check {path}` says why.") from None
