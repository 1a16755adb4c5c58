"""From YAML text to mappings and lists that remember their lines.

The document is put together from the parser's events, and no constructor runs. So a tag can
build nothing, limits apply before the work is done, and a scalar stays as typed until the
scenario's model says whether it is a name or a number.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from minga.faults import Fault, Place, ScenarioError, UnreadableError, quote
from minga.scenario.shape import child_of
from minga.scenario.syntax import explain_syntax
from minga.tabular import limits
from minga.tabular.text import decode_scenario, read_bytes

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|timestamp)")
_DECIMAL_COMMAS = re.compile(r"\s*-?\d+(,\d+)?(,\s+-?\d+(,\d+)?)+,?\s*")


class Plain(str):
    """A scalar written without quotes."""

    __slots__ = ()


class Entries(dict[str, Any]):
    """A mapping, and the line of each key."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


class Items(list[Any]):
    """A list, and the line of each item."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: list[int] = []


def read_document(file: Path) -> tuple[object, list[Fault]]:
    """As `parse_document`, from a file. Raises `ScenarioError` if it cannot be read."""
    try:
        return parse_document(decode_scenario(read_bytes(file)))
    except UnreadableError as error:
        raise error.in_file(file) from None


def placed(faults: Iterable[Fault], file: Path, document: object) -> ScenarioError:
    """The faults of a document, each with its file and line, in the order of their lines."""
    found = (
        replace(fault, file=str(file), line=fault.line or line_of(document, fault.place))
        for fault in faults
    )
    return ScenarioError(sorted(found, key=lambda fault: fault.line or 0))


def parse_document(text: str) -> tuple[object, list[Fault]]:
    """The one document in a YAML text, and the faults that did not stop the reading."""
    reader = _Reader(text)
    try:
        return reader.document(), reader.faults
    except yaml.YAMLError as error:
        raise explain_syntax(error, text) from None


def line_of(document: object, place: Place) -> int:
    """The line of a place, or of the nearest thing around it that the file holds."""
    line = 1
    value: Any = document
    for step in place:
        inner = child_of(value, step)
        if inner is None:
            break
        line, value = value.lines[step], inner
    return line


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Reader:
    def __init__(self, text: str) -> None:
        self.faults: list[Fault] = []
        self._text = text
        self._events: Iterator[Any] = yaml.parse(text, Loader=_PARSER)
        self._anchors: dict[str, tuple[object, int]] = {}
        self._count = 0

    def document(self) -> object:
        found = None
        for event in self._events:
            if not isinstance(event, yaml.DocumentStartEvent):
                continue
            value = self._value(next(self._events), ())
            if value and found:
                raise UnreadableError(
                    "a second YAML document starts here",
                    "Keep one scenario in a file, or remove the line ---",
                    _line(event),
                )
            found = found or value
        return found

    def _value(self, event: Any, place: Place) -> object:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            problem = f"the YAML tag {quote(event.tag)} has no meaning in a scenario"
            raise UnreadableError(problem, "Remove it, or quote text that has a !", _line(event))
        before = self._count
        self._add(1, event)
        if isinstance(event, yaml.ScalarEvent):
            quoted = event.style or (event.tag or "").endswith("str")
            value: object = event.value if quoted else Plain(event.value)
        else:
            value = self._collection(event, place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _collection(self, start: Any, place: Place) -> object:
        if len(place) >= limits.DEPTH:
            problem = f"this is nested more than the limit of {limits.DEPTH} levels deep"
            raise UnreadableError(problem, "Look for brackets that never close", _line(start))
        if isinstance(start, yaml.MappingStartEvent):
            return self._entries(place)
        return self._items(start, place)

    def _alias(self, event: Any) -> object:
        if event.anchor not in self._anchors:
            raise UnreadableError(
                f"*{event.anchor} refers to nothing that is complete by this line",
                f"Mark an earlier value with &{event.anchor}",
                _line(event),
            )
        value, count = self._anchors[event.anchor]
        self._add(count, event)
        return value

    def _add(self, count: int, event: Any) -> None:
        self._count += count
        if self._count > limits.VALUES:
            raise UnreadableError(
                f"with its aliases expanded, the file passes the limit of {limits.VALUES:,} values",
                "Use fewer aliases, or split the study into shorter ones",
                _line(event),
            )

    def _items(self, start: Any, place: Place) -> Items:
        items = Items()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, (*place, len(items))))
            items.lines.append(_line(event))
        if start.flow_style:
            self._refuse_decimal_commas(start, event, place)
        return items

    def _refuse_decimal_commas(self, start: Any, end: Any, place: Place) -> None:
        """YAML reads `[0,8, 1,5]` as four numbers, which is hardly what its writer meant."""
        inside = self._text[start.end_mark.index : end.start_mark.index]
        tight = re.search(r"(?<!\d)\d+,\d+", inside)
        if tight and _DECIMAL_COMMAS.fullmatch(inside):
            problem = f"{tight[0]} may be one number or two"
            remedy = "Write decimals with a point, and put a space after each comma of a list"
            self.faults.append(Fault(place, problem, remedy, line=_line(start)))

    def _entries(self, place: Place) -> Entries:
        entries, merged = Entries(), []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._key(event, place)
            value = self._value(next(self._events), (*place, key))
            if key == "<<":
                merged += _merge_sources(value, _line(event))
            elif key in entries:
                self._report_repeat((*place, key), _line(event), entries.lines[key])
            else:
                entries[key], entries.lines[key] = value, _line(event)
        for source in merged:
            for key in (key for key in source if key not in entries):
                entries[key], entries.lines[key] = source[key], source.lines[key]
        return entries

    def _key(self, event: Any, place: Place) -> str:
        key = self._value(event, (*place, "?"))
        if not isinstance(key, str):
            raise UnreadableError(
                "a list or a mapping stands where a name should",
                "Write `name: value`, with one pair of braces around a mapping",
                _line(event),
            )
        return unicodedata.normalize("NFC", str(key))

    def _report_repeat(self, place: Place, line: int, first: int) -> None:
        problem = f"{quote(str(place[-1]))} is given twice, first on line {first}"
        self.faults.append(Fault(place, problem, "Rename or remove one of them", line=line))


def _merge_sources(value: object, line: int) -> list[Entries]:
    sources = value if isinstance(value, Items) else [value]
    mappings = [source for source in sources if isinstance(source, Entries)]
    if len(mappings) < len(sources):
        raise UnreadableError("<< merges only mappings", "Give it the *alias of a mapping", line)
    return mappings
