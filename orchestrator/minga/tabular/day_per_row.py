"""A table with a day in each row and its hours across, unfolded into a time and a value a row."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from minga.faults import UnreadableError, fold, quote
from minga.tabular.numerals import is_number, read_number
from minga.tabular.picking import pick_rows
from minga.tabular.rows import names_a_summary, refuse_shifted_rows
from minga.tabular.settings import FileSettings, zone_named
from minga.tabular.sheet import Column, Row, Sheet, cell_name
from minga.tabular.times.calendar import read_wall_times
from minga.tabular.times.clock_changes import ONE_OFFSET, day_length, offset_at
from minga.tabular.times.columns import find_time_columns
from minga.tabular.times.hours_across import HoursAcross, hours_across
from minga.tabular.times.stamps import DAY
from minga.tabular.times.time_column import TimeColumn
from minga.tabular.times.timeline import Timeline, regular_timeline, show_length, standard_time


class Reading(NamedTuple):
    time: int
    row: Row
    column: int

    @property
    def name(self) -> str:
        return cell_name(self.column, self.row.number)

    @property
    def cell(self) -> str:
        return self.row.cell(self.column)


@dataclass(frozen=True, slots=True)
class DayTable:
    sheet: Sheet
    header: Row
    hours: HoursAcross
    dates: TimeColumn

    def unfold(self, how: FileSettings, local: str | None) -> tuple[list[Reading], Timeline]:
        """`local` is the zone of dates that say nothing of theirs."""
        rows = self.days(how)
        wall = read_wall_times([self.dates], rows, how, are_days=True)
        name = how.timezone or (local if self.dates.has_year else None)
        zone = zone_named(name) if name else None
        zone = zone if self.dates.has_year or not zone else standard_time(zone)
        plain = self.hours.of_plain_day
        found = [
            each
            for row, day in zip(rows, wall.days, strict=True)
            for each in self._day(row, day, zone, plain)
        ]
        times = [each.time for each in found]
        line = regular_timeline(times, zone, True, self.hours.step, lambda n: found[n].name)
        line.has_year = self.dates.has_year
        first, last = (quote(self.header.cell(list(plain)[end])) for end in (0, -1))
        begin = line.show(min(plain.values()) - (offset_at(0, zone) if zone else 0))[11:16]
        line.notes += wall.notes
        line.notes.append(
            f"each row was read as a day, with {first} to {last} as its steps of "
            f"{show_length(self.hours.step)} from {begin}"
        )
        return found, line

    def days(self, how: FileSettings) -> list[Row]:
        """Without rows of units, notes and totals, and without a header that is repeated."""
        below = _below(self.sheet.rows, self.header, how)
        rows = [row for row in below if self.dates.stamp(row) or not self._is_aside(row)]
        refuse_shifted_rows(Column(self.sheet, self.header, self.dates.index), rows)
        if not (rows := pick_rows(self.header, rows, how.where)):
            raise UnreadableError("no row holds a day", "Check first_row, last_row and where")
        return rows

    def _is_aside(self, row: Row) -> bool:
        return names_a_summary(row) or not any(is_number(row.cell(n)) for n in self.hours.starts)

    def _day(
        self, row: Row, day: int, zone: tzinfo | None, plain: dict[int, int]
    ) -> Iterator[Reading]:
        length, step = day_length(day, zone) if zone else DAY, self.hours.step
        extra = [index for index in self.hours.starts if index not in plain]
        order = list(plain)
        if zone and length > DAY and any(row.cell(index) for index in extra):
            order = sorted(self.hours.starts, key=self.hours.starts.__getitem__)
        elif used := [index for index in extra if not _is_idle(row.cell(index))]:
            raise UnreadableError(
                f"cell {cell_name(used[0], row.number)} is filled, but that day has no 25th hour",
                "Empty the cell, or set timezone to the zone whose clocks went back then",
            )
        elif zone and length < DAY:
            order = self._short_day(row, day, zone, plain)
        if zone and length != DAY and len(order) * step == length:
            begin = day - offset_at(day, zone)
            return (Reading(begin + n * step, row, index) for n, index in enumerate(order))
        walls = ((day + self.hours.starts[index], index) for index in order)
        return (Reading(it - (offset_at(it, zone) if zone else 0), row, n) for it, n in walls)

    def _short_day(self, row: Row, day: int, zone: tzinfo, plain: dict[int, int]) -> list[int]:
        """The hour that was skipped stays empty, or the hours close up and the last one does."""
        skipped = [
            index
            for index, start in plain.items()
            if offset_at(day + start, zone) < offset_at(day + start, zone, fold=1)
        ]
        last = list(plain)[len(plain) - len(skipped) :]
        for is_unused in (_is_blank, _is_idle):
            for unused in (skipped, last):
                if all(is_unused(row.cell(index)) for index in unused):
                    return [index for index in plain if index not in unused]
        raise UnreadableError(
            f"cell {cell_name(skipped[0], row.number)} holds a value for a time that the clocks of "
            f"{zone} skipped",
            ONE_OFFSET,
        )


def _is_blank(cell: str) -> bool:
    return not is_number(cell)


def _is_idle(cell: str) -> bool:
    return not (read_number(cell, ".") or read_number(cell, ","))


def _below(rows: list[Row], header: Row, how: FileSettings) -> list[Row]:
    below = rows[max(header.number, (how.first_row or 1) - 1) : how.last_row]
    return [row for row in below if any(row.cells) and row.cells != header.cells]


def find_day_table(sheets: list[Sheet], how: FileSettings, column: str | None) -> DayTable | None:
    """None for any other table, and where one of its columns is rightly asked for."""
    is_told = how.layout == "day_per_row"
    if is_told and column:
        problem = "with layout: day_per_row every hour's column is read"
        raise UnreadableError(problem, "Remove column")
    if not is_told and (how.header or how.time == "none" or (column and how.step)):
        return None
    tables = [table for sheet in sheets if (table := _table_in(sheet, how, is_told))]
    if column:
        if tables and not any(_has_other(sheet, column, tables) for sheet in sheets):
            raise _explain_layout(tables[0], column)
        return None
    names = list(dict.fromkeys(table.sheet.name for table in tables))
    if len(names) > 1:
        problem = f"the sheets {quote(names[0])} and {quote(names[1])} each hold a day in each row"
        raise UnreadableError(problem, f"Set sheet, as in sheet: {quote(names[0])}")
    if is_told and not tables:
        raise UnreadableError(
            "no row of headers names a day's times, above rows that each have a date",
            "Head the columns 00:00, 01:00 and so on, or 1 to 24, and give each row its date, or "
            "remove layout and set column",
        )
    return tables[0] if tables else None


def _table_in(sheet: Sheet, how: FileSettings, is_told: bool) -> DayTable | None:
    for header in sheet.top:
        if header.cell(0)[:1].isdigit() and len(header.cell(0)) > 7:
            break  # the dated rows have begun
        if (hours := hours_across(header, how.stamps, is_told)) is None:
            continue
        labels = ["" if n in hours.starts else cell for n, cell in enumerate(header.cells)]
        sample = [row for row in sheet.top[header.number :] if any(row.cells)]
        labels = [
            _as_date(cell, sample[0].cell(n)) if sample and not how.time else cell
            for n, cell in enumerate(labels)
        ]
        try:
            columns = find_time_columns(Row(header.number, labels), sample, how.time)
        except UnreadableError:
            if is_told:
                raise
            continue
        stamps = [it for column in columns for row in sample if (it := column.stamp(row))]
        if len(columns) == 1 and stamps and all(it.date and not it.time for it in stamps):
            dates = columns[0] if columns[0].has_year else _anew(sheet, header, labels, how)
            return DayTable(sheet, header, hours, dates)
    return None


def _as_date(label: str, cell: str) -> str:
    """`Day` may head a spreadsheet's serial dates, or 20250513."""
    is_long = fold(label) in ("day", "dia") and (read_number(cell, ".") or 0) > 20_000
    return f"{label} date" if is_long else label


def _anew(sheet: Sheet, header: Row, labels: list[str], how: FileSettings) -> TimeColumn:
    """Dates without a year are settled by all rows, since any may be 29 February."""
    rows = _below(sheet.rows, header, how)
    return find_time_columns(Row(header.number, labels), rows, how.time)[0]


def _has_other(sheet: Sheet, column: str, tables: list[DayTable]) -> bool:
    """Whether the name is that of a column beside the hours, such as a day's total."""
    table = next((each for each in tables if each.sheet is sheet), None)
    if table is None:
        return bool(sheet.name) and sheet.find(column) is not None
    others = (cell for n, cell in enumerate(table.header.cells) if n not in table.hours.starts)
    return fold(column) in map(fold, others)


def _explain_layout(table: DayTable, column: str) -> UnreadableError:
    first, last = (table.header.cell(pick(table.hours.starts)) for pick in (min, max))
    is_hour = fold(column) in map(fold, table.header.cells)
    return UnreadableError(
        f"each row is a day, and its hours are the columns {quote(first)} to {quote(last)}",
        "Set layout: day_per_row in place of column to read them all"
        + (f", or step: 1d to let {quote(column)} stand for its whole day" if is_hour else ""),
    )
