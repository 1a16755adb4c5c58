"""The cells of an xlsx workbook, as text that no locale can change the meaning of.

Calamine lays a sheet out as a full rectangle, and gives an error or a formula that was never
calculated as an empty cell. So it is handed a copy of the archive that was unpacked within the
limits, and in which those cells are text.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from minga.faults import UnreadableError, quote
from minga.tabular import limits
from minga.tabular.numerals import Exact
from minga.tabular.sheet import Row, Sheet

_SAVE_AGAIN = "Open it in a spreadsheet, and save it as xlsx or CSV"
_LETTERS = re.compile(rb"""[<:]c (?:[^<>]* )?r=["']([A-Za-z]+)\d+["'][^<>]*(?<!/)>""")
_ROW = re.compile(
    rb"""[<:]row (?:[^<>]* )?r=["'](\d{1,9})["'][^<>]*(?<!/)>\s*(?:<[^<>]*/>\s*)*<(?!/)"""
)
_FORMULA = rb"<c ([^<>]*)>\s*<f(?: [^<>]*)?(?:/>|>([^<]*)</f>)\s*(?:<v ?/>|<v>%b</v>)?\s*</c>"
_UNCALCULATED = re.compile(_FORMULA % b"")
_UNCALCULATED_OR_ZERO = re.compile(_FORMULA % b"0?")
_DAY_ZERO = datetime(1899, 12, 31)


class Worksheet(Sheet):
    """One sheet, read when it is first needed."""

    def __init__(self, book: CalamineWorkbook, name: str, is_hidden: bool) -> None:
        self.name, self.is_hidden = name, is_hidden
        self._book = book

    @cached_property
    def _sheet(self) -> CalamineSheet:
        with _refusing_damage():
            return self._book.get_sheet_by_name(self.name)

    @cached_property
    def top(self) -> list[Row]:
        return self._read(limits.HEADER_ROW)

    @cached_property
    def rows(self) -> list[Row]:
        return self._read(None)

    @cached_property
    def merged(self) -> dict[tuple[int, int], str]:
        return {
            (row + 1, left): self.rows[top].cell(left)
            for (top, left), (bottom, _) in self._sheet.merged_cell_ranges or ()
            for row in range(top + 1, min(bottom + 1, len(self.rows)))
        }

    def _read(self, count: int | None) -> list[Row]:
        sheet = self._sheet
        with _refusing_damage():
            rows = sheet.to_python(skip_empty_area=False, nrows=count)
        return [Row(number, list(map(_text, row))) for number, row in enumerate(rows, start=1)]


def open_workbook(content: bytes) -> list[Worksheet]:
    """Raises `UnreadableError` for a damaged file, another format, or one past the limits."""
    if not content.startswith(b"PK"):
        raise UnreadableError("this is an old xls workbook, or has a password", _SAVE_AGAIN)
    with _refusing_damage():
        book = CalamineWorkbook.from_filelike(_repack(content))
    return [
        Worksheet(book, each.name, each.visible != SheetVisibleEnum.Visible)
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        kinds = zipfile.BadZipFile, zlib.error
        reason = "it is cut short or altered" if isinstance(error, kinds) else quote(str(error))
        raise UnreadableError(f"the workbook cannot be read ({reason})", _SAVE_AGAIN) from None


def _repack(content: bytes) -> io.BytesIO:
    parts = _unpack(content)
    # A program that calculates nothing saves zeros, and asks the spreadsheet to calculate.
    has_stand_ins = b'fullCalcOnLoad="1"' in parts["xl/workbook.xml"]
    copy, cells = io.BytesIO(), 0
    with zipfile.ZipFile(copy, "w") as archive:
        for name, part in parts.items():
            is_sheet = b"sheetData" in part
            cells += _extent(part) if is_sheet else 0
            if cells > limits.VALUES:
                raise UnreadableError(
                    f"its sheets span more than the limit of {limits.VALUES:,} cells",
                    "Delete stray cells far from the table, or copy the table to a new workbook",
                )
            archive.writestr(name, _show_failures(part, has_stand_ins) if is_sheet else part)
    copy.seek(0)
    return copy


def _unpack(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise UnreadableError(
                "this is an archive or a spreadsheet of another format, not xlsx",
                "Unpack it, or save it as xlsx or CSV",
            )
        members = [each for each in archive.infolist() if each.filename.endswith((".xml", ".rels"))]
        if sum(each.file_size for each in members) > limits.UNPACKED_BYTES:
            raise UnreadableError(
                f"unpacked, the workbook passes the limit of {limits.UNPACKED_BYTES >> 20} MiB",
                "Copy the table to a new workbook, or save it as CSV",
            )
        # Asking for the declared size keeps a member that understates it from filling memory.
        return {each.filename: archive.open(each).read(each.file_size + 1) for each in members}


def _extent(sheet: bytes) -> int:
    """The cells from A1 to the last row and column that hold something."""
    width = 0
    for letters in set(_LETTERS.findall(sheet)):
        places = enumerate(reversed(letters.upper()[:9]))
        width = max(width, sum((letter - 64) * 26**place for place, letter in places))
    return width * max(map(int, _ROW.findall(sheet)), default=0)


def _show_failures(sheet: bytes, has_stand_ins: bool) -> bytes:
    def as_typed(cell: re.Match[bytes]) -> bytes:
        if b't="str"' in cell[1]:  # calculated, and its result is empty text
            return cell[0]
        attributes = re.sub(rb' ?\bt="\w+"', b"", cell[1])
        return b'<c %b t="str"><v>=%b</v></c>' % (attributes, cell[2] or b"...")

    if b"<f" in sheet:
        sheet = (_UNCALCULATED_OR_ZERO if has_stand_ins else _UNCALCULATED).sub(as_typed, sheet)
    return sheet.replace(b' t="e"', b' t="str"')


def _text(value: object) -> str:
    if isinstance(value, float):
        return Exact(f"{value:.15g}")  # all the digits that a spreadsheet keeps
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return Exact(value)
    return _time_text(value) if isinstance(value, date | time | timedelta) else ""


def _time_text(value: date | time | timedelta) -> str:
    """A time of day of 24:00 or more is held as a date in the first days of 1900."""
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if moment.year > 1900:
            return str(value)
        value = moment - _DAY_ZERO
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
