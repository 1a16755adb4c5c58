"""One SunSpec model on a device: its points are read with their scale factors, and written back."""

import asyncio
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from minga_agent.equipment.modbus.link import MOST_REGISTERS, READ_BACK_PAUSES, Link
from minga_agent.equipment.port import NotAccepted, Unsupported
from minga_model.sunspec.layouts import LAYOUTS
from minga_model.sunspec.points import Point

Raw = Mapping[str, int]
"""Points as they stand in registers, without their scale factors, in the order of writing."""


class MapChanged(Unsupported):
    """A model is no longer where it was found, as after an update of the firmware."""


@dataclass(frozen=True, slots=True)
class Model:
    link: Link
    id: int
    address: int
    length: int

    def point(self, name: str) -> Point:
        """A point by its name, which in a repeating group is written as `DbOf[2]`."""
        plain, _, number = name.removesuffix("]").partition("[")
        layout = LAYOUTS[self.id]
        return layout.in_group(int(number))[plain] if number else layout.points[plain]

    async def read(self, names: Iterable[str] | None = None) -> "Block":
        """Read points and their factors in one request, since a factor can move with its value.

        The request starts at the model's id, which proves that the model is still there.
        Only a curve can lie too far from the id for one request.
        """
        points = [self.point(name) for name in names or LAYOUTS[self.id].points]
        points += [self.point(point.factor) for point in points if point.factor]
        end = min(max(point.offset + point.width for point in points), 2 + self.length)
        words: list[int] = []
        while len(words) < end:
            count = min(end - len(words), MOST_REGISTERS)
            words += await self.link.read(self.address + len(words), count)
        if words[:2] != [self.id, self.length]:
            raise MapChanged(f"{self.link} no longer has model {self.id} at {self.address}")
        return Block(self, words)

    async def write(self, raw: Raw) -> None:
        """Write points in their order, with neighbours in one request, and touch no other."""
        runs: list[tuple[int, list[int]]] = []
        for name, value in raw.items():
            point = self.point(name)
            if runs and runs[-1][0] + len(runs[-1][1]) == point.offset:
                runs[-1][1].extend(point.encode(value))
            else:
                runs.append((point.offset, point.encode(value)))
        for offset, words in runs:
            await self.link.write_either_way(self.address + offset, words)

    async def confirm(
        self, wanted: Callable[["Block"], Raw], names: Iterable[str] | None
    ) -> "Block":
        """Read until the device shows what is wanted, at the scale factors that it has by then."""
        for pause in READ_BACK_PAUSES:
            await asyncio.sleep(pause)
            block = await self.read(names)
            if not (wrong := block.differing(wanted(block))):
                return block
        name, value = next(iter(wrong.items()))
        shown = block.raw(name)
        raise NotAccepted(
            f"{self.link} shows {'nothing' if shown is None else shown} in {name} of model "
            f"{self.id}, where {value} was written. Check that it allows control over Modbus, "
            "and that no other controller writes to it"
        )

    async def set(self, raw: Raw) -> None:
        """Write points and read them back."""
        await self.write(raw)
        await self.confirm(lambda _: raw, raw)


@dataclass(frozen=True, slots=True)
class Block:
    """A model's registers at one moment. A point beyond a short model is not implemented."""

    model: Model
    words: list[int]

    def __getitem__(self, name: str) -> float | None:
        """A point's value in its own unit, or None if it or its factor is not implemented."""
        value, factor = self.raw(name), self._factor(name)
        if value is None or factor is None:
            return None
        return float(value * 10**factor if factor >= 0 else value / 10**-factor)

    def has(self, *names: str) -> bool:
        return all(self[name] is not None for name in names)

    def raw(self, name: str) -> float | None:
        point = self.model.point(name)
        words = self.words[point.offset : point.offset + point.width]
        return point.decode(words) if len(words) == point.width else None

    def text(self, name: str) -> str:
        point = self.model.point(name)
        return point.decode_text(self.words[point.offset : point.offset + point.width])

    def scaled(self, name: str, value: float, whole: Callable[[float], int] = math.trunc) -> int:
        """What to write so that a point means a value. Rounding toward 0 keeps it within bounds."""
        factor = self._factor(name)
        where = f"{name} of model {self.model.id} on {self.model.link}"
        if factor is None:
            raise Unsupported(f"{where} has no scale factor, so it cannot be written")
        steps = whole(round(value / 10.0**factor, 6))  # which forgives a float's last digit
        try:
            self.model.point(name).encode(steps)
        except ValueError:
            raise Unsupported(f"{where} cannot hold {value:g}") from None
        return steps

    def differing(self, raw: Raw) -> dict[str, int]:
        return {name: value for name, value in raw.items() if self.raw(name) != value}

    def _factor(self, name: str) -> int | None:
        named = self.model.point(name).factor
        factor = 0 if named is None else self.raw(named)
        return None if factor is None else int(factor)
