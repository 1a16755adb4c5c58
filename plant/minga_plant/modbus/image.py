"""A device's holding registers: a chain of SunSpec models, read and written by point."""

import math
from collections.abc import Iterable, Mapping

from minga_model.bounds import clip
from minga_model.sunspec.layouts import END, LAYOUTS, MARKER
from minga_model.sunspec.points import LARGEST_FACTOR, Point

Key = tuple[int, str]
"""A model's id and a point's name. In a repeating group the name ends in its number."""

CURVES = 2
"""Of model 711: the one in force, and one to write."""

_WORDS = {"F": 0xFFFF, "8": 0x8000, "0": 0}
_BLANKS = {
    # A letter for each register after a model's length: how its type says "not implemented".
    1: "0000000000000000000000000000000000000000000000000000000000000000F8",
    103: "FFFF8FFFFFF888F8888888008F8F88888888FFFFFFFFFFFFFF",
    120: "FF8F888888F888888F8F8F8F88",
    123: "FFFFFFFF8FFFF888FFFFF888",
    124: "FFFFFFFFFF88FFFF88888888",
    203: (
        "88888888888888888888888888888888888800000000000000008000000000000000080000000000"
        "00000000000000000000008FF"
    ),
    701: (
        "FFFFFFFF88888FFFFFFFFFFFFFFFFFFFF88888888888FFFFFFFFFFFFFFFFFF88888FFFFFFFFFFFFF"
        "FFFFF88888FFFFFFFFFFFFFFFFFFFFF888888888800000000000000000000000000000000"
    ),
    702: "FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF8888888",
    704: "FFFFFFFFFFFFFFFFFFFFFF808088FFFFFFFF808088FFFFFFFFF888888FFFFFFFF",
    711: "FFFFFFFFF888FFFFFFFF8FFFFFFFFF8F",
    713: "FFFFF88",
    715: "FFFFFFF",
}
_MORE_POINTS = {
    103: {"Evt1": Point(40, "bitfield32"), "Evt2": Point(42, "bitfield32")},
    203: {"Evt": Point(105, "bitfield32")},
    701: {"DERMode": Point(8, "bitfield32")},
    702: {"CtrlModes": Point(23, "bitfield32")},
}


def factor_for(largest: float) -> int:
    """The finest scale factor with which a number fits in a signed register."""
    needed = math.ceil(math.log10(largest / 32767)) if largest > 0 else 0
    return int(clip(needed, -2, LARGEST_FACTOR))


def _points(model: int) -> dict[str, Point]:
    points = dict(_MORE_POINTS.get(model, {}))
    if layout := LAYOUTS.get(model):
        points |= layout.points
        for number in range(1, CURVES + 1):
            points |= {f"{name}{number}": it for name, it in layout.in_group(number).items()}
    return points


class Image:
    """Every point starts as not implemented. One of a model that it lacks is ignored."""

    def __init__(self, models: Iterable[int]) -> None:
        self.words = list(MARKER)
        self.points: dict[Key, Point] = {}  # with offsets from the marker
        for model in models:
            start, blank = len(self.words), _BLANKS[model]
            self.words += [model, len(blank), *(_WORDS[letter] for letter in blank)]
            for name, point in _points(model).items():
                self.points[model, name] = point._replace(offset=start + point.offset)
        self.words += [END, 0]

    def get(self, model: int, name: str) -> float | None:
        if (point := self.points.get((model, name))) is None:
            return None
        value = point.decode(self.words[point.offset : point.offset + point.width])
        return None if value is None else value * self._scale(model, point)

    def put(self, model: int, values: Mapping[str, float | str | None]) -> None:
        """In order, so a scale factor goes before its values."""
        for name, value in values.items():
            if (point := self.points.get((model, name))) is None:
                continue
            if isinstance(value, str):
                words = point.encode_text(value)
            elif value is None:
                words = point.encode(None)
            else:
                count = value / self._scale(model, point)
                words = point.encode(int(count) % 2**32 if point.type == "acc32" else count)
            self.words[point.offset : point.offset + point.width] = words

    def _scale(self, model: int, point: Point) -> float:
        return 10.0 ** (self.get(model, point.factor) or 0) if point.factor else 1.0
