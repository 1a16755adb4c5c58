"""Reads the files of a deployed folder: YAML that people edit, and JSON that they copy."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from minga.errors import InputError
from minga.faults import Fault, UnreadableError
from minga.scenario.document import placed, read_document
from minga.scenario.prepare import Preparation
from minga.scenario.shape import shape_of
from minga.scenario.wording import explain

FORMAT = 1
"""Of every file in a deployed folder."""

M = TypeVar("M", bound=BaseModel)
_MOST_FAULTS = 20
_UNLESS_SET = {"network": None, "has_losses": False}
"""Left out at these values, so that a grid with no network has the files of earlier releases."""


def read_yaml(
    path: Path, model: type[M], check: Callable[[M], Iterable[Fault]], preparation: Preparation
) -> M:
    """A file in the scenario's syntax. Raises `ScenarioError`, with a line for each fault."""
    document, faults = read_document(path)
    try:
        value, more = _validate(document, model, preparation)
    except UnreadableError as error:
        raise error.in_file(path) from None
    faults += more if value is None else check(value)
    if faults or value is None:
        raise placed(faults[:_MOST_FAULTS], path, document)
    return value


def _validate(
    document: object, model: type[M], preparation: Preparation
) -> tuple[M | None, list[Fault]]:
    if not isinstance(document, dict):
        raise UnreadableError("this is not a mapping of fields", "Restore it from the operator's")
    _refuse_other_format(document.get("format", FORMAT))
    fields = {key: value for key, value in document.items() if key != "format"}
    shape = shape_of(model)
    data = preparation.prepare(fields, shape)
    try:
        value = model.model_validate(data)
    except ValidationError as error:
        found = (explain(each, data, shape) for each in error.errors(include_url=False))
        news = (preparation.with_cell(f) for f in found if f.place not in preparation.lost)
        return None, [*preparation.faults, *news]
    return None if preparation.faults else value, preparation.faults


def _refuse_other_format(version: object) -> None:
    if str(version) != str(FORMAT):
        raise UnreadableError(
            f"this file has format {version!s:.20}, but this release reads format {FORMAT}",
            "Upgrade Minga",
        )


def to_json(value: BaseModel) -> str:
    fields = {"format": FORMAT} | value.model_dump(mode="json", by_alias=True)
    if fields.get("change", ...) is None:  # so that the first release can read it
        del fields["change"]
    return json.dumps(_without_unset(fields), indent=2, ensure_ascii=False) + "\n"


def _without_unset(data: object) -> object:
    if not isinstance(data, dict):
        return data
    kept = (key for key, value in data.items() if value is not _UNLESS_SET.get(key, ...))
    return {key: _without_unset(data[key]) for key in kept}


def read_json(path: Path, model: type[M], remedy: str = "Copy it again from the operator") -> M:
    """A file that `to_json` wrote."""
    try:
        fields: dict[str, Any] = dict(json.loads(path.read_bytes()))
        _refuse_other_format(fields.pop("format"))
        return model.model_validate_json(json.dumps(fields))
    except UnreadableError as error:
        raise InputError(f"{path}: {error.problem}. {error.remedy}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}.") from None
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path} is damaged, or from a newer Minga. {remedy}.") from None
