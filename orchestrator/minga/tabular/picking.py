"""The rows of one meter or register, in a table that holds several under each other."""

import re
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain, islice, pairwise

from minga.faults import UnreadableError, fold, listing, quote, suggest
from minga.tabular.grid import Grid
from minga.tabular.numerals import is_number
from minga.tabular.settings import FileSettings
from minga.tabular.sheet import Column, Row, Sheet
from minga.tabular.times.timeline import Timeline

_METER = re.compile(r"(meter|register|channel|medidor|contador|canal)[ _]?(id|no\.?|number|name)?")
_SAMPLE = 200


class Picker:
    """Goes through a column once, however many meters are picked from it."""

    def __init__(self) -> None:
        self._groups: dict[tuple[Sheet, int], Mapping[str, Sequence[int]]] = {}

    def pick(self, column: Column, how: FileSettings) -> Grid:
        """The rows under the header that `where` names."""
        header, grid = column.header, column.sheet.grid
        first = max(header.number, (how.first_row or 1) - 1)
        last = how.last_row or len(grid.numbers)
        positions: Sequence[int] | None = None
        for name, wanted in how.where.items():
            index = index_of(header, name)
            groups = self._grouped(column.sheet, index)
            held = [cell for cell, rows in groups.items() if cell and rows[-1] >= first]
            parts = [groups[cell] for cell in _spellings(wanted, held, name)]
            found = parts[0] if len(parts) == 1 else sorted(chain(*parts))
            positions = found if positions is None else sorted(set(found).intersection(positions))
        positions = positions or ()
        kept = positions[bisect_left(positions, first) : bisect_left(positions, last)]
        if not kept:
            raise UnreadableError(
                "no row holds all that where asks for", "Check where, first_row and last_row"
            )
        return grid.take(kept)

    def _grouped(self, sheet: Sheet, index: int) -> Mapping[str, Sequence[int]]:
        if (sheet, index) not in self._groups:
            groups: dict[str, array[int]] = defaultdict(lambda: array("i"))
            merged = {row - 1: text for (row, at), text in sheet.merged.items() if at == index}
            for position, cell in enumerate(sheet.grid.cells(index)):
                groups[cell or merged.get(position, "")].append(position)
            self._groups[sheet, index] = groups
        return self._groups[sheet, index]


def pick_rows(header: Row, rows: list[Row], where: Mapping[str, str]) -> list[Row]:
    """The same for rows that are already at hand."""
    for name, wanted in where.items():
        index = index_of(header, name)
        held = _spellings(wanted, dict.fromkeys(row.cell(index) for row in rows), name)
        rows = [row for row in rows if row.cell(index) in held]
    return rows


def index_of(header: Row, name: str) -> int:
    for index, cell in enumerate(header.cells):
        if fold(cell) == fold(name):
            return index
    known = [cell for cell in header.cells if cell]
    raise UnreadableError(f"there is no column {quote(name)} for where", suggest(name, known))


def _spellings(wanted: str, held: Collection[str], name: str) -> list[str]:
    """Case and accents do not matter, nor the zeros that a spreadsheet drops from a number."""
    found = [cell for cell in held if fold(cell) == fold(wanted)]
    if not found and wanted.isdecimal():
        found = [cell for cell in held if cell and cell.lstrip("0") == wanted.lstrip("0")]
    if not found:
        remedy = f"Use one of {listing(held)}" if held else "Pick by another column"
        raise UnreadableError(f"no row holds {quote(wanted)} under {quote(name)}", remedy)
    return found


def where_setting(picks: Mapping[str, str]) -> str:
    """As it is written in a scenario."""

    def plain(text: str) -> str:
        is_plain = re.fullmatch(r"\w[\w .()/-]*", text) and text.lower() != "null"
        return text if is_plain else "'" + " ".join(text.replace("'", "''").split()) + "'"

    return f"where: {{{', '.join(f'{plain(k)}: {plain(v)}' for k, v in picks.items())}}}"


def check_one_series(
    column: Column,
    cells_of: Callable[[int], list[str]],
    timed: Collection[int],
    line: Timeline,
    how: FileSettings,
) -> str | None:
    """Refuse rows of several meters. The answer is a note, if `duplicates` picks one of them."""
    header = column.header
    others = [n for n, cell in enumerate(header.cells) if cell and n not in (column.index, *timed)]
    named = [n for n in others if _METER.fullmatch(fold(header.cell(n)))]
    groups = list(line.repeats.values())
    values = cells_of(column.index) if groups else []
    differ = any(values[row] != values[rows[0]] for rows in groups for row in rows)
    if differ and (not how.duplicates or 4 * len(groups) >= len(line.row_in)):
        ranked = sorted(others, key=lambda n: (n not in named, is_number(cells_of(n)[0])))
        labels = _telling_apart(ranked, named, cells_of, groups, len(line.row_in))
    elif line.kind != "dates" and how.time != "none" and not groups:
        labels = [n for n in named if _holds_names(cells_of(n))]
    else:
        return None
    if not labels:
        return None
    cells, name = cells_of(labels[0]), header.cell(labels[0])
    if groups and how.duplicates in ("first", "last"):
        kept = {cells[rows[0 if how.duplicates == "first" else -1]] for rows in groups}
        if len(kept) == 1:
            return f"of the rows that {quote(name)} tells apart, those of {listing(kept)} were kept"
    example = {header.cell(n): next(filter(None, cells_of(n))) for n in labels}
    raise UnreadableError(
        f"{quote(header.cell(column.index))} holds several series, which the column {quote(name)} "
        f"tells apart: {listing(dict.fromkeys(filter(None, cells)), 8)}",
        f"Pick one, as in {where_setting(how.where | example)}",
    )


def _holds_names(cells: list[str]) -> bool:
    """A column `Meter` may as well hold a meter's values."""
    changes = sum(a != b for a, b in pairwise(cells))
    distinct = set(filter(None, cells))
    is_text = not any(map(is_number, distinct))
    return len(distinct) > 1 and (is_text or 1 < len(distinct) == changes + 1 <= len(cells) / 4)


def _telling_apart(
    ranked: list[int],
    named: list[int],
    cells_of: Callable[[int], list[str]],
    groups: list[list[int]],
    times: int,
) -> list[int]:
    """The columns of a few labels that between them part the rows of each time."""
    if 4 * len(groups) < times:  # a row that came twice, or the hour that did
        ranked = named
    sample, most = list(islice(groups, _SAMPLE)), 2 * max(map(len, groups))
    keys: dict[int, tuple[object, ...]] = {row: (rows[0],) for rows in sample for row in rows}
    labels = []
    for index in ranked:
        cells = cells_of(index)
        finer = {row: (*key, cells[row]) for row, key in keys.items()}
        distinct = {cells[row] for row in keys}
        is_label = index in named or not any(map(is_number, distinct)) or len(sample) > 2
        is_finer = len(set(finer.values())) > len(set(keys.values()))
        if is_label and is_finer and len(distinct) <= most:
            labels.append(index)
            keys = finer
    return labels
