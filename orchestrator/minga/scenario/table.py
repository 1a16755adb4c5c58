"""Finding a column in a file: its encoding and delimiter or its sheet, and its header row."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

from minga.scenario import limits
from minga.scenario.faults import UnreadableError, fold, listing, quote, suggest
from minga.scenario.numerals import is_number
from minga.scenario.sheet import Column, Row, Sheet
from minga.scenario.sources import Layout, path_key
from minga.scenario.text import (
    CODE_PAGES,
    SPREADSHEETS,
    decode_as,
    decode_legacy,
    decode_unicode,
    read_bytes,
)

DELIMITERS = "\t;|,"
"""In order of trust: a comma is also found inside headers and numbers."""

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_END = "\x00"


class TextSheet(Sheet):
    """One way to read a CSV file: under one encoding, with one delimiter."""

    def __init__(self, text: str, delimiter: str) -> None:
        self.delimiter = delimiter
        self._text = text

    @cached_property
    def top(self) -> list[Row]:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(islice(self._parse(self._text[: 2**20]), limits.HEADER_ROW))
        return rows

    @cached_property
    def rows(self) -> list[Row]:
        if self._text.count("\n") > limits.ROWS or self._text.count(self.delimiter) > limits.VALUES:
            raise UnreadableError(
                f"the file passes the limit of {limits.ROWS:,} rows or {limits.VALUES:,} cells",
                "Keep only the period and the columns that the study needs",
            )
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(self._parse(self._text.removesuffix("\n") + "\n" + _END))
        if rows and rows[-1].cells == [_END]:
            return rows[:-1]
        swallowed = bool(rows) and rows[-1].cell(len(rows[-1].cells) - 1).endswith(_END)
        raise UnreadableError(
            f"a quotation mark in row {len(rows) + (not swallowed)} is never closed",
            "Close it or remove it",
        )

    def _parse(self, text: str) -> Iterator[Row]:
        rows = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        for number, cells in enumerate(rows, start=1):
            yield Row(number, [cell.strip() for cell in cells])


class Table:
    """A CSV file, and every way in which it could be read.

    The column's name decides between them. That settles a legacy code page without a guess,
    where nothing but the header depends on it.
    """

    def __init__(self, content: bytes, encoding: str | None, delimiter: str | None) -> None:
        known = decode_as(content, encoding) if encoding else decode_unicode(content)
        self._content, self._known, self._delimiter = content, known, delimiter
        self._sheets: dict[str, list[Sheet]] = {}
        self.is_legacy = known is None
        if re.match(r"\s*<(!doctype|html|table|\?xml)", (known or "")[:200], re.IGNORECASE):
            raise UnreadableError("this is a web page or XML", "Save its table as xlsx or CSV")

    def column(self, *names: str, sheet: str | None = None) -> Column:
        """The column with one of these headers. A CSV file has no sheets to choose from."""
        for code_page in CODE_PAGES if self.is_legacy else CODE_PAGES[:1]:
            found = (_find(each, names) for each in self._sheets_in(code_page))
            columns = [column for column in found if column]
            if columns:
                # With the wrong delimiter, a title that is the column's name still matches.
                return next((each for each in columns if each.header.filled > 1), columns[0])
        raise _explain_absence(names[0], self._sheets_in(CODE_PAGES[0]), self.is_legacy)

    def _sheets_in(self, code_page: str) -> list[Sheet]:
        if code_page not in self._sheets:
            text = decode_legacy(self._content, code_page) if self._known is None else self._known
            marks = self._delimiter or _possible_delimiters(text)
            self._sheets[code_page] = [TextSheet(text, mark) for mark in marks]
        return self._sheets[code_page]


class Workbook:
    """An xlsx file. A column is sought in every sheet that shows, unless one is named."""

    is_legacy = False

    def __init__(self, content: bytes) -> None:
        from minga.scenario.workbook import open_workbook  # only now, since calamine is large

        self._sheets = open_workbook(content)
        self.taken: set[Sheet] = set()  # participant tables, whose cells name columns elsewhere

    def column(self, *names: str, sheet: str | None = None) -> Column:
        shown = [each for each in self._sheets if not each.is_hidden and each not in self.taken]
        sheets = [self._named(sheet)] if sheet else shown
        columns = [column for each in sheets if (column := _find(each, names))]
        if not columns:
            raise _explain_absence(names[0], sheets, is_legacy=False)
        if len(columns) > 1:
            holders = [column.sheet.name for column in columns]
            raise UnreadableError(
                f"the sheets {listing(holders)} each hold {quote(names[0])}",
                f"Set sheet to the one that is meant, as in sheet: {quote(holders[0])}",
            )
        return columns[0]

    def _named(self, name: str) -> Sheet:
        exact = [sheet for sheet in self._sheets if sheet.name == name]
        for sheet in exact or (each for each in self._sheets if fold(each.name) == fold(name)):
            return sheet
        names = [sheet.name for sheet in self._sheets]
        raise UnreadableError(f"there is no sheet {quote(name)}", suggest(name, names))


class Shelf:
    """The files of one scenario, each read once, even one that cannot be."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[object, Table | Workbook | UnreadableError] = {}

    def open(self, file: str, layout: Layout) -> Table | Workbook:
        key = path_key(file), layout.encoding, layout.delimiter
        if key not in self._files:
            try:
                content = read_bytes(self._folder / file.replace("\\", "/"))
                is_book = content.startswith(SPREADSHEETS)
                self._files[key] = Workbook(content) if is_book else Table(content, *key[1:])
            except UnreadableError as error:
                self._files[key] = error
        found = self._files[key]
        if isinstance(found, UnreadableError):
            raise found
        return found


def _find(sheet: Sheet, names: Sequence[str]) -> Column | None:
    found = (column for name in names if (column := sheet.find(name)))
    return max(found, key=lambda column: column.header.filled, default=None)


def _explain_absence(name: str, sheets: Collection[Sheet], is_legacy: bool) -> UnreadableError:
    rows = [max(map(_words, sheet.top), key=len, default=[]) for sheet in sheets]
    is_csv = any(sheet.delimiter for sheet in sheets)
    headers = max(rows, key=len) if is_csv else [word for row in rows for word in row]
    problem = f"there is no column {quote(name)}"
    if not headers:
        return UnreadableError(problem, "Add a row of headers above the values")
    if is_legacy and not "".join(headers).isascii():
        problem += " (the file is not UTF-8: if its headers look garbled, set encoding)"
    elif is_csv and len(headers) == 1 and fold(name) in fold(headers[0]):
        problem += " (if one cell holds several headers, set delimiter)"
    return UnreadableError(problem, suggest(name, headers))


def _possible_delimiters(text: str) -> str:
    """A semicolon is always among them: in a file of one column, commas belong to the numbers."""
    if declared := _DECLARED_DELIMITER.match(text):
        return declared[1]
    return "".join(mark for mark in DELIMITERS if mark == ";" or mark in text)


def _words(row: Row) -> list[str]:
    return [cell for cell in row.cells if any(map(str.isalpha, cell)) and not is_number(cell)]
