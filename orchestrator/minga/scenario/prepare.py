"""From what the user wrote to what the models take.

One walk, guided by the models' shapes, gives each unquoted scalar its type, sets unknown
fields aside, and reads each `{file, column}`. Once all are known, they are fitted to one period.

What reads tables and times is imported when a value needs it, so that an agent starts quickly.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from minga.faults import Fault, Place, UnreadableError, listing, nearest, quote
from minga.scenario.document import Plain
from minga.scenario.shape import ANYTHING, Shape, fields_of, shape_of
from minga.scenario.timing.time_base import TimeBase
from minga.scenario.wording import DATE_REMEDY, explain
from minga_model.commitment import Reserve
from minga_model.connection import Connection
from minga_model.dates import Profiled

if TYPE_CHECKING:
    from minga.scenario.profiles import ProfileReader
    from minga.scenario.timing.readings import Readings
    from minga.scenario.timing.series import Series
    from minga.scenario.weather.reader import DownloadReader
    from minga.tabular.settings import FileSettings
    from minga.tabular.table import FileCache

_NULL = ("", "~", "null", "Null", "NULL")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LOST = object()
_M = TypeVar("_M", bound=BaseModel)


class _Unfitted(NamedTuple):
    """Stands for a profile until all are read."""

    readings: "Readings"


class Preparation:
    """The walk, and what it found on its way."""

    def __init__(self, folder: Path, time_base: TimeBase | None = None) -> None:
        self.time_base: TimeBase | None = (
            time_base or TimeBase()
        )  # None if faults elsewhere leave it unknown
        self.files: dict[str, FileSettings] = {}  # by `path_key`
        self.faults: list[Fault] = []
        self.lost: set[Place] = set()  # places whose value is absent because of a fault
        self.series: dict[Place, Series] = {}
        self.files_named: set[str] = set()
        self.notes: list[str] = []
        self.start: datetime | None = None  # the time base's, or else that of the files
        self._folder = folder
        self._waiting: dict[Place, tuple[dict[Any, Any], Readings]] = {}
        self._datable: set[Place] = set()  # of the devices, and of a reserve

    @cached_property
    def file_cache(self) -> "FileCache":
        from minga.tabular.table import FileCache

        return FileCache(self._folder)

    @cached_property
    def _reader(self) -> "ProfileReader":
        from minga.scenario.profiles import ProfileReader

        return ProfileReader(self.file_cache, self.time_base.zone if self.time_base else None)

    @cached_property
    def _downloads(self) -> "DownloadReader":
        from minga.scenario.weather.reader import DownloadReader

        return DownloadReader(self.file_cache, self.time_base or TimeBase())

    def prepare(self, value: object, shape: Shape, place: Place = ()) -> Any:
        prepared = self._walk(value, shape, place)
        if self._waiting:
            self._fit_profiles()
        return prepared

    def validate(self, value: Mapping[Any, Any], model: type[_M], place: Place = ()) -> _M | None:
        """A model of the loader's own, or None after its faults were noted."""
        before, shape = len(self.faults), shape_of(model)
        settings = self._mapping(value, shape, place)
        try:
            result = model.model_validate(settings)
        except ValidationError as error:
            faults = (explain(each, settings, shape, place) for each in error.errors())
            self.faults += (fault for fault in faults if fault.place not in self.lost)
            return None
        return None if len(self.faults) > before else result

    def with_cell(self, fault: Fault) -> Fault:
        """Say which cell a faulty value came from, if it came from a file."""
        series = self.series.get(fault.place[:-1])
        if series is None or not isinstance(interval := fault.place[-1], int):
            return fault
        if "0 or more" in fault.remedy and series.readings.header and series.values[interval] < 0:
            other = "set negatives: zero if it is a small draw, or missing if it marks a gap"
            fault = replace(fault, remedy=f"{fault.remedy}, or {other}")
        return replace(fault, problem=f"{series.source(interval)}: {fault.problem}")

    def _fit_profiles(self) -> None:
        from minga.scenario.fitting import Fitting

        waiting, self._waiting = self._waiting, {}
        if self.time_base:
            fitting = Fitting(self.time_base, {place: each for place, (_, each) in waiting.items()})
            self.series |= fitting.series
            self.faults += fitting.faults
            self.notes += fitting.notes
            self.start = fitting.start
        for place, (holder, _) in waiting.items():
            if place in self.series:
                holder[place[-1]] = self.series[place].values
            else:
                del holder[place[-1]]
                self.lost.add(place)
        self._give_dates({place[:-1]: holder for place, (holder, _) in waiting.items()})

    def _give_dates(self, holders: Mapping[Place, dict[Any, Any]]) -> None:
        from minga.scenario.timing.dating import give_dates, is_dated

        if self.start is None or self.time_base is None:
            return
        for place in holders.keys() & self._datable:
            found = {key: self.series.get((*place, key)) for key in holders[place]}
            if dated := {key: each for key, each in found.items() if each and is_dated(each)}:
                give_dates(holders[place], dated, self.start, self.time_base)

    def _takes_dates(self, model: type[BaseModel]) -> bool:
        """A reserve is among the public rules, whose digest only a time zone may change."""
        has_zone = bool(self.time_base and self.time_base.zone)
        return issubclass(model, Profiled) and (has_zone or model is not Reserve)

    def _walk(self, value: Any, shape: Shape, place: Place) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if hasattr(value, "tolist"):  # a numpy array or number, or a pandas Series
            return self._array(value, shape, place)
        if shape.is_date and _REAL.fullmatch(str(value)):
            # Pydantic would take 20250301 for seconds since 1970.
            self.faults.append(Fault(place, f"{value} is a number, not a date", DATE_REMEDY))
            return _LOST
        if shape.is_date and isinstance(value, str) and (moment := _moment(value)):
            return moment
        value = _respelt(value, shape) if isinstance(value, str) else value
        if isinstance(value, Plain) or (isinstance(value, str) and shape.is_whole_number):
            return _typed(str(value), shape)
        if isinstance(value, Mapping):
            if shape.is_profile:
                return self._profile(value, shape, place)
            return self._mapping(value, shape, place)
        if isinstance(value, list | tuple) and shape.item:
            return [self._walk(item, shape.item, (*place, i)) for i, item in enumerate(value)]
        return value

    def _mapping(self, value: Mapping[Any, Any], shape: Shape, place: Place) -> dict[Any, Any]:
        model = shape.model_for(value)
        if model is None and shape.entry is None:
            return {key: str(v) if isinstance(v, Plain) else v for key, v in value.items()}
        prepared: dict[Any, Any] = {}
        for key, inner in value.items():
            expected = fields_of(model).get(key) if model else shape.entry
            if model and expected is None:
                self._unknown_field(str(key), value, model, place)
                continue
            if model is Connection and key == "map":
                result = self._register_map(inner, (*place, key))
            else:
                result = self._walk(inner, expected or ANYTHING, (*place, key))
            if result is _LOST:
                self.lost.add((*place, key))
            else:
                prepared[key] = result
            if isinstance(result, _Unfitted):
                self._waiting[*place, key] = prepared, result.readings
                if model and self._takes_dates(model):
                    self._datable.add(place)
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

    def _register_map(self, value: object, place: Place) -> object:
        """A bundled map's name, or the checked data of any other."""
        if value is None or (isinstance(value, Plain) and value in _NULL):
            return None
        from minga.scenario.register_maps import open_map
        from minga_agent.equipment.maps.model import RegisterMap

        try:
            given = os.fspath(value) if isinstance(value, os.PathLike) else value
            document = open_map(given, self._folder)
        except UnreadableError as error:
            self.faults.append(Fault(place, error.problem, error.remedy))
            return _LOST
        if document is None:
            return str(value)
        inner = Preparation(self._folder)
        registers = inner.validate(document.fields, RegisterMap)
        self.faults += (faults := list(document.placed(inner.faults, place)))
        if faults or registers is None:
            return _LOST
        return registers.model_dump(mode="json", exclude_unset=True)

    def _array(self, value: Any, shape: Shape, place: Place) -> object:
        from minga.scenario.arrays import timed_readings

        try:
            readings = timed_readings(value) if shape.is_profile else None
            return _Unfitted(readings) if readings else value.tolist()
        except UnreadableError as error:
            self.faults.append(Fault(place, error.problem, error.remedy))
            return _LOST

    def _profile(self, value: Mapping[Any, Any], shape: Shape, place: Place) -> object:
        from minga.scenario.sources import ProfileFile
        from minga.tabular.settings import path_key

        key = path_key(str(value.get("file")))
        self.files_named.add(key)
        source = self.validate(value, ProfileFile, place)
        if source is None or self.time_base is None:
            return _LOST
        if source.unit and not shape.is_power:
            problem = f"unit converts powers, and {place[-1]} is none"
            self.faults.append(Fault((*place, "unit"), problem, "Convert it with scale instead"))
            return _LOST
        shared = self.files.get(key, ())
        update = {name: each for name, each in shared if name not in source.model_fields_set}
        source = source.model_copy(update=update)
        try:
            download = self._downloads.read(source, str(place[-1]), shape.is_power)
            return _Unfitted(download or self._reader.read(source, shape.is_power))
        except UnreadableError as error:
            self.faults.append(Fault(place, error.problem, error.remedy, is_shared=True))
            return _LOST


def _moment(text: str) -> datetime | None:
    from minga.tabular.times.stamps import plain_moment

    return plain_moment(text)


def _respelt(text: str, shape: Shape) -> object:
    if "kW" in shape.choices:
        return _unit(text, shape)
    is_amount = float in shape.kinds and not shape.is_text and not shape.is_power
    return _amount(text) if is_amount else text


def _unit(text: str, shape: Shape) -> str:
    """`KW` is kW. Only `mW` is left alone, since it is a unit of its own."""
    same = (each for each in map(str, shape.choices) if each.lower() == text.lower())
    return text if text.startswith("mW") else next(same, text)


def _amount(text: str) -> object:
    """`$0.25` is 0.25."""
    found = re.fullmatch(r"(-?)[$€£] ?([0-9.]+)|(-?[0-9.]+) ?[$€£]", text)
    digits = "".join(found.groups("")) if found else ""
    return float(digits) if _REAL.fullmatch(digits) else text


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
