"""Every fault in one pass: set aside what is wrong by itself, then cross-check the rest."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from minga.faults import Fault, Place
from minga.scenario.checks import cross_check
from minga.scenario.sections import Draft
from minga.scenario.shape import Shape, child_of, shape_of
from minga.scenario.wording import explain, locate

_ROUNDS = 12
"""Each round sets aside one more level, and no field lies deeper than this."""


class PartialValidation:
    """Validates data again and again, each time without the places that failed."""

    def __init__(self, data: Mapping[str, Any], lost: set[Place]) -> None:
        self.faults: list[Fault] = []
        self._data = data
        self._shape = shape_of(Draft)
        self._lost: dict[Place, set[str | int]] = {}  # by the place that holds them
        for place in lost:
            self._lose(place)

    def run(self) -> Draft | None:
        """The largest sound part of the data. It is all of it if there are no `faults`."""
        for attempt in range(_ROUNDS):
            data = self._remainder(self._data, ())
            try:
                draft = Draft.model_validate(data)
            except ValidationError as error:
                if not self._set_aside(error.errors(include_url=False), data, attempt == 0):
                    return None
            else:
                found = cross_check(draft, list(self._places()))
                self.faults += (replace(f, place=self._original(f.place)) for f in found)
                return draft
        return None

    def _set_aside(self, errors: list[ErrorDetails], data: object, is_first: bool) -> bool:
        """Report what is new among the errors, and say whether anything is left to try."""
        failed = []
        for error in errors:
            fault = explain(error, data, self._shape)
            fault = replace(fault, place=self._original(fault.place))
            if not self._is_echo(error, fault, is_first):
                self.faults.append(fault)
            place = self._original(locate(error, data, self._shape)[0])
            failed.append(place[:-1] if error["type"] == "missing" else self._widen(place))
        for place in filter(None, failed):
            self._lose(place)
        return all(failed)

    def _is_echo(self, error: ErrorDetails, fault: Fault, is_first: bool) -> bool:
        """Whether an error only says that something set aside is gone.

        A rule across a model's fields runs only once they are all sound. So it may be news in
        a later round, if it speaks of none of the fields that were set aside.
        """
        gone = self._lost.get(fault.place, set())
        if error["type"] == "value_error":
            words = set(re.findall(r"\w+", f"{fault.problem} {fault.remedy}"))
            return bool(gone & words) or not (is_first or fault.place in self._lost)
        if error["type"] == "too_short":
            # Pydantic counts only the items that were sound.
            return bool(gone) or len(error["input"]) >= error["ctx"]["min_length"]
        return not is_first or fault.place[-1] in self._lost.get(fault.place[:-1], ())

    def _widen(self, place: Place) -> Place:
        """A list or a mapping of plain values goes whole: a part would mean something else."""
        shape, data = self._shape, self._data
        for depth, step in enumerate(place):
            if _is_plain(shape.item if isinstance(step, int) else shape.entry):
                return place[:depth]
            shape, data = shape.within(data, step), child_of(data, step)
        return place

    def _lose(self, place: Place) -> None:
        for depth in range(len(place)):
            self._lost.setdefault(place[:depth], set())
        self._lost[place[:-1]].add(place[-1])

    def _places(self) -> Iterator[Place]:
        return ((*holder, step) for holder, steps in self._lost.items() for step in steps)

    def _remainder(self, value: Any, place: Place) -> Any:
        gone = self._lost.get(place)
        if gone is not None and isinstance(value, Mapping):
            kept = (key for key in value if key not in gone)
            return {key: self._remainder(value[key], (*place, key)) for key in kept}
        if gone is not None and isinstance(value, list):
            indices = (index for index in range(len(value)) if index not in gone)
            return [self._remainder(value[index], (*place, index)) for index in indices]
        return value

    def _original(self, place: Place) -> Place:
        """A place in the remainder, as it was before items left its lists."""
        original: Place = ()
        for step in place:
            if isinstance(step, int):
                gone = self._lost.get(original, ())
                for index in sorted(index for index in gone if isinstance(index, int)):
                    step += index <= step
            original += (step,)
        return original


def _is_plain(shape: Shape | None) -> bool:
    return shape is not None and not shape.models and shape.item is None
