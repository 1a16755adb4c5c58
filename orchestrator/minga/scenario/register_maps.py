"""Reads the register map that a connection names, so that no process needs its file."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from minga.faults import Fault, Place, ScenarioError, UnreadableError, listing, nearest, quote
from minga.scenario.document import line_of, read_document
from minga_agent.equipment.maps.model import FORMAT, bundled_names


class MapDocument(NamedTuple):
    """`file` is as the user wrote it, or None for a map that stands in the connection itself."""

    fields: Mapping[str, Any]
    file: str | None = None
    faults: tuple[Fault, ...] = ()

    def placed(self, faults: Iterable[Fault], place: Place) -> Iterator[Fault]:
        """Faults within the map, as faults of the connection's field at `place`."""
        for fault in (*self.faults, *faults):
            if self.file is None:
                yield Fault((*place, *fault.place), fault.problem, fault.remedy)
                continue
            source = f"{self.file}:{fault.line or line_of(self.fields, fault.place)}"
            problem = ": ".join(filter(None, (source, fault.path, fault.problem)))
            yield Fault(place, problem, fault.remedy, is_shared=True)


def open_map(given: object, folder: Path) -> MapDocument | None:
    """None for a bundled map. Raises `UnreadableError`."""
    if isinstance(given, Mapping):
        document = MapDocument(given)
    elif not isinstance(given, str) or not given:
        raise UnreadableError("this names no register map", map_remedy(""))
    elif given in bundled_names():
        return None
    else:
        document = _read(str(given), folder)
    if str(version := document.fields.get("format", FORMAT)) != str(FORMAT):
        raise UnreadableError(
            f"this map has format {version!s:.20}, but this release reads format {FORMAT}",
            "Upgrade Minga",
        )
    return document


def map_remedy(given: str) -> str:
    if meant := nearest(given, bundled_names()):
        return f"Did you mean {quote(meant)}?"
    return f"Give the path of a YAML file, or one of {listing(bundled_names())}"


def _read(given: str, folder: Path) -> MapDocument:
    if given.lower() == "sunspec":
        raise UnreadableError("a SunSpec device needs no map", "Remove map")
    if "." not in given and "/" not in given:
        raise UnreadableError(f"there is no bundled map {quote(given)}", map_remedy(given))
    try:
        fields, faults = read_document(folder / given)
    except ScenarioError as error:
        (fault,) = error.faults
        source = given if fault.line is None else f"{given}:{fault.line}"
        raise UnreadableError(f"{source}: {fault.problem}", fault.remedy) from None
    if not isinstance(fields, Mapping):
        raise UnreadableError(
            f"{given} is not a register map", "Give it the fields format, name, kind and read"
        )
    return MapDocument(fields, given, tuple(faults))
