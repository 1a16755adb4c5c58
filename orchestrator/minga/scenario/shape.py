"""What the models expect at each place of a scenario, read from their annotations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from minga_broker.schema import NonNegative

_SIGNED_POWERS = ("power", "reactive")
"""Profiles that are powers although they take either sign, as prices do."""


@dataclass(slots=True)
class Shape:
    """The kinds of value that one place takes. A union takes several."""

    kinds: set[type] = field(default_factory=set)
    choices: list[object] = field(default_factory=list)
    models: list[type[BaseModel]] = field(default_factory=list)
    entry: "Shape | None" = None  # of each value, where the keys are the user's names
    item: "Shape | None" = None
    is_power: bool = False  # of a profile. Prices take either sign, and shares end at 1

    @property
    def is_profile(self) -> bool:
        return float in self.kinds and self.item is not None and float in self.item.kinds

    @property
    def is_text(self) -> bool:
        return str in self.kinds or any(isinstance(choice, str) for choice in self.choices)

    @property
    def is_whole_number(self) -> bool:
        return int in self.kinds or any(isinstance(choice, int) for choice in self.choices)

    @property
    def is_date(self) -> bool:
        return datetime in self.kinds

    @property
    def is_optional(self) -> bool:
        return type(None) in self.kinds

    def model_for(self, value: Mapping[Any, Any]) -> type[BaseModel] | None:
        """The model of a mapping. Among several, a field such as `type` picks one."""
        if len(self.models) == 1:
            return self.models[0]
        for model in self.models:
            for name, shape in fields_of(model).items():
                if len(shape.choices) == 1 and value.get(name) == shape.choices[0]:
                    return model
        return None

    def within(self, value: object, step: object) -> "Shape":
        """What is expected one key or list position further in."""
        if not isinstance(value, Mapping):
            return self.item or ANYTHING
        model = self.model_for(value)
        return (fields_of(model).get(str(step)) if model else self.entry) or ANYTHING


ANYTHING = Shape()
"""The shape of a place that no model knows."""


def child_of(data: object, step: str | int) -> Any:
    """What the data holds one key or list position further in, or None."""
    if isinstance(data, Mapping):
        return data.get(step)
    if isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
        return data[step]
    return None


@cache
def fields_of(model: type[BaseModel]) -> dict[str, Shape]:
    """A model's fields, by the names that a file uses."""
    fields = {}
    for name, info in model.model_fields.items():
        shape = fields[info.alias or name] = shape_of(info.annotation)
        shape.is_power &= info.default != 1  # what is 1 in every unit is a switch
        shape.is_power |= shape.is_profile and name in _SIGNED_POWERS
    return fields


def listed_profiles(device: BaseModel) -> Iterator[tuple[str, tuple[float, ...]]]:
    """The field and the values of each of a device's profiles that is a list."""
    for name in _profile_fields(type(device)):
        if isinstance(values := getattr(device, name), tuple):
            yield name, values


@cache
def _profile_fields(model: type[BaseModel]) -> list[str]:
    return [name for name, shape in fields_of(model).items() if shape.is_profile]


def shape_of(annotation: Any) -> Shape:
    shape = Shape()
    for option in _options(annotation):
        origin, arguments = get_origin(option), get_args(option)
        if origin is Literal:
            shape.choices += arguments
        elif origin in (tuple, list):
            shape.item = shape_of(arguments[0])
            shape.is_power = arguments[0] == NonNegative
        elif origin in (dict, Mapping):
            shape.entry = shape_of(arguments[1])
        elif isinstance(option, type) and issubclass(option, BaseModel):
            shape.models.append(option)
        else:
            shape.kinds.add(option)
    return shape


def _options(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _options(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _options(member)
    else:
        yield annotation
