"""The offer file: who lowers their demand, by how much and when. It holds nobody's prices."""

import json
import os
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationError

from minga.faults import Fault, ScenarioError, UnreadableError, quote
from minga.json_file import read_json, refuse_newer
from minga.scenario.shape import shape_of
from minga.scenario.wording import explain
from minga_broker.schema import WATTS, Model, Name, NonNegative, PowerUnit

FORMAT = 1
OFFER_NAME = "offer.json"
HOURS = 24

Hourly = Annotated[tuple[NonNegative, ...], Field(min_length=HOURS, max_length=HOURS)]
"""A value for each hour of a day, from the one that starts at 00:00."""


def _read_day(value: object) -> object:
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        problem = f"{quote(str(value))} is not a day"
        raise ValueError(f"{problem}. Write one such as 2025-03-01, year first") from None


Day = Annotated[date, BeforeValidator(_read_day)]


class OfferLine(Model):
    """One customer's part."""

    customer: Name
    bus: Name | None = None
    load: str | None = None
    """Its load in a scenario, as `participant` or `participant.device`."""
    reduction: Hourly


class Offer(Model):
    """A day's reductions. `minga reduce` writes it as solved, and the portal as it stands."""

    kind: Literal["minga-offer"] = "minga-offer"
    format: Literal[1] = 1
    status: Literal["solved", "offered", "accepted", "rejected", "cancelled"]
    name: str
    day: Day | None = None
    power_unit: PowerUnit
    currency: str
    cost: NonNegative
    request: Hourly
    customers: tuple[OfferLine, ...]

    def text(self) -> str:
        """JSON in ASCII, with a line for each customer."""
        fields = self.model_dump(mode="json")
        lines = ",\n".join(f"    {json.dumps(line)}" for line in fields.pop("customers"))
        head = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in fields.items())
        return f'{{\n{head}  "customers": [\n{lines}\n  ]\n}}\n'


def scale(given: str, wanted: str) -> float:
    """What turns a power in one unit into the other."""
    return WATTS[given] / WATTS[wanted]


def offer_path(path: str | os.PathLike[str]) -> Path:
    """The file itself, or the one in a folder of results."""
    return Path(path, OFFER_NAME) if os.path.isdir(path) else Path(path)  # noqa: PTH112


def read_offer(file: Path) -> Offer:
    """Raises `ScenarioError` with the place and the remedy of each fault."""
    data = read_json(file)
    if data.get("kind") != "minga-offer":
        remedy = f"Name the {OFFER_NAME} that `minga reduce` wrote, or that the portal gave"
        raise UnreadableError("this is not an offer of demand response", remedy).in_file(file)
    refuse_newer(file, data, FORMAT)
    try:
        return Offer.model_validate(data)
    except ValidationError as error:
        raise ScenarioError(_faults(error, data, str(file))) from None


def _faults(error: ValidationError, data: object, file: str) -> list[Fault]:
    faults = []
    for each in error.errors():
        fault = explain(each, data, shape_of(Offer))
        words = fault.problem, fault.remedy
        if each["type"] in ("too_short", "too_long"):
            if len(each["input"]) == HOURS:  # pydantic counts only the sound values
                continue
            words = f"there are {len(each['input'])} values", "Give one for each of the 24 hours"
        elif each["type"] == "extra_forbidden":
            words = "an offer has no such field", "Remove it"
        faults.append(Fault(fault.place, *words, file))
    return faults
