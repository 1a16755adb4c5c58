"""Finding a column in a file: its encoding and delimiter or its sheet, and its header row."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from minga.faults import Suggester, UnreadableError, fold, listing, quote, suggest
from minga.tabular import limits
from minga.tabular.grid import Grid, Trimmed, grid_of
from minga.tabular.settings import Layout, path_key
from minga.tabular.sheet import Column, Row, Sheet
from minga.tabular.text import (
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
            records = self._split(io.StringIO(self._text[: 2**20]))
            rows.extend(islice(_numbered(records), limits.HEADER_ROW))
        return rows

    @cached_property
    def rows(self) -> list[Row]:
        if self._text.count("\n") > limits.ROWS or self._text.count(self.delimiter) > limits.VALUES:
            raise UnreadableError(
                f"the file passes the limit of {limits.ROWS:,} rows or {limits.VALUES:,} cells",
                "Keep only the period and the columns that are needed, or pick rows with where",
            )
        trimmed = Trimmed().__getitem__
        return [Row(n, list(map(trimmed, cells))) for n, cells in enumerate(self._records(), 1)]

    @cached_property
    def grid(self) -> Grid:
        return grid_of(self._records(), trim=True)

    def _records(self) -> Iterator[list[str]]:
        """An end mark follows the text, and a quotation that is never closed swallows it."""
        lines = chain.from_iterable(map(io.StringIO, _pieces(self._text)))
        count, last = 0, None
        with suppress(csv.Error):
            for count, cells in enumerate(self._split(chain(lines, [_END])), start=1):  # noqa: B007
                if last is not None:
                    yield last
                last = cells
        if last != [_END]:
            swallowed = bool(last and last[-1].endswith(_END))
            raise UnreadableError(
                f"a quotation mark in row {count + (not swallowed)} is never closed",
                "Close it or remove it",
            )

    def _split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)


def _numbered(records: Iterable[list[str]]) -> Iterator[Row]:
    for number, cells in enumerate(records, start=1):
        yield Row(number, list(map(str.strip, cells)))


def _pieces(text: str) -> Iterator[str]:
    """Whole lines, a few at a time, since a stream takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield text[start:end]
        start = end


class TableFile(ABC):
    """A file in which columns are sought by their headers. Only a workbook has sheets."""

    is_legacy = False

    def __init__(self) -> None:
        self._near = Suggester()

    @abstractmethod
    def find(self, *names: str, sheet: str | None = None) -> Column | None:
        """The column with one of these headers, if there is one."""

    @abstractmethod
    def sheets(self, sheet: str | None = None) -> list[Sheet]:
        """Each grid that a table may be in, the likeliest first."""

    def column(self, *names: str, sheet: str | None = None) -> Column:
        """Likewise, but raises `UnreadableError` if there is none."""
        if column := self.find(*names, sheet=sheet):
            return column
        name, headers = names[0], self._headers(sheet)
        problem = f"there is no column {quote(name)}"
        if not headers:
            by_number = "set header: none and column to its number, from 1"
            raise UnreadableError(problem, f"Add a row of headers above the values, or {by_number}")
        problem += self._hint(name, headers)
        if name.isdecimal() and len(name) < 3:
            problem += " (to take a column by its number, set header: none)"
        raise UnreadableError(problem, self._near.suggest(name, headers))

    @abstractmethod
    def _headers(self, sheet: str | None) -> list[str]: ...

    def _hint(self, name: str, headers: list[str]) -> str:
        return ""


class Table(TableFile):
    """A CSV file, and every way in which it could be read.

    The column's name decides between them. That settles a legacy code page without a guess,
    where nothing but the header depends on it.
    """

    def __init__(self, content: bytes, encoding: str | None, delimiter: str | None) -> None:
        super().__init__()
        known = decode_as(content, encoding) if encoding else decode_unicode(content)
        self._content, self._known, self._delimiter = content, known, delimiter
        self._sheets: dict[str, list[Sheet]] = {}
        self.is_legacy = known is None
        if re.match(r"\s*<(!doctype|html|table|\?xml)", (known or "")[:200], re.IGNORECASE):
            raise UnreadableError("this is a web page or XML", "Save its table as xlsx or CSV")

    def find(self, *names: str, sheet: str | None = None) -> Column | None:
        for code_page in CODE_PAGES if self.is_legacy else CODE_PAGES[:1]:
            if columns := _columns_in(self._sheets_in(code_page), names):
                # With the wrong delimiter, a title that is the column's name still matches.
                return next((each for each in columns if each.header.filled > 1), columns[0])
        return None

    def sheets(self, sheet: str | None = None) -> list[Sheet]:
        return self._sheets_in(CODE_PAGES[0])

    def _headers(self, sheet: str | None) -> list[str]:
        return max((each.likely_headers for each in self._sheets_in(CODE_PAGES[0])), key=len)

    def _hint(self, name: str, headers: list[str]) -> str:
        if self.is_legacy and not all(map(str.isascii, headers)):
            return " (the file is not UTF-8: if its headers look garbled, set encoding)"
        is_unsplit = len(headers) == 1 and fold(name) in fold(headers[0])
        return " (if one cell holds several headers, set delimiter)" if is_unsplit else ""

    def _sheets_in(self, code_page: str) -> list[Sheet]:
        if code_page not in self._sheets:
            text = decode_legacy(self._content, code_page) if self._known is None else self._known
            marks = self._delimiter or _possible_delimiters(text)
            self._sheets[code_page] = [TextSheet(text, mark) for mark in marks]
        return self._sheets[code_page]


class Workbook(TableFile):
    """An xlsx file. A column is sought in every sheet that shows, unless one is named."""

    def __init__(self, content: bytes) -> None:
        from minga.tabular.workbook import open_workbook  # only now, since calamine is large

        super().__init__()
        self._sheets = open_workbook(content)
        self.taken: set[Sheet] = set()  # tables of devices or of a network, which hold no profiles

    def find(self, *names: str, sheet: str | None = None) -> Column | None:
        columns = _columns_in(self.sheets(sheet), names)
        if len(columns) > 1:
            holders = [column.sheet.name for column in columns]
            raise UnreadableError(
                f"the sheets {listing(holders)} each hold {quote(names[0])}",
                f"Set sheet to the one that is meant, as in sheet: {quote(holders[0])}",
            )
        return columns[0] if columns else None

    def _headers(self, sheet: str | None) -> list[str]:
        return [word for each in self.sheets(sheet) for word in each.likely_headers]

    def sheets(self, sheet: str | None = None) -> list[Sheet]:
        if sheet:
            return [self._named(sheet)]
        return [each for each in self._sheets if not each.is_hidden and each not in self.taken]

    def _named(self, name: str) -> Sheet:
        exact = [sheet for sheet in self._sheets if sheet.name == name]
        for sheet in exact or (each for each in self._sheets if fold(each.name) == fold(name)):
            return sheet
        names = [sheet.name for sheet in self._sheets]
        raise UnreadableError(f"there is no sheet {quote(name)}", suggest(name, names))


class FileCache:
    """The files of one scenario, each read once, even one that cannot be."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[object, TableFile | UnreadableError] = {}
        self._contents: dict[str, bytes] = {}

    def content(self, file: str) -> bytes:
        if (key := path_key(file)) not in self._contents:
            self._contents[key] = read_bytes(self._folder / file.replace("\\", "/"), is_table=True)
        return self._contents[key]

    def open(self, file: str, layout: Layout) -> TableFile:
        key = path_key(file), layout.encoding, layout.delimiter
        if key not in self._files:
            try:
                content = self.content(file)
                is_book = content.startswith(SPREADSHEETS)
                self._files[key] = Workbook(content) if is_book else Table(content, *key[1:])
            except UnreadableError as error:
                self._files[key] = error
        found = self._files[key]
        if isinstance(found, UnreadableError):
            raise found
        return found


def _columns_in(sheets: Iterable[Sheet], names: Sequence[str]) -> list[Column]:
    """From each sheet that has one, the column under the fullest header row."""
    found = ([column for name in names if (column := sheet.find(name))] for sheet in sheets)
    return [max(each, key=lambda column: column.header.filled) for each in found if each]


def _possible_delimiters(text: str) -> str:
    """A semicolon is always among them: in a file of one column, commas belong to the numbers."""
    if declared := _DECLARED_DELIMITER.match(text):
        return declared[1]
    return "".join(mark for mark in DELIMITERS if mark == ";" or mark in text)
