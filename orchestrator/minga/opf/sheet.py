"""A network laid out on a sheet of so many pixels, with the sizes that leave it legible."""

import cmath
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from minga.opf.labelling import FreeRoom

Path = tuple[complex, complex, complex]
"""A line's start, middle and end."""

_LONGEST_LINE = 210
_CRAMPED = 16
"""With shorter lines, a drawing is stretched into the height that is left."""
_LEAST_HEIGHT = 130
_MARGIN = 40 + 30j


class Shape(NamedTuple):
    """The most that a sheet may measure. A tall one has the network's long axis upright."""

    width: float
    height: float


WIDE, NARROW = Shape(900, 640), Shape(322, 900)


class Sheet:
    """`places` are in lengths of a line, and `spots` in pixels from the middle."""

    def __init__(
        self, places: Sequence[complex], pairs: Sequence[tuple[int, int]], shape: Shape
    ) -> None:
        if shape.height > shape.width:
            places = [place * -1j for place in places]
        reals, imags = [it.real for it in places], [it.imag for it in places]
        low, high = complex(min(reals), min(imags)), complex(max(reals), max(imags))
        extent, room = high - low + (1e-9 + 1e-9j), complex(*shape) - 2 * _MARGIN
        self.step = min(room.real / extent.real, room.imag / extent.imag, _LONGEST_LINE)
        stretch = 1.6 if self.step < _CRAMPED else 1.0
        rise = min(stretch * self.step, room.imag / extent.imag)
        self.size = complex(shape.width, max(extent.imag * rise + 2 * _MARGIN.imag, _LEAST_HEIGHT))
        centred = (place - (low + high) / 2 for place in places)
        self.spots = [complex(it.real * self.step, it.imag * rise) for it in centred]
        self.paths = list(_paths(pairs, self.spots))
        self.marker = round(min(max(0.5 * self.step, 4), 20), 1)
        self.line_width = round(min(max(self.step / 9, 2 if len(places) <= 400 else 1), 3.5), 1)
        self.has_arrows = self.step >= 34

    def free_room(self) -> FreeRoom:
        rims = [cmath.rect(self.marker / 2, turn * cmath.pi / 3) for turn in range(6)]
        dots = max(round(self.step / 12), 1)
        along = (
            middle + (end - middle) * dot / dots
            for start, middle, stop in self.paths
            for end in (start, stop)
            for dot in range(dots)
        )
        return FreeRoom(self.size, [*along, *(spot + rim for spot in self.spots for rim in rims)])


def _paths(pairs: Sequence[tuple[int, int]], spots: Sequence[complex]) -> Iterator[Path]:
    """Parallel lines bend apart."""
    totals, seen = Counter(map(frozenset, pairs)), Counter[frozenset[int]]()
    for pair in pairs:
        key, (start, end) = frozenset(pair), (spots[place] for place in pair)
        bend = 0.12j * (seen[key] - (totals[key] - 1) / 2) * (spots[max(pair)] - spots[min(pair)])
        seen[key] += 1
        yield start, (start + end) / 2 + bend, end
