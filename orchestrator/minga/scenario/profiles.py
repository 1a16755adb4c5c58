"""Profiles from the columns of CSV files and workbooks. Nothing is filled in or guessed here."""

from minga.faults import UnreadableError
from minga.scenario.dated_columns import was_written_back
from minga.scenario.metering.body import Bodies
from minga.scenario.metering.codes import questioned, without_codes, without_negatives
from minga.scenario.metering.days import read_days
from minga.scenario.metering.registers import differences, refuse_register
from minga.scenario.metering.values import read_column
from minga.scenario.sources import ProfileFile
from minga.scenario.timing.readings import Readings
from minga.tabular.grid import without_collecting
from minga.tabular.table import FileCache
from minga.tabular.unnamed import find_column


class ProfileReader:
    """Reads the profiles of one scenario: each file once, and each time column once."""

    def __init__(self, file_cache: FileCache, zone: str | None = None) -> None:
        self._file_cache, self._zone = file_cache, zone
        self._bodies = Bodies(zone)
        self._readings: dict[tuple[str, bool, bool], Readings] = {}
        self._origin = ""  # of the profile that is being read

    def read(self, source: ProfileFile, is_power: bool) -> Readings:
        """Raises `UnreadableError` with the file's name in its message."""
        key = source.model_dump_json(), is_power, "scale" in source.model_fields_set
        self._origin = source.file
        try:
            if key not in self._readings:
                with without_collecting():
                    readings = self._read_anew(source)
                    readings.is_power = is_power
                    self._readings[key] = _as_meant(readings)
        except UnreadableError as error:
            raise UnreadableError(f"{self._origin}: {error.problem}", error.remedy) from None
        return self._readings[key]

    def _read_anew(self, source: ProfileFile) -> Readings:
        table = self._file_cache.open(source.file, source)
        if days := read_days(table, source, self._zone):
            return days
        column = find_column(table, source.column, source)
        self._origin = column.sheet.within(source.file)
        readings = read_column(self._origin, column, self._bodies.under(column, source), source)
        readings.has_intervals = was_written_back(column)
        return readings


def _as_meant(readings: Readings) -> Readings:
    readings = without_codes(readings)
    if readings.how.readings == "cumulative":
        return differences(readings)
    refuse_register(readings)
    return questioned(without_negatives(readings))
