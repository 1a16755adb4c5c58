"""One value in a device's registers: where it is, and how it is coded."""

import math
import re
import struct
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from minga_agent.equipment.modbus.link import MOST_REGISTERS, Table
from minga_broker.schema import Model, Number

Type = Literal["uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"]
WordOrder = Literal["high_first", "low_first"]

_CODES: dict[Type, str] = {
    **{"uint16": "H", "int16": "h", "uint32": "I", "int32": "i"},
    **{"uint64": "Q", "int64": "q", "float32": "f", "float64": "d"},
}
_HEX = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_WHOLE = rf"\s*({_HEX.pattern}|-?[0-9]{{1,20}})\s*"
_SPAN = re.compile(rf"{_WHOLE}(?:\.\.{_WHOLE})?")
_LARGEST_EXPONENT = 10


def _from_hex(value: object) -> object:
    return int(value, 16) if isinstance(value, str) and _HEX.fullmatch(value) else value


@cache
def _ends(span: str) -> tuple[int, int]:
    if match := _SPAN.fullmatch(span):
        texts = match[1], match[2] or match[1]
        first, last = (int(text, 16 if _HEX.fullmatch(text) else 10) for text in texts)
        if first <= last:
            return first, last
    raise ValueError(
        f"{span!r:.70} is no whole number or range. Write one such as 3, 0xFFFF or 1..4"
    )


def _check_span(value: object) -> str:
    _ends(str(value))
    return str(value)


Word = Annotated[StrictInt, Field(ge=0, le=0xFFFF), BeforeValidator(_from_hex)]
Span = Annotated[str, BeforeValidator(_check_span)]
"""A whole number, or a range such as `1..4` with both its ends."""


def is_among(value: float, spans: Sequence[str]) -> bool:
    return any(first <= value <= last for first, last in map(_ends, spans))


class Register(Model):
    address: Word
    """As it goes on the wire, where addresses start at 0."""
    table: Table = "holding"
    type: Type = "uint16"
    word_order: WordOrder = "high_first"

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.is_bit and self.type != "uint16":
            raise ValueError(f"a {self.table} is one bit, and has no type. Remove type")
        if self.address + self.size > 0x10000:
            raise ValueError("this value would end past the last address. Lower address")
        return self

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    @property
    def size(self) -> int:
        return struct.calcsize(f">{_CODES[self.type]}") // 2

    def decode(self, words: Sequence[int]) -> float:
        value: float = struct.unpack(f">{_CODES[self.type]}", self._bytes(words))[0]
        return value

    def unsigned(self, words: Sequence[int]) -> int:
        return int.from_bytes(self._bytes(words))

    def encode(self, value: float) -> list[int]:
        """Raises `ValueError` for a value that the type cannot hold. It never wraps round."""
        try:
            packed = struct.pack(f">{_CODES[self.type]}", value if self.is_float else round(value))
        except (struct.error, OverflowError):
            raise ValueError(f"{value:g} does not fit in the type {self.type}") from None
        return self._in_order(struct.unpack(f">{self.size}H", packed))

    def _bytes(self, words: Sequence[int]) -> bytes:
        return struct.pack(f">{self.size}H", *self._in_order(words))

    def _in_order(self, words: Sequence[int]) -> list[int]:
        return list(words if self.word_order == "high_first" else reversed(words))


class Scaled(Register):
    scale: Number = 1.0
    """What one count is worth."""

    @model_validator(mode="after")
    def _has_a_scale(self) -> Self:
        if abs(self.scale) < 1e-15:
            raise ValueError("scale is 0. Give what one count is worth, such as 0.1")
        return self


class Readable(Register):
    no_reading: tuple[Span, ...] = ()
    """Counts that mean that there is no reading."""
    optional: StrictBool = False
    """Whether some models lack it, so that a refusal only means that there is no reading."""

    @property
    def span(self) -> range:
        """The addresses that one request must cover."""
        return range(self.address, self.address + self.size)

    def count(self, words: Sequence[int]) -> float | None:
        """From the words of its `span`. Manuals give a marker signed or not, and both hold."""
        own = words[self.address - self.span.start :][: self.size]
        count = self.decode(own)
        is_marked = any(is_among(it, self.no_reading) for it in (count, self.unsigned(own)))
        return count if math.isfinite(count) and not is_marked else None


class Point(Readable, Scaled):
    """A measurement."""

    exponent: Word | None = None
    """The address of a power of ten, an int16, that also multiplies it."""

    @model_validator(mode="after")
    def _in_one_request(self) -> Self:
        if len(self.span) > MOST_REGISTERS:
            raise ValueError(
                "exponent is too far from address to be read in one request with it. Give one "
                f"within {MOST_REGISTERS} registers, or a fixed scale"
            )
        return self

    @property
    def span(self) -> range:
        factor = self.address if self.exponent is None else self.exponent
        return range(min(self.address, factor), max(self.address + self.size, factor + 1))

    def value(self, words: Sequence[int]) -> float | None:
        count, exponent = self.count(words), 0
        if self.exponent is not None:
            exponent = (words[self.exponent - self.span.start] ^ 0x8000) - 0x8000
        if count is None or abs(exponent) > _LARGEST_EXPONENT:
            return None
        return count * self.scale * 10.0**exponent
