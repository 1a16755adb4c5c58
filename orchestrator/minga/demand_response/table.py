"""Customers from a CSV file or a workbook, one in each row."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Any

from minga.demand_response.programme import Customer
from minga.faults import UnreadableError, fold, nearest, quote
from minga.scenario.roster.headers import slug
from minga.scenario.units import unit_in
from minga.tabular.numerals import Decimal, explain_no_number, find_decimal, read_number
from minga.tabular.rows import refuse_shifted_rows, rows_under
from minga.tabular.settings import Layout
from minga.tabular.sheet import Row, cell_name
from minga.tabular.table import FileCache
from minga.tabular.text import doubtful_word

Field = tuple[str, ...]

_NAME = ("customer",)
_NAME_HEADERS = ("customer", "cliente", "usuario")
_TEXTS = ("customer", "bus", "load", "hours")
_SPANISH = {
    **{"cliente": "customer", "usuario": "customer", "nodo": "bus", "barra": "bus"},
    **{"potenciainstalada": "installed", "potenciagestionable": "manageable", "carga": "load"},
    **{"generacion": "generation", "horas": "hours", "precio": "price", "costofijo": "fixed_cost"},
}
_REMARKS = re.compile(
    r"ignore|remarks?|not[ae]s?|comments?|comentarios?|observaciones|descrip[ct]ion"
)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class CustomerTable(Layout):
    """A CSV file or a sheet with one customer in each row."""

    file: str
    """Path of the file, relative to the request."""
    columns: dict[str, str] = {}  # noqa: RUF012
    """The field that each header of your own stands for, or `ignore`."""


class CustomerReader:
    """Raises `UnreadableError` for a fault of the whole table, and keeps the others in `errors`."""

    def __init__(
        self, source: CustomerTable, file_cache: FileCache, bands: Collection[str], power_unit: str
    ) -> None:
        self._source, self._bands, self._unit = source, bands, power_unit
        file = file_cache.open(source.file, source)
        own = [text for text, name in source.columns.items() if slug(name) in _NAME_HEADERS]
        column = file.column(*own or _NAME_HEADERS, sheet=source.sheet)
        self._sheet, self._is_legacy = column.sheet, file.is_legacy
        self._rows = rows_under(column, source)
        while len(self._rows) > 1 and self._rows[-1].filled == 1 and not source.last_row:
            self._rows.pop()  # a remark under the table, since a customer needs three more cells
        refuse_shifted_rows(column, self._rows)
        self._known: dict[str, Field] = {
            **{slug(name): (name,) for name in (*_NAME, *Customer.model_fields)},
            **{word: (name,) for word, name in _SPANISH.items()},
            **{word + slug(b): ("price", b) for b in bands for word in ("price", "precio")},
        }
        self._columns = self._read_header(column.header)
        self._places: dict[str, int] = {}
        self.errors: list[UnreadableError] = []

    def customers(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each name, and its fields as the model takes them."""
        decimal = self._source.decimal or self._find_decimal()
        for row in self._rows:
            before = len(self.errors)
            values = {field: self._value(row, field, decimal) for field in self._columns}
            name = self._name(row, values.pop(_NAME))
            if len(self.errors) == before:
                yield name, self._nested({k: v for k, v in values.items() if v is not None})

    def where(self, name: str, field: tuple[str | int, ...]) -> str:
        """The cell that a customer's field came from, or else its row."""
        index, row = self._columns.get(tuple(map(str, field))), self._places[name]
        return f"row {row}" if index is None else f"cell {cell_name(index, row)}"

    def _name(self, row: Row, value: object) -> str:
        name, cell = str(value or ""), cell_name(self._columns[_NAME], row.number)
        if not name:
            self.errors.append(UnreadableError(f"cell {cell} is empty", "Name every customer"))
        elif self._places.setdefault(name, row.number) != row.number:
            problem = f"cell {cell} repeats {quote(name)} of row {self._places[name]}"
            self.errors.append(UnreadableError(problem, "Give each customer one row"))
        return name

    def _read_header(self, header: Row) -> dict[Field, int]:
        renamed = {fold(own): field for own, field in self._source.columns.items()}
        columns: dict[Field, int] = {}
        for index, text in enumerate(header.cells):
            cell, name = cell_name(index, header.number), _UNIT.sub("", text)
            name = renamed.get(fold(text)) or renamed.get(fold(name)) or name
            is_empty = not any(row.cell(index) for row in self._rows)
            if is_empty or _REMARKS.fullmatch(slug(name)) or not (text or index):
                continue
            field = self._field(name, text, cell)
            if columns.setdefault(field, index) != index:
                problem = f"cell {cell} heads the field {quote('.'.join(field))} again"
                raise UnreadableError(problem, "Keep one column for each field")
        if _NAME not in columns:
            raise UnreadableError("the column of customers is empty", "Name every customer")
        return columns

    def _field(self, name: str, text: str, cell: str) -> Field:
        if slug(name) not in self._known:
            meant = nearest(name, (".".join(field) for field in self._known.values()))
            raise UnreadableError(
                f"cell {cell} holds {quote(name)}, which is no field of a customer",
                f"Rename it, or say what it is, as in columns: {{{quote(name)}: "
                f"{meant or 'FIELD'}}}, with a field such as manageable, or with ignore for a "
                "column to leave out",
            )
        stated = unit_in(re.sub(r"(?i)va\b", "W", text.replace("/", " ")))
        if stated and stated.removesuffix("h") != self._unit:
            raise UnreadableError(
                f"cell {cell} holds {quote(text)}, but the request is in {self._unit}",
                "Convert the column and its header, or change power_unit",
            )
        return self._known[slug(name)]

    def _find_decimal(self) -> Decimal:
        numeric = [index for field, index in self._columns.items() if field[0] not in _TEXTS]
        places = [(row, index) for row in self._rows for index in numeric]

        def name_of(position: int) -> str:
            return cell_name(places[position][1], places[position][0].number)

        cells = [row.cell(index) for row, index in places]
        return find_decimal(cells, name_of, dict, self._sheet.delimiter)

    def _value(self, row: Row, field: Field, decimal: Decimal) -> object:
        index = self._columns[field]
        text = row.cell(index) or self._sheet.merged.get((row.number, index), "")
        cell = cell_name(index, row.number)
        if self._is_legacy and (word := doubtful_word(text)):
            raise UnreadableError(
                f"the file is not UTF-8, and {quote(word)} in cell {cell} leaves its encoding "
                "in doubt",
                "Save it as UTF-8, or set encoding to one such as cp850 or mac_roman",
            )
        if text in ("", "-", "–", "—"):
            return None
        if field[0] in ("bus", "hours") and re.fullmatch(r"\d+\.0", text):
            return text[:-2]  # as pandas writes a column of whole numbers that has a gap
        if field[0] in _TEXTS:
            return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())
        if (number := read_number(text, decimal)) is None:
            problem, remedy = explain_no_number(text, decimal)
            self.errors.append(UnreadableError(f"cell {cell} {problem}", remedy))
            return None
        return int(number) if field == ("max_calls",) and number.is_integer() else number

    def _nested(self, values: dict[Field, object]) -> dict[str, Any]:
        """Beside prices by band, a plain price holds for the bands that have none."""
        fields = {field[0]: value for field, value in values.items() if len(field) == 1}
        if by_band := {field[1]: value for field, value in values.items() if len(field) == 2}:
            others = dict.fromkeys(self._bands, fields["price"]) if "price" in fields else {}
            fields["price"] = others | by_band
        return fields
