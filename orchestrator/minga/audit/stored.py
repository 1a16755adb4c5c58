"""The operator's copy of the scenario, which lies beside the ledger so that a report can audit."""

import math
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from minga.errors import InputError
from minga.output.writing import write_file
from minga.results.files import SCENARIO_NAME
from minga.scenario import Scenario, ScenarioError
from minga.scenario.local_time import as_live
from minga_broker.schema import Model

RELOAD_NAME = "audit-reload.json"
"""It is there if a live run took new prices or forecasts, which the copy does not hold."""


class _FirstReload(Model):
    format: Literal[1] = 1
    interval: int


def stored_form(scenario: Scenario) -> bytes:
    """A scenario file with its profiles written out. Its `format` is its version."""
    return scenario.model_dump_json().encode()


def read_stored(folder: Path, name: str = SCENARIO_NAME, live: bool = False) -> Scenario | None:
    """None if there is none, as when the recorder ran by itself."""
    path = folder / name
    try:
        scenario = Scenario.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValidationError, ScenarioError):
        raise InputError(f"{path.name} cannot be read. `minga check {path}` says why.") from None
    return as_live(scenario) if live else scenario


def note_reload(folder: Path, interval: int) -> None:
    """Only the first counts."""
    if not (path := folder / RELOAD_NAME).exists():
        write_file(path, _FirstReload(interval=interval).model_dump_json().encode())


def forget_reload(folder: Path) -> None:
    (folder / RELOAD_NAME).unlink(missing_ok=True)


def reloaded_from(folder: Path) -> float:
    """The first interval that the copy may not describe. If that cannot be told, all are such."""
    try:
        return _FirstReload.model_validate_json((folder / RELOAD_NAME).read_bytes()).interval
    except FileNotFoundError:
        return math.inf
    except (OSError, ValidationError):
        return 0
