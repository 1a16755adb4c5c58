"""A SunSpec point, and how its value is laid in 16-bit registers, with the high word first."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_TYPES = {
    # The type's format for struct, and the bits that mean "not implemented".
    "int16": (">h", 0x8000),
    "sunssf": (">h", 0x8000),
    "uint16": (">H", 0xFFFF),
    "enum16": (">H", 0xFFFF),
    "bitfield16": (">H", 0xFFFF),
    "int32": (">i", 0x8000_0000),
    "uint32": (">I", 0xFFFF_FFFF),
    "bitfield32": (">I", 0xFFFF_FFFF),
    "acc32": (">I", 0),
    "float32": (">f", 0x7FC0_0000),
}
LARGEST_FACTOR = 10
"""A scale factor is a power of ten from −10 to 10."""


def _bytes(words: Sequence[int]) -> bytes:
    return struct.pack(f">{len(words)}H", *words)


def _words(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))


class Point(NamedTuple):
    offset: int
    """From the model's id, which is at 0, or from the start of a repeating group."""
    type: str
    factor: str | None = None
    """The name of the point that holds its scale factor."""
    size: int = 0
    """The registers of a string."""

    @property
    def width(self) -> int:
        return self.size or struct.calcsize(_TYPES[self.type][0]) // 2

    def decode(self, words: Sequence[int]) -> float | None:
        """The unscaled number in the point's own registers, or None if it is not implemented."""
        form, missing = _TYPES[self.type]
        data = _bytes(words)
        value: float = struct.unpack(form, data)[0]
        if int.from_bytes(data) == missing or not math.isfinite(value):
            return None
        return None if self.type == "sunssf" and abs(value) > LARGEST_FACTOR else value

    def encode(self, value: float | None) -> list[int]:
        """The registers of an unscaled number. One that does not fit is a ValueError."""
        form, missing = _TYPES[self.type]
        absent = missing.to_bytes(2 * self.width)
        if value is None:
            return _words(absent)
        try:
            data = struct.pack(form, value if self.type == "float32" else round(value))
        except (struct.error, OverflowError):
            data = None
        if data is None or (data == absent and self.type != "acc32"):
            raise ValueError(f"{value:g} does not fit in {self.type}")
        return _words(data)

    def decode_text(self, words: Sequence[int]) -> str:
        """A string, with a question mark for anything that could steer a terminal."""
        text = _bytes(words).partition(b"\0")[0].decode(errors="replace")
        return "".join(letter if letter.isprintable() else "?" for letter in text).strip()

    def encode_text(self, text: str) -> list[int]:
        whole_letters = text.encode()[: 2 * self.size].decode(errors="ignore")
        return _words(whole_letters.encode().ljust(2 * self.size, b"\0"))


@dataclass(frozen=True, slots=True)
class Layout:
    length: int
    """The model's L without its repeating groups. The id and L themselves do not count."""
    points: Mapping[str, Point]
    group_length: int = 0
    group: Mapping[str, Point] = field(default_factory=dict)

    def in_group(self, number: int) -> dict[str, Point]:
        """The points of a repeating group, numbered from 1, with offsets from the model's id."""
        start = 2 + self.length + (number - 1) * self.group_length
        return {name: p._replace(offset=start + p.offset) for name, p in self.group.items()}
