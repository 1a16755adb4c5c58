"""A table held by column, which takes far less memory than rows where cells repeat."""

import gc
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, zip_longest

from minga.faults import UnreadableError
from minga.tabular import limits

_BATCH = 500
_REMEMBERED = 600_000  # a year of minutes


@contextmanager
def without_collecting() -> Iterator[None]:
    """Rows hold no cycles, and searching millions of them for one takes longer than reading."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Trimmed(dict[str, str]):
    """Gives equal cells one string."""

    def __missing__(self, cell: str) -> str:
        if len(self) > _REMEMBERED:
            self.clear()
        trimmed = self[cell] = cell.strip()
        return trimmed


@dataclass(frozen=True, slots=True)
class Grid:
    """The number of each row, and the cells of each column."""

    numbers: Sequence[int]
    columns: list[list[str]]

    def cells(self, index: int) -> list[str]:
        return self.columns[index] if index < len(self.columns) else [""] * len(self.numbers)

    def take(self, positions: Sequence[int]) -> "Grid":
        """The positions rise. Meters that take turns, or come in blocks, are cut out as slices."""
        stride = positions[1] - positions[0] if len(positions) > 1 else 1
        if array("i", range(positions[0], positions[-1] + 1, stride)) == positions:
            part = slice(positions[0], positions[-1] + 1, stride)
            return Grid(self.numbers[part], [column[part] for column in self.columns])
        columns = [[column[n] for n in positions] for column in self.columns]
        return Grid(array("i", [self.numbers[n] for n in positions]), columns)


def grid_of(rows: Iterable[list[str]], trim: bool) -> Grid:
    """From every row of a sheet, without ever holding them all."""
    columns: list[list[str]] = []
    known: list[Trimmed] = []
    count, rest = 0, iter(rows)
    while batch := list(islice(rest, _BATCH)):
        width = max(len(columns), *map(len, batch))
        if width * (count + len(batch)) > limits.PICKED_CELLS:
            raise UnreadableError(
                f"the file passes the limit of {limits.PICKED_CELLS:,} cells",
                "Keep only the period and the columns that the study needs",
            )
        for _ in range(width - len(columns)):
            columns.append([""] * count)
            known.append(Trimmed())
        parts = zip_longest(*batch, fillvalue="")
        for column, trimmed in zip(columns, known, strict=True):
            part = next(parts, ("",) * len(batch))
            column += map(trimmed.__getitem__, part) if trim else part
        count += len(batch)
    return Grid(range(1, count + 1), columns)
