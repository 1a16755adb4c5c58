"""Finding a column in a CSV file: its encoding, its delimiter and its header row."""

import csv
import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from minga.scenario import limits
from minga.scenario.faults import UnreadableError, fold, quote, suggest
from minga.scenario.numerals import is_number
from minga.scenario.text import CODE_PAGES, decode_as, decode_legacy, decode_unicode

DELIMITERS = "\t;|,"
"""In order of trust: a comma is also found inside headers and numbers."""

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_END = "\x00"


class Row(NamedTuple):
    """A row's number, counted from 1 as a spreadsheet does, and its cells."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


class Sheet:
    """One way to read a file: under one encoding, with one delimiter."""

    def __init__(self, text: str, delimiter: str) -> None:
        self.delimiter = delimiter
        self._text = text

    @cached_property
    def top(self) -> list[Row]:
        """The rows among which the header may be."""
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(islice(self._parse(self._text[: 2**20]), limits.HEADER_ROW))
        return rows

    @cached_property
    def rows(self) -> list[Row]:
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

    def find(self, name: str) -> "Column | None":
        """The column under a header. A title may hold the same word, but has fewer cells."""
        headed = [(row, found) for row in self.top if (found := self._matches(row, name))]
        if not headed:
            return None
        # A header that is a number may come again among the values, so there the first one wins.
        most = 2 if is_number(name) else math.inf
        header, indices = max(headed, key=lambda pair: min(pair[0].filled, most))
        column = Column(self, header, indices[0])
        if len(indices) > 1:
            first, second = (cell_name(index, header.number) for index in indices[:2])
            raise UnreadableError(
                f"cells {first} and {second} both head a column {quote(name)}",
                "Give each column its own header",
            )
        return column

    def _matches(self, row: Row, name: str) -> list[int]:
        indices = self._headers[row.number].get(fold(name), [])
        return [index for index in indices if row.cells[index] == name] or indices

    @cached_property
    def _headers(self) -> dict[int, dict[str, list[int]]]:
        """For each row at the top, where each text stands in it."""
        headers: dict[int, dict[str, list[int]]] = {}
        for row in self.top:
            places = headers[row.number] = {}
            for index, cell in enumerate(row.cells):
                places.setdefault(fold(cell), []).append(index)
        return headers

    def _parse(self, text: str) -> Iterator[Row]:
        rows = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        for number, cells in enumerate(rows, start=1):
            yield Row(number, [cell.strip() for cell in cells])


@dataclass(frozen=True, slots=True)
class Column:
    """Where a profile stands in a sheet."""

    sheet: Sheet
    header: Row
    index: int

    def name_of(self, row: Row) -> str:
        """The column's cell in a row, as in B7."""
        return cell_name(self.index, row.number)


class Table:
    """A CSV file, and every way in which it could be read.

    The column's name decides between them. That settles a legacy code page without a guess,
    since nothing but the header depends on it.
    """

    def __init__(self, content: bytes, encoding: str | None, delimiter: str | None) -> None:
        known = decode_as(content, encoding) if encoding else decode_unicode(content)
        self._content, self._known, self._delimiter = content, known, delimiter
        self._sheets: dict[str, list[Sheet]] = {}

    def column(self, name: str) -> Column:
        for code_page in CODE_PAGES if self._known is None else CODE_PAGES[:1]:
            found = (sheet.find(name) for sheet in self._sheets_in(code_page))
            columns = [column for column in found if column]
            if columns:
                # With the wrong delimiter, a title that is the column's name still matches.
                return next((each for each in columns if each.header.filled > 1), columns[0])
        raise self._explain_absence(name)

    def _sheets_in(self, code_page: str) -> list[Sheet]:
        if code_page not in self._sheets:
            text = decode_legacy(self._content, code_page) if self._known is None else self._known
            marks = self._delimiter or _possible_delimiters(text)
            self._sheets[code_page] = [Sheet(text, mark) for mark in marks]
        return self._sheets[code_page]

    def _explain_absence(self, name: str) -> UnreadableError:
        rows = [row for sheet in self._sheets_in(CODE_PAGES[0]) for row in sheet.top]
        headers = max(map(_words, rows), key=len, default=[])
        problem = f"there is no column {quote(name)}"
        if not headers:
            return UnreadableError(problem, "Add a row of headers above the values")
        if self._known is None and not "".join(headers).isascii():
            problem += " (the file is not UTF-8: if its headers look garbled, set encoding)"
        elif len(headers) == 1 and fold(name) in fold(headers[0]):
            problem += " (if one cell holds several headers, set delimiter)"
        return UnreadableError(problem, suggest(name, headers))


def _possible_delimiters(text: str) -> str:
    """A semicolon is always among them: in a file of one column, commas belong to the numbers."""
    if declared := _DECLARED_DELIMITER.match(text):
        return declared[1]
    return "".join(mark for mark in DELIMITERS if mark == ";" or mark in text)


def _words(row: Row) -> list[str]:
    return [cell for cell in row.cells if any(map(str.isalpha, cell)) and not is_number(cell)]


def cell_name(index: int, row: int) -> str:
    """A cell as a spreadsheet names it."""
    letters, rest = "", index + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
