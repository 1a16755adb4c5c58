"""From what the user wrote to what the models take.

One walk, guided by the models' shapes, gives each unquoted scalar its type, sets unknown
fields aside, and turns each `{file, column}` into its list of numbers.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from minga.scenario import limits
from minga.scenario.document import Plain
from minga.scenario.faults import Fault, Place, UnreadableError, listing, nearest, quote
from minga.scenario.profiles import ProfileFile, ProfileReader, Series
from minga.scenario.shape import ANYTHING, Shape, fields_of, shape_of
from minga.scenario.wording import DATE_REMEDY, explain

_NULL = ("", "~", "null", "Null", "NULL")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PROFILE_FILE = shape_of(ProfileFile)
_LOST = object()


class Preparation:
    """The walk, and what it found on its way."""

    def __init__(self, folder: Path) -> None:
        self.faults: list[Fault] = []
        self.lost: set[Place] = set()  # places whose value is absent because of a fault
        self.series: dict[Place, Series] = {}
        self._reader = ProfileReader(folder)

    def prepare(self, value: object, shape: Shape, place: Place = ()) -> Any:
        if shape.is_date and _REAL.fullmatch(str(value)):
            # Pydantic would take 20250301 for seconds since 1970.
            self.faults.append(Fault(place, f"{value} is a number, not a date", DATE_REMEDY))
            return _LOST
        if isinstance(value, Plain) or (isinstance(value, str) and shape.is_whole_number):
            return _typed(str(value), shape)
        if isinstance(value, Mapping):
            if shape.is_profile:
                return self._profile(value, place)
            return self._mapping(value, shape, place)
        if isinstance(value, list | tuple) and shape.item:
            return [self.prepare(item, shape.item, (*place, i)) for i, item in enumerate(value)]
        return value

    def _mapping(self, value: Mapping[Any, Any], shape: Shape, place: Place) -> dict[Any, Any]:
        model = shape.model_for(value)
        if model is None and shape.entry is None:
            return {key: str(v) if isinstance(v, Plain) else v for key, v in value.items()}
        prepared = {}
        for key, inner in value.items():
            expected = fields_of(model).get(key) if model else shape.entry
            if model and expected is None:
                self._unknown_field(str(key), value, model, place)
                continue
            result = self.prepare(inner, expected or ANYTHING, (*place, key))
            if result is _LOST:
                self.lost.add((*place, key))
            else:
                prepared[key] = result
        return prepared

    def _unknown_field(
        self, key: str, given: Mapping[Any, Any], model: type[BaseModel], place: Place
    ) -> None:
        fields = fields_of(model)
        meant = nearest(key.partition(":")[0], (name for name in fields if name not in given))
        if meant:
            self.lost.add((*place, meant))
        if key.isdecimal() and given.get(key) == "":
            remedy = "If it is the end of a number, write the decimals after a point, not a comma"
        elif ":" in key:
            remedy = "Put a space after the colon"
        elif meant:
            remedy = f"Did you mean {quote(meant)}?"
        else:
            remedy = f"Check its indentation, or remove it. The fields here are {listing(fields)}"
        self.faults.append(Fault((*place, key), f"there is no field {quote(key)} here", remedy))

    def _profile(self, value: Mapping[Any, Any], place: Place) -> object:
        before = len(self.faults)
        settings = self._mapping(value, _PROFILE_FILE, place)
        try:
            source = ProfileFile.model_validate(settings)
            if len(self.faults) > before:
                return _LOST
            self.series[place] = self._reader.read(source)
        except ValidationError as error:
            faults = (explain(each, settings, _PROFILE_FILE, place) for each in error.errors())
            self.faults += (fault for fault in faults if fault.place not in self.lost)
            return _LOST
        except UnreadableError as error:
            self.faults.append(Fault(place, error.problem, error.remedy))
            return _LOST
        if self._reader.is_over_limit:
            raise UnreadableError(
                f"the profiles read from files pass the limit of {limits.VALUES:,} values",
                "Split the study into shorter ones",
            )
        return self.series[place].values


def _typed(text: str, shape: Shape) -> object:
    """An unquoted scalar's value: whichever of text, number or truth is expected there."""
    if text in _NULL:
        if shape.is_optional:
            return None
        if shape.is_text:
            return text or None
        return {} if shape.models or shape.entry else [] if _is_list(shape) else None
    if shape.is_text or shape.is_date:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        number = float(text)
        return int(number) if shape.is_whole_number and number.is_integer() else number
    return _BOOLEANS.get(text.lower(), text) if bool in shape.kinds else text


def _is_list(shape: Shape) -> bool:
    return shape.item is not None and not shape.is_profile
