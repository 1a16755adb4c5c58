"""The file beside the ledger that keeps the whole run's central plan, so that it is solved once."""

import hashlib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from minga.errors import InputError
from minga.json_file import read_json, refuse_newer
from minga.results.alternative_rows import Operation
from minga.results.files import CENTRAL_PLAN_NAME
from minga.scenario import Scenario

FORMAT = 1


class KeptPlan(BaseModel):
    """It holds either a `plan` or the `reason` why there is none."""

    format: Literal[1] = 1
    scenario: str  # a digest of the one that it was made for
    plan: Operation | None = None
    is_optimal: bool = False
    reason: str = ""


def digest(scenario: Scenario) -> str:
    """Fields at their defaults are left out, so that a later release finds the same."""
    return hashlib.sha256(scenario.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:16]


def read_kept(folder: Path, scenario: Scenario) -> KeptPlan:
    path, own = folder / CENTRAL_PLAN_NAME, digest(scenario)
    reason = "It was not computed."
    try:
        if path.exists():
            content = read_json(path)
            refuse_newer(path, content, FORMAT)
            if (kept := KeptPlan.model_validate(content)).scenario == own:
                return kept
            reason = f"{path.name} was made for another scenario."
    except InputError as error:
        reason = str(error)
    except ValidationError:
        reason = f"{path.name} cannot be read."
    return KeptPlan(scenario=own, reason=f"{reason} {remedy('1min')}")


def remedy(limit: str) -> str:
    return f"`minga report DIR --plan-time-limit {limit}` computes it."


def needs_planning(scenario: Scenario) -> bool:
    """Whether a central plan can do better than the optimum of each interval by itself."""
    return scenario.reserve is not None or any(
        device.has_memory or device.switching or device.differs_from_forecast
        for *_, device in scenario.devices()
    )
