"""One participant table, read into a device for each row."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from minga.faults import UnreadableError, quote
from minga.scenario.prepare import Preparation
from minga.scenario.roster.cells import digits_of, is_numeric, read_cell, shapes_of
from minga.scenario.roster.headers import (
    DEVICE,
    OWNER,
    OWNER_HEADERS,
    TYPE,
    Heading,
    read_headings,
    slug,
)
from minga.scenario.sources import ParticipantTable
from minga.tabular.numerals import Decimal, find_decimal
from minga.tabular.rows import names_a_summary, refuse_shifted_rows, rows_under
from minga.tabular.settings import FileSettings, path_key
from minga.tabular.sheet import Row, cell_name
from minga.tabular.table import Workbook
from minga.tabular.text import doubtful_word
from minga.tabular.times.columns import names_a_time


@dataclass(slots=True)
class Entry:
    """One row. A cell that could not be read is in neither `values` nor the scenario."""

    row: int
    owner: str
    device: str
    values: dict[Heading, object] = field(default_factory=dict)
    unread: list[Heading] = field(default_factory=list)


class DeviceTable:
    """Raises `UnreadableError` for a fault of the whole table, and keeps the others in `errors`."""

    def __init__(self, source: ParticipantTable, preparation: Preparation) -> None:
        self._source, self._preparation = source, preparation
        file = preparation.file_cache.open(source.file, source)
        own = [text for text, name in source.columns.items() if slug(name) in OWNER_HEADERS]
        column = file.column(*own or OWNER_HEADERS, sheet=source.sheet)
        self._sheet, self.origin = column.sheet, column.sheet.within(source.file)
        self._profiles = source.profiles
        if isinstance(file, Workbook):
            file.taken.add(column.sheet)
            self._profiles = source.profiles or source.file
        self._is_timed: dict[Row, bool] = {}  # of the rows of the profiles that may be a header
        self._is_legacy = file.is_legacy
        self._rows = rows_under(column, source)
        while len(self._rows) > 1 and self._rows[-1].filled == 1 and not source.last_row:
            remark = self._rows.pop()
            preparation.notes.append(
                f"{self.origin}: row {remark.number} was taken for a remark, "
                f"since it holds only {quote(max(remark.cells))}"
            )
        refuse_shifted_rows(column, self._rows)
        unit = preparation.time_base.power_unit if preparation.time_base else None
        self.headings, self.errors = read_headings(column.header, self._rows, source.columns, unit)
        self._by_path = {heading.path: heading for heading in self.headings}
        for needed in () if self.errors else (OWNER, TYPE):
            if needed not in self._by_path:
                problem = f"no column in row {column.header.number} gives each device's {needed[0]}"
                raise UnreadableError(problem, f"Add one headed {needed[0]}, and fill it in")

    def entries(self) -> Iterator[Entry]:
        decimal = self._source.decimal or self._find_decimal()
        for row in self._rows:
            owner, kind = self._text(row, OWNER), self._text(row, TYPE)
            if not kind and names_a_summary(row):
                self._preparation.notes.append(
                    f"{self.origin}: row {row.number} was left out, since it is a total"
                )
                continue
            if not owner or not kind:
                missing = TYPE if owner else OWNER
                self.errors.append(
                    UnreadableError(
                        f"cell {cell_name(self._by_path[missing].index, row.number)} is empty",
                        f"Give every row its {missing[0]}, "
                        "or leave the row out with first_row or last_row",
                    )
                )
                continue
            entry = Entry(row.number, owner, self._text(row, DEVICE))
            for heading in self.headings:
                self._read(entry, row, heading, decimal)
            entry.device = entry.device or str(entry.values.get(self._by_path[TYPE], kind))
            yield entry

    def _cell(self, row: Row, heading: Heading) -> str:
        return row.cell(heading.index) or self._sheet.merged.get((row.number, heading.index), "")

    def _text(self, row: Row, path: tuple[str, ...]) -> str:
        cell = self._cell(row, self._by_path[path]) if path in self._by_path else ""
        return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())

    def _read(self, entry: Entry, row: Row, heading: Heading, decimal: Decimal) -> None:
        cell = self._cell(row, heading)
        if self._is_legacy and (word := doubtful_word(cell)):
            raise UnreadableError(
                f"the file is not UTF-8, and {quote(word)} in cell "
                f"{cell_name(heading.index, row.number)} leaves its encoding in doubt",
                "Save it as UTF-8, or set encoding to one such as cp850 or mac_roman",
            )
        if cell in ("", "-", "–", "—") or heading.path in (OWNER, DEVICE):
            return
        try:
            self._refuse_meter_number(cell, heading)
            entry.values[heading] = read_cell(cell, heading, decimal, self._profiles)
        except UnreadableError as error:
            problem = f"cell {cell_name(heading.index, row.number)} {error.problem}"
            self.errors.append(UnreadableError(problem, error.remedy))
            entry.unread.append(heading)

    def _find_decimal(self) -> Decimal:
        numeric = list(filter(is_numeric, self.headings))
        places = [(row, heading) for row in self._rows for heading in numeric]
        cells = [digits_of(row.cell(heading.index)) for row, heading in places]

        def name_of(position: int) -> str:
            return cell_name(places[position][1].index, places[position][0].number)

        return find_decimal(cells, name_of, dict, self._sheet.delimiter)

    def _refuse_meter_number(self, cell: str, heading: Heading) -> None:
        """Where columns are headed by the numbers of meters, 1001 may be a column or a power."""
        if not (self._profiles and cell.isdecimal()):
            return
        if not any(shape.is_profile for shape in shapes_of(heading)):
            return
        if self._heads_a_profile(self._profiles, cell):
            raise UnreadableError(
                f"holds {cell}, which is a number and also a column of {self._profiles}",
                f"Write {{column: {cell}}} for the column, or the text {cell}e0 for the number",
            )

    def _heads_a_profile(self, file: str, cell: str) -> bool:
        how = self._preparation.files.get(path_key(file), FileSettings())
        try:
            column = self._preparation.file_cache.open(file, how).find(cell, sheet=how.sheet)
        except UnreadableError:
            return False
        if column and column.header not in self._is_timed:
            self._is_timed[column.header] = any(map(names_a_time, column.header.cells))
        return column is not None and self._is_timed[column.header]
