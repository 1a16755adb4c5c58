"""The YAML of a request or of a portal's programme, with the file and line of each fault."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from minga.faults import ScenarioError, UnreadableError
from minga.scenario.document import placed, read_document
from minga.scenario.prepare import Preparation
from minga.scenario.shape import shape_of

_M = TypeVar("_M", bound=BaseModel)


@contextmanager
def document_in(file: Path) -> Iterator[Mapping[str, Any]]:
    """A fault that is raised while it is open gets this file and its line, unless it has a file."""
    if file.suffix.lower() in (".csv", ".xlsx"):
        remedy = "Name it in a YAML file, as customer_table"
        raise UnreadableError("this is a table", remedy).in_file(file)
    document, faults = read_document(file)
    if not isinstance(document, Mapping):
        remedy = "Write each field as `name: value`"
        raise UnreadableError("this is not a mapping", remedy).in_file(file)
    if faults:
        raise placed(faults, file, document)
    try:
        yield document
    except ScenarioError as error:
        own = placed((fault for fault in error.faults if not fault.file), file, document).faults
        raise ScenarioError([*own, *(fault for fault in error.faults if fault.file)]) from None


def validated(document: Mapping[str, Any], model: type[_M], preparation: Preparation) -> _M:
    """Raises every fault that the preparation has found so far."""
    prepared = preparation.prepare(document, shape_of(model))
    result = preparation.validate(prepared, model)
    if result is None or preparation.faults:
        raise ScenarioError(preparation.faults)
    return result
