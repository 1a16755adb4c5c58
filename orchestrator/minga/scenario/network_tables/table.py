"""One table of buses, lines or transformers, read into the fields of each row."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from minga.faults import UnreadableError, fold, quote
from minga.scenario.network_tables.headers import (
    KEYS,
    Heading,
    find_header,
    is_row_of_units,
    read_headings,
    words,
)
from minga.scenario.network_tables.vocabulary import Kind
from minga.scenario.prepare import Preparation
from minga.scenario.sources import NetworkTable
from minga.tabular.numerals import Decimal, explain_no_number, find_decimal, read_number
from minga.tabular.rows import names_a_summary, refuse_shifted_rows, rows_under
from minga.tabular.sheet import Column, Row, cell_name
from minga.tabular.table import Workbook
from minga.tabular.text import doubtful_word

_YES = "true yes y verdadero si s 1 x closed cerrado cerrada on active activo activa inservice"
_NO = "false no n falso 0 open abierto abierta off inactive inactivo inactiva outservice"
_TRUTHS = dict.fromkeys(f"{_YES} servicio slack".split(), True)
_TRUTHS |= dict.fromkeys(f"{_NO} fueraservicio".split(), False)
_EMPTY = ("", "-", "–", "—", "n/a", "n/d")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d.,\s]\D*)")


@dataclass(slots=True)
class Entry:
    """One row. `cells` names the cell of each field, even one that is empty or unreadable."""

    row: int
    is_bare: bool  # it looks like a remark or a total
    values: dict[str, object] = field(default_factory=dict)
    cells: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)


class Table:
    """Raises `UnreadableError` for a fault of the whole table, and keeps the others in `errors`."""

    def __init__(self, kind: Kind, source: NetworkTable, preparation: Preparation) -> None:
        self._kind, self._source, self._notes = kind, source, preparation.notes
        file = preparation.file_cache.open(source.file, source)
        self._sheet, header = find_header(file, kind, source)
        self.origin, self._is_legacy = self._sheet.within(source.file), file.is_legacy
        if isinstance(file, Workbook):
            file.taken.add(self._sheet)
        column = Column(self._sheet, header, 0)
        rows = rows_under(column, source)
        units = rows.pop(0) if is_row_of_units(rows[0], kind) else None
        self._rows = [row for row in rows if not self._is_remark(row)]
        refuse_shifted_rows(column, self._rows)
        found = list(read_headings(header, units, self._rows, kind, source.columns))
        self.errors = [each for each in found if isinstance(each, UnreadableError)]
        self._headings = [each for each in found if isinstance(each, Heading)]
        fields = {each.unit.field: each for each in self._headings if each.unit}
        self._keys = [fields[key] for key in KEYS[kind] if key in fields]
        self.is_whole = not self.errors
        for key in KEYS[kind] if self.is_whole else ():
            if key not in fields:
                what = "each bus's name" if kind == "buses" else f"the bus that each goes {key}"
                problem = f"no column under row {header.number} gives {what}"
                raise UnreadableError(problem, f"Add one headed {key}, and fill it in")

    def _is_remark(self, row: Row) -> bool:
        """A title or a note has one cell. So may a bus, which only the lines tell from one."""
        is_remark = self._kind != "buses" and row.filled == 1
        if is_remark:
            self.leave_out(row.number, f"as a remark ({quote(max(row.cells))})")
        return is_remark

    def leave_out(self, row: int, why: str) -> None:
        self._notes.append(f"{self.origin}: row {row} was left out {why}")

    def entries(self) -> Iterator[Entry]:
        decimal = self._source.decimal or self._find_decimal()
        for row in self._rows:
            is_total = names_a_summary(Row(0, row.cells[:2]))
            if is_total and not all(self._cell(row, each) for each in self._keys):
                self.leave_out(row.number, "as a total")
                continue
            entry = Entry(row.number, is_total or row.filled == 1)
            for heading in self._headings:
                self._read(entry, row, heading, decimal)
            if entry.values.pop("in_service", True) is False:
                self.leave_out(row.number, "as out of service")
            elif lacking := [key for key in KEYS[self._kind] if key not in entry.values]:
                self.is_whole = False
                remedy = "Name a bus there, or leave the row out with first_row or last_row"
                self.errors += (
                    UnreadableError(f"cell {entry.cells[key]} is empty", remedy)
                    for key in lacking
                    if key not in entry.unread
                )
            else:
                yield entry

    def _cell(self, row: Row, heading: Heading) -> str:
        cell = row.cell(heading.index) or self._sheet.merged.get((row.number, heading.index), "")
        if heading.part is None or not cell:
            return cell
        return [*cell.split("/", 1), ""][heading.part].strip()

    def _read(self, entry: Entry, row: Row, heading: Heading, decimal: Decimal) -> None:
        cell, name = self._cell(row, heading), cell_name(heading.index, row.number)
        usual = (heading.unit or next(iter(heading.quantity.units.values()))).field
        entry.cells[usual] = name
        if fold(cell) in _EMPTY:
            return
        try:
            if heading.quantity.form == "number":
                own, value = _number(cell, heading, decimal)
                entry.values[own], entry.cells[own] = value, name
            else:
                is_name = heading.quantity.form == "name"
                entry.values[usual] = self._name(cell) if is_name else _truth(cell)
        except UnreadableError as error:
            problem = f"cell {name}, under {quote(heading.text)}, {error.problem}"
            self.errors.append(UnreadableError(problem, error.remedy))
            entry.unread.append(usual)

    def _name(self, cell: str) -> str:
        if self._is_legacy and (word := doubtful_word(cell)):
            raise UnreadableError(
                f"holds {quote(word)}, which leaves the encoding in doubt, as it is not UTF-8",
                "Save it as UTF-8, or set encoding to one such as cp850 or mac_roman",
            )
        if cell.startswith("=") or re.fullmatch(r"#[A-Z¡¿/0]+[!?]?", cell):
            raise UnreadableError(*explain_no_number(cell, "."))
        return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())

    def _find_decimal(self) -> Decimal:
        numeric = [each for each in self._headings if each.quantity.form == "number"]
        places = [(row, heading) for row in self._rows for heading in numeric]
        cells = [_split(self._cell(row, heading))[0] for row, heading in places]

        def name_of(position: int) -> str:
            return cell_name(places[position][1].index, places[position][0].number)

        return find_decimal(cells, name_of, dict, self._sheet.delimiter)


def _split(cell: str) -> tuple[str, str]:
    """The digits, and the unit that follows them in a cell such as `350 m`."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 100 else None
    return (match[1], "".join(words(match[2])) or match[2]) if match else (cell, "")


def _number(cell: str, heading: Heading, decimal: Decimal) -> tuple[str, float]:
    """The field and its value. A cell's own unit counts before its header's."""
    digits, suffix = _split(cell)
    unit = heading.quantity.units.get(suffix) if suffix else heading.unit
    number = read_number(digits, decimal)
    if number is None or unit is None or not math.isfinite(number * unit.factor):
        raise UnreadableError(*explain_no_number(digits if unit else cell, decimal))
    value = float(f"{number * unit.factor:.15g}")
    return unit.field, int(value) if value.is_integer() and abs(value) < 2**53 else value


def _truth(cell: str) -> bool:
    if (truth := _TRUTHS.get("".join(words(cell)))) is None:
        raise UnreadableError(f"holds {quote(cell)}, which is neither yes nor no", "Write one")
    return truth
