"""A device's frequency relays.

Thresholds are in Hz. One that is absent is a fixed multiple of the nominal frequency.
"""

from collections.abc import Iterator
from typing import ClassVar

from minga_broker.schema import Duration, Fraction, Model, Positive


class Thresholds(Model):
    """Frequencies on both sides of the nominal one."""

    multiples: ClassVar[dict[str, float]]
    """The default of each field, as a multiple of nominal, in rising order."""

    def hertz(self, nominal: float) -> list[float]:
        """Every threshold, in the order of `multiples`."""
        return [getattr(self, name) or times * nominal for name, times in self.multiples.items()]

    def misfits(self, nominal: float) -> Iterator[tuple[str, str]]:
        """Each given field that is out of order at this nominal frequency, and what is wrong."""
        levels = list(zip(self.multiples, self.hertz(nominal), strict=True))
        levels.insert(len(levels) // 2, ("the nominal frequency", nominal))
        for index, (name, hertz) in enumerate(levels):
            if name not in self.multiples or getattr(self, name) is None:
                continue
            wrong = [("above", *level) for level in levels[:index] if hertz <= level[1]]
            wrong += [("below", *level) for level in levels[index + 1 :] if hertz >= level[1]]
            if wrong:
                side, other, its = min(wrong, key=lambda each: each[1] in self.multiples)
                yield name, f"{name} ({hertz:g} Hz) is not {side} {other} ({its:g} Hz)"


class MachineTripping(Thresholds):
    """A machine's under- and over-frequency relays."""

    multiples = {"below": 0.95, "above": 1.05}  # noqa: RUF012

    below: Positive | None = None
    """Hz under which it trips. 95 % of nominal if absent."""
    below_delay: Duration = 1.0
    """How long the frequency must stay under that."""
    above: Positive | None = None
    """Hz over which it trips. 105 % of nominal if absent."""
    above_delay: Duration = 1.0
    """How long the frequency must stay over that."""


class PvTripping(Thresholds):
    """PVD1's frequency tripping: many small inverters, which drop out one by one."""

    multiples = {"all_below": 0.95, "below": 0.97, "above": 1.02, "all_above": 1.04}  # noqa: RUF012

    all_below: Positive | None = None
    """Ft0: Hz under which all have tripped. 95 % of nominal if absent."""
    below: Positive | None = None
    """Ft1: Hz under which they start to trip. 97 % of nominal if absent."""
    above: Positive | None = None
    """Ft2: Hz over which they start to trip. 102 % of nominal if absent."""
    all_above: Positive | None = None
    """Ft3: Hz over which all have tripped. 104 % of nominal if absent."""
    recovery: Fraction = 0.0
    """Frflag: the part of what tripped that comes back as the frequency does."""
