"""Rows and columns, whether they came from a CSV file or from a workbook."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from minga.faults import UnreadableError, fold, quote
from minga.tabular.grid import Grid, grid_of
from minga.tabular.numerals import is_number


class Row:
    """A row's number, counted from 1 as a spreadsheet does, and its cells."""

    __slots__ = ("_filled", "cells", "number")

    def __init__(self, number: int, cells: list[str]) -> None:
        self.number, self.cells = number, cells
        self._filled: int | None = None

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """Counted once, since each of a header's columns asks."""
        if self._filled is None:
            self._filled = sum(map(bool, self.cells))
        return self._filled


class Sheet(ABC):
    """A grid of text."""

    name = ""  # in a workbook
    delimiter = ""  # in a CSV file

    @cached_property
    @abstractmethod
    def top(self) -> list[Row]:
        """The rows among which the header may be."""

    @cached_property
    @abstractmethod
    def rows(self) -> list[Row]:
        """Every row."""

    @cached_property
    def grid(self) -> Grid:
        """Every row, held by column."""
        return grid_of((row.cells for row in self.rows), trim=False)

    @cached_property
    def merged(self) -> dict[tuple[int, int], str]:
        """By row number and column index, the text that a merged cell above reaches down with."""
        return {}

    @cached_property
    def likely_headers(self) -> list[str]:
        """The words of the row at the top that has the most."""
        return max(map(_words, self.top), key=len, default=[])

    def within(self, file: str) -> str:
        """How a message names the sheet."""
        return f"{file}, sheet {quote(self.name)}" if self.name else file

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
                f"cells {first} and {second} both head a column {quote(name)}"
                + (f" in sheet {quote(self.name)}" if self.name else ""),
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


@dataclass(frozen=True, slots=True)
class Column:
    """Where a profile stands in a sheet."""

    sheet: Sheet
    header: Row
    index: int

    def name_of(self, row: Row) -> str:
        """The column's cell in a row, as in B7."""
        return cell_name(self.index, row.number)


def _words(row: Row) -> list[str]:
    return [cell for cell in row.cells if any(map(str.isalpha, cell)) and not is_number(cell)]


def cell_name(index: int, row: int) -> str:
    """A cell as a spreadsheet names it."""
    letters, rest = "", index + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
