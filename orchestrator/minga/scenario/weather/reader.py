"""A profile from a download: the column that its field needs, in the unit that devices take."""

from typing import get_args

from minga.faults import UnreadableError, listing, quote, suggest
from minga.scenario.metering.codes import questioned, without_codes, without_negatives
from minga.scenario.metering.values import read_values
from minga.scenario.sources import ProfileFile
from minga.scenario.timing.readings import Readings
from minga.scenario.timing.time_base import TimeBase
from minga.scenario.units import unit_in, weather_unit_in
from minga.scenario.weather.download import Choice, Download, Quantity
from minga.scenario.weather.hours import Hours, read_hours
from minga.scenario.weather.json_exports import json_sheet
from minga.scenario.weather.services import recognise
from minga.tabular.numerals import proven_marks
from minga.tabular.rows import refuse_shifted_rows
from minga.tabular.settings import Unit, path_key
from minga.tabular.sheet import Column, Row, cell_name
from minga.tabular.table import FileCache
from minga.tabular.times.stamps import HOUR

_QUANTITIES: dict[str, Quantity] = {
    "irradiance": "irradiance",
    "wind_speed": "wind_speed",
    "available": "power",
    "actual": "power",
}
_OF_HOURS = ("first_row", "last_row", "date_order", "timezone", "stamps")


class DownloadReader:
    """Reads the downloads of one scenario: each file once, and its times once."""

    def __init__(self, file_cache: FileCache, time_base: TimeBase) -> None:
        self._file_cache, self._time_base = file_cache, time_base
        self._downloads: dict[object, Download | None] = {}
        self._hours: dict[object, Hours] = {}
        self._readings: dict[object, Readings | None] = {}

    def read(self, source: ProfileFile, field: str, is_power: bool) -> Readings | None:
        """None for any other file, and for one whose layout the scenario spells out."""
        if source.time or source.header or source.layout or source.where:
            return None
        key = source.model_dump_json(), "scale" in source.model_fields_set, field, is_power
        if key not in self._readings:
            try:
                self._readings[key] = self._read_anew(source, field, is_power)
            except UnreadableError as error:
                raise UnreadableError(f"{source.file}: {error.problem}", error.remedy) from None
        return self._readings[key]

    def _read_anew(self, source: ProfileFile, field: str, is_power: bool) -> Readings | None:
        file = path_key(source.file), source.sheet, source.encoding, source.delimiter
        if file not in self._downloads:
            self._downloads[file] = self._recognise(source)
        download = self._downloads[file]
        if download is None or not _is_hourly(download, source):
            return None
        indices, meaning = _columns(download, source, field)
        key = file, tuple(getattr(source, name) for name in _OF_HOURS)
        if key not in self._hours:
            self._hours[key] = read_hours(download, source, self._time_base)
        readings = _readings(download, self._hours[key], source, indices, meaning, is_power)
        return questioned(without_negatives(without_codes(readings)))

    def _recognise(self, source: ProfileFile) -> Download | None:
        if sheet := json_sheet(self._file_cache.content(source.file)):
            return recognise(sheet)
        sheets = self._file_cache.open(source.file, source).sheets(source.sheet)
        found = list(filter(None, map(recognise, sheets)))
        if found and any(sheet.name for sheet in sheets) and len(sheets) > 1 and source.column:
            found = [each for each in found if each.index_of(source.column) is not None]
        if len(found) > 1 and (names := [each.sheet.name for each in found])[0]:
            raise UnreadableError(
                f"the sheets {listing(names)} each hold a download",
                f"Set sheet to the one that is meant, as in sheet: {quote(names[0])}",
            )
        return max(found, key=lambda each: each.header.filled, default=None)


def _is_hourly(download: Download, source: ProfileFile) -> bool:
    """Values for days or months are left to the reader of any table, if a column is named."""
    if all(download.index_of(name) is not None for name in download.time):
        return True
    if source.column:
        return False
    raise UnreadableError(
        f"this is {download.kind} without hours, and a day's mean does not show its night",
        "Download the hourly data",
    )


def _columns(download: Download, source: ProfileFile, field: str) -> tuple[list[int], str]:
    """The columns to add up, and what they mean if the field chose them."""
    headers = [cell for cell in download.header.cells if cell and cell not in download.time]
    if source.column:
        if (index := download.index_of(source.column)) is None:
            problem = f"there is no column {quote(source.column)}"
            raise UnreadableError(problem, suggest(source.column, headers))
        return [index], ""
    held: dict[Quantity, tuple[Choice, list[int]]] = {}
    for choice in download.choices:
        found = [n for name in choice.headers if (n := download.index_of(name)) is not None]
        if len(found) == len(choice.headers):
            held.setdefault(choice.quantity, (choice, found))
    quantity = _QUANTITIES.get(field)
    if quantity and quantity in held:
        return held[quantity][1], held[quantity][0].meaning
    remedy = f"Set column to one of {listing(headers)}"
    if quantity == "power" and held:
        remedy = f"Write {' or '.join(held)} in place of {field}"
    elif quantity and "power" in held:
        remedy = f"Write available in place of {field}"
    raise UnreadableError(f"this is {download.kind} with no column for {field}", remedy)


def _readings(
    download: Download,
    hours: Hours,
    source: ProfileFile,
    indices: list[int],
    meaning: str,
    is_power: bool,
) -> Readings:
    rows, origin = hours.rows, download.sheet.within(source.file)
    columns = [_values(download, rows, index, source) for index in indices]
    header = " + ".join(download.header.cells[index] for index in indices)
    unit = download.unit_of(indices[0])
    # Whoever names a column and scales it has converted it, unless its header asks for a unit.
    is_converted = bool(source.column) and "scale" in source.model_fields_set
    is_converted &= not (source.unit or (is_power and unit_in(header)))
    factor, update = 1.0, dict[str, object](scale=source.scale)
    if is_power and not is_converted and unit in get_args(Unit):
        update["unit"] = source.unit or unit
    elif not (is_power or is_converted):
        factor = _to_devices(unit, (hours.line.step or HOUR) / HOUR)
    if hours.is_typical:
        update["year"] = "any"

    def at_fault(position: int) -> int:
        lacking = (n for n, each in zip(indices, columns, strict=True) if each[position] is None)
        return next(lacking, indices[0])

    def explain_missing(position: int) -> tuple[str, str]:
        cell = rows[position].cell(at_fault(position))
        return f"holds {quote(cell)}, the mark of a missing value" if cell else "is empty", ""

    readings = Readings(
        origin,
        header,
        hours.line,
        [_sum(parts) for parts in zip(*columns, strict=True)],
        lambda position: f"cell {cell_name(at_fault(position), rows[position].number)}",
        explain_missing,
        source.model_copy(update=update),
        source.scale * factor,
        is_power,
    )
    what = quote(header) + (f" in {unit}" if unit and unit not in header else "")
    what += f", {meaning}" if meaning else ""
    what += f" of a {download.size} kW plant" if download.size and unit in get_args(Unit) else ""
    what += ", converted by scale alone" if is_converted and unit else ""
    year = " of a typical year" if hours.is_typical else ""
    readings.notes.append(f"{origin} is {download.kind}{year}. Minga read {what}. {hours.told}")
    return readings


def _to_devices(unit: str, hours: float) -> float:
    """NASA POWER writes the sun of its hours as MJ/hr, and means a square metre."""
    found = weather_unit_in(unit.replace("MJ/hr", "MJ/m2"), hours)
    return found.factor if found else 1.0


def _sum(parts: tuple[float | None, ...]) -> float | None:
    known = [part for part in parts if part is not None]
    return round(sum(known), 12) + 0.0 if len(known) == len(parts) else None


def _values(
    download: Download, rows: list[Row], index: int, source: ProfileFile
) -> list[float | None]:
    if all(download.header.cells[:6]):  # an EPW file has more columns than it is given names
        refuse_shifted_rows(Column(download.sheet, download.header, index), rows)
    values = read_values(
        [row.cell(index) for row in rows],
        source,
        download.sheet.delimiter,
        lambda position: cell_name(index, rows[position].number),
        lambda: proven_marks(cell for row in rows for cell in row.cells),
    )
    code = download.missing(download.header.cells[index])
    return [None if value == code else value for value in values]
