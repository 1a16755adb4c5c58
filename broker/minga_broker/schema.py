"""The field types that every component's part of a scenario is built from."""

import re
import unicodedata
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
)

LARGEST = 1e15
"""No quantity in a scenario is larger, so that products of a few of them stay finite."""

PowerUnit = Literal["W", "kW", "MW"]
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6}

_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DURATION = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(ms|s|min|h|d)\s*", re.I)


class Model(BaseModel):
    """A part of a scenario: immutable, finite, and with no unknown fields."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def parse_duration(text: object) -> float:
    """Turn `15min` into 900 seconds. A bare number is refused, since its unit is a guess."""
    match = _DURATION.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise ValueError(
            f"{text!r} is not a duration. Write a number and a unit (ms, s, min, h or d), "
            "such as 10ms or 15min"
        )
    return float(match[1]) * _SECONDS[match[2].lower()]


def format_duration(seconds: float) -> str:
    """The inverse of `parse_duration`, in the largest unit that loses nothing."""
    for unit in ("h", "min", "s", "ms"):
        count = round(seconds / _SECONDS[unit])
        if count and count * _SECONDS[unit] == seconds:
            return f"{count}{unit}"
    return f"{seconds!r}s" if seconds else "0s"


def _check_name(name: str) -> str:
    if not name or name != name.strip() or len(name) > 64:
        raise ValueError("a name has 1 to 64 characters and no space at either end. Rename it")
    if name.startswith("@"):
        raise ValueError("names that start with @ are kept for Minga's own processes. Rename it")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise ValueError("a name cannot hold control characters. Rename it")
    return unicodedata.normalize("NFC", name)


def _check_device_name(name: str) -> str:
    if "." in name:
        raise ValueError(
            "a device's name cannot hold a dot, which parts it from its owner's. Rename it"
        )
    return name


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Write a number")
    return value


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), BeforeValidator(_refuse_boolean)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_refuse_boolean)]
Positive = Annotated[float, Field(gt=0, le=LARGEST), BeforeValidator(_refuse_boolean)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_refuse_boolean)]

_Seconds = (
    BeforeValidator(parse_duration, json_schema_input_type=str),
    PlainSerializer(format_duration, return_type=str),
)
Duration = Annotated[float, Field(ge=0, le=LARGEST), _Seconds[0], _Seconds[1]]
"""Written with a unit, held in seconds."""
PositiveDuration = Annotated[float, Field(gt=0, le=LARGEST), _Seconds[0], _Seconds[1]]

Name = Annotated[str, AfterValidator(_check_name)]
DeviceName = Annotated[Name, AfterValidator(_check_device_name)]
