"""Where names fit on a drawing without hiding each other, a bus or a line. Lengths are pixels."""

import cmath
import math
from collections.abc import Iterable

import numpy as np

LETTER, LINE = 7.1, 13.0
"""The mean width and the height of a letter."""

_SIDES = {
    **{"top center": 1j, "middle right": 1, "middle left": -1, "bottom center": -1j},
    **{"top right": 1 + 1j, "top left": -1 + 1j, "bottom right": 1 - 1j, "bottom left": -1 - 1j},
}
_ARMS = [cmath.rect(arm, turn * math.pi / 6) for arm in (30, 50, 75, 105) for turn in range(12)]


class FreeRoom:
    """A sheet whose middle is 0, and what is on it so far. A box is a middle and a half size."""

    def __init__(self, size: complex, ink: Iterable[complex]) -> None:
        self._half = size / 2
        self._ink = np.array(list(ink), complex)
        self._boxes: list[tuple[complex, complex]] = []

    def beside(self, spot: complex, radius: float, text: str, insist: bool = False) -> str | None:
        """Take a free side of a marker for its name, as plotly calls it.

        With none free it is None, or if one should `insist`, the side that hides least.
        """
        half = _half_size(text)
        reach = half + (1.25 * radius + 1) * (1 + 1j)  # as plotly sets it
        middles = {
            name: spot + complex(side.real * reach.real, side.imag * reach.imag)
            for name, side in _SIDES.items()
        }
        best = min(middles, key=lambda name: self._hidden(middles[name], half))
        if self._hidden(middles[best], half) and not insist:
            return None
        self._boxes.append((middles[best], half))
        return best

    def near(self, spot: complex, text: str) -> complex:
        """Take the place for a note that hides least, and give the way to it from the spot."""
        half = _half_size(text) + (4 + 4j)
        ways = [arm + half.real * arm.real / abs(arm) for arm in _ARMS]
        way = min(ways, key=lambda each: self._hidden(spot + each, half))
        self._boxes.append((spot + way, half))
        self._ink = np.append(self._ink, spot + way * np.linspace(0, 1, 12))
        return way

    def _hidden(self, middle: complex, half: complex) -> int:
        """How much a box would hide. Other text, or leaving the sheet, counts for much."""
        apart = self._ink - middle
        ink = int(((abs(apart.real) < half.real) & (abs(apart.imag) < half.imag)).sum())
        texts = sum(_is_within(middle - other, half + size) for other, size in self._boxes)
        return ink + 1000 * (texts + (not _is_within(middle, self._half - half)))


def _half_size(text: str) -> complex:
    return complex(LETTER * len(text), LINE) / 2


def _is_within(spot: complex, half: complex) -> bool:
    return abs(spot.real) < half.real and abs(spot.imag) < half.imag
