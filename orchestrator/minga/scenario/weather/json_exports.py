"""The JSON exports of PVGIS and NASA POWER, as the tables that their CSV exports are."""

import json
from functools import cached_property
from typing import Any

from minga.faults import UnreadableError
from minga.tabular import limits
from minga.tabular.sheet import Row, Sheet


class JsonSheet(Sheet):
    """Its rows are numbered as nothing in the file is, so messages go by their times."""

    def __init__(self, lines: list[list[Any]]) -> None:
        self._lines = lines

    @cached_property
    def top(self) -> list[Row]:
        return self.rows[: limits.HEADER_ROW]

    @cached_property
    def rows(self) -> list[Row]:
        cells = (["" if it is None else str(it) for it in line] for line in self._lines)
        return [Row(number, each) for number, each in enumerate(cells, start=1)]


def json_sheet(content: bytes) -> JsonSheet | None:
    """None unless the file is JSON from one of the two."""
    if not content[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        return None
    if b'"meteo_data"' not in content and b"NASA/POWER" not in content:
        return None
    try:
        export = json.loads(content)
        return JsonSheet(_pvgis(export) if "outputs" in export else _nasa_power(export))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, StopIteration):
        raise UnreadableError(
            "this JSON export is cut short, or holds no hourly values", "Download the hourly data"
        ) from None


def _pvgis(export: Any) -> list[list[Any]]:
    records = export["outputs"].get("hourly") or export["outputs"]["tmy_hourly"]
    names = sorted(records[0], key=lambda name: not name.startswith("time"))
    size = export["inputs"].get("pv_module", {}).get("peak_power")
    above = [["Latitude"], ["Nominal power (kWp):", size]]
    return [*above, names, *([record.get(name) for name in names] for record in records)]


def _nasa_power(export: Any) -> list[list[Any]]:
    series, header = export["properties"]["parameter"], export["header"]
    above = [
        "NASA/POWER",
        f"Dates in {header.get('time_standard')}",
        f"Longitude {export['geometry']['coordinates'][0]}",
        f"missing: {header['fill_value']}",
        *(f"{name} ({export['parameters'][name]['units']})" for name in series),
    ]
    stamps = list(next(iter(series.values())))
    if len(stamps[0]) != len("YYYYMMDDHH"):
        raise ValueError(stamps[0])
    rows = (
        [at[:4], at[4:6], at[6:8], at[8:], *(values.get(at) for values in series.values())]
        for at in stamps
    )
    return [*([line] for line in above), ["YEAR", "MO", "DY", "HR", *series], *rows]
