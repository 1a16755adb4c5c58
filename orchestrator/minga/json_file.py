"""Reads the JSON object of a plan, an offer or a PGLib-UC case, however an editor saved it."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from minga.faults import Fault, UnreadableError, quote
from minga.tabular.text import decode_scenario, read_bytes


def read_json(path: Path) -> dict[str, Any]:
    try:
        return _parse(decode_scenario(read_bytes(path)))
    except UnreadableError as error:
        raise error.in_file(path) from None


def refuse_newer(path: Path, content: dict[str, Any], known: int) -> None:
    """A later release's file is not judged by this one's rules."""
    if isinstance(version := content.get("format"), int) and version > known:
        problem = f"this file has format {version}, but this release of Minga reads format {known}"
        raise UnreadableError(problem, "Upgrade Minga").in_file(path)


def faults_of(error: ValidationError, remedy: str, file: str | None = None) -> list[Fault]:
    problems = ((it["loc"], it["msg"].removeprefix("Value error, ")) for it in error.errors())
    return [Fault(place, text[:1].lower() + text[1:], remedy, file) for place, text in problems]


def _parse(text: str) -> dict[str, Any]:
    remedy = "Check that it is the right file, and whole"
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise UnreadableError(f"this is not JSON ({error.msg})", remedy, error.lineno) from None
    except (RecursionError, ValueError):
        raise UnreadableError("this JSON is too deep, or a number too long", remedy) from None
    if not isinstance(content, dict):
        raise UnreadableError("this is not a JSON object", remedy)
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise UnreadableError(f"{quote(key)} is given twice", "Remove or rename one of them")
        content[key] = value
    return content
