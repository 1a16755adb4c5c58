"""The rows under a header and their times, which all of its columns share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from minga.faults import UnreadableError
from minga.tabular.grid import Grid
from minga.tabular.numerals import Decimal, is_number, proven_marks
from minga.tabular.picking import Picker
from minga.tabular.rows import (
    refuse_empty_rows,
    refuse_shifted_rows,
    refuse_subtotals,
    rows_under,
    without_footer,
)
from minga.tabular.settings import FileSettings, is_unit
from minga.tabular.sheet import Column, Row
from minga.tabular.times.columns import find_time_columns
from minga.tabular.times.time_column import TimeColumn
from minga.tabular.times.timeline import Timeline, read_timeline

_OF_ROWS = {"first_row", "last_row", "empty_rows", "time", "date_order", "timezone", "stamps"}
_OF_ROWS |= {"step", "year", "layout", "readings"}
_FURTHER_HEADERS = 5


@dataclass(eq=False)
class Body:
    numbers: Sequence[int]  # of each row, as a spreadsheet counts
    cells: Callable[[int], list[str]]  # of a column, by its index
    width: int
    times: list[TimeColumn]
    line: Timeline

    @property
    def timed(self) -> set[int]:
        return {index for column in self.times for index in column.indices}

    @cached_property
    def marks(self) -> dict[Decimal, str]:
        """Times and the first column are left out, since 0.15 there says nothing of numbers."""
        skipped = self.timed or {0}
        others = (self.cells(n) for n in range(self.width) if n not in skipped)
        return proven_marks(cell for cells in others for cell in dict.fromkeys(cells))


class Bodies:
    """Reads each time column once, and once for all the meters in it that have the same times."""

    def __init__(self, zone: str | None) -> None:
        self._zone, self._picker = zone, Picker()
        self._known: dict[object, Body | UnreadableError] = {}
        self._picked: dict[object, list[Body]] = {}

    def under(self, column: Column, how: FileSettings) -> Body:
        settings = how.model_dump_json(include=_OF_ROWS)
        table = column.sheet, column.header.number, column.index == 0, settings
        key = table, tuple(how.where.items())
        if key not in self._known:
            try:
                if how.where:
                    self._known[key] = self._pick(column, how, self._picked.setdefault(table, []))
                else:
                    self._known[key] = self._read(column, rows_under(column, how), how)
            except UnreadableError as error:
                self._known[key] = error
        body = self._known[key]
        if isinstance(body, UnreadableError):
            raise body
        return body

    def _pick(self, column: Column, how: FileSettings, earlier: list[Body]) -> Body:
        grid = self._picker.pick(column, how)
        is_shifted = any(map(any, grid.columns[len(column.header.cells) :]))
        twins = (body for body in earlier if _same_times(body, grid))
        twin = None if is_shifted else next(twins, None)
        if twin is None:
            cells = map(list, zip(*grid.columns, strict=True))
            twin = self._read(column, list(map(Row, grid.numbers, cells)), how)
            if len(twin.numbers) < len(grid.numbers):
                return twin
        body = Body(grid.numbers, grid.cells, twin.width, twin.times, twin.line)
        earlier.append(body)
        return body

    def _read(self, column: Column, rows: list[Row], how: FileSettings) -> Body:
        times = find_time_columns(column.header, rows, how.time)
        for _ in range(_FURTHER_HEADERS):
            if len(rows) > 1 and _is_label(rows[0], times, rows[1]):
                rows = rows[1:]
        rows = rows if how.last_row else without_footer(column, rows, times)
        refuse_shifted_rows(column, rows)
        if not times and not how.empty_rows and not how.where:
            refuse_empty_rows(column, rows)
        if times and how.readings == "cumulative":  # a reading is of an instant, not of a step
            how = how.model_copy(update={"stamps": "start"})
        try:
            line = read_timeline(times, rows, how, self._zone)
        except UnreadableError:
            refuse_subtotals(rows, times)
            raise

        def cells(index: int) -> list[str]:
            try:
                return [row.cells[index] for row in rows]
            except IndexError:
                return [row.cell(index) for row in rows]

        return Body([row.number for row in rows], cells, len(column.header.cells), times, line)


def _same_times(body: Body, grid: Grid) -> bool:
    return bool(body.times) and all(body.cells(n) == grid.cells(n) for n in body.timed)


def _is_label(row: Row, times: list[TimeColumn], below: Row) -> bool:
    """Whether a row is a further line of the header, such as one of units."""
    if any(map(is_number, row.cells)):
        return False
    if times:
        return not any(column.stamp(row) for column in times)
    return any(is_unit(cell) and not is_unit(below.cell(n)) for n, cell in enumerate(row.cells))
