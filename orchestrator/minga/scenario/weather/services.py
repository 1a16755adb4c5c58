"""How each service's export is recognised. Each function gives None for any other table."""

import re

from minga.scenario.weather.download import (
    UNNAMED_CLOCK,
    UTC_CLOCK,
    Choice,
    Clock,
    Download,
    header_with,
    row_with,
    standard_clock,
    stated,
    text_above,
)
from minga.tabular.sheet import Row, Sheet
from minga.tabular.times.stamps import HOUR

_FLAT = "the sun on a horizontal plane"
_TILTED = "the sun on the panels"
_PV = "PV power"
_NUMBER = r"([-+]?\d+(?:[.,]\d+)?)"
_PVGIS_SUN = ("G(i)", "Gb(i)", "Gd(i)", "Gr(i)", "G(h)", "Gd(h)", "Gb(n)")
_PVGIS_UNITS = dict.fromkeys(_PVGIS_SUN, "W/m²") | {"P": "W", "WS10m": "m/s", "T2m": "°C"}
_NSRDB_UNITS = dict.fromkeys(("GHI", "DNI", "DHI"), "W/m²") | {"Wind Speed": "m/s", "Wspd": "m/s"}
_NINJA_UNITS = {"electricity": "kW", "irradiance_direct": "kW/m²", "irradiance_diffuse": "kW/m²"}
_EPW_COLUMNS = {
    6: ("Temperature (°C)", 99.9),
    13: ("GHI (Wh/m²)", 9999.0),
    14: ("DNI (Wh/m²)", 9999.0),
    15: ("DHI (Wh/m²)", 9999.0),
    21: ("Wind Speed (m/s)", 999.0),
}
_PARTS = ("Year", "Month", "Day", "Hour", "Minute")


def recognise(sheet: Sheet) -> Download | None:
    services = (_pvgis, _nasa_power, _nsrdb, _pvwatts, _ninja, _tmy3, _epw)
    return next(filter(None, (service(sheet) for service in services)), None)


def _wind(header: str, height: str) -> Choice:
    return Choice("wind_speed", (header,), f"the wind at {height}")


def _pvgis(sheet: Sheet) -> Download | None:
    header = header_with(sheet, "time") or header_with(sheet, "time(utc)")
    if header is None or not {*map(str.lower, header.cells)} & {*map(str.lower, _PVGIS_SUN)}:
        return None
    above = text_above(sheet, header)
    if "latitude" not in above.lower():
        return None
    choices = (
        Choice("power", ("P",), _PV),
        Choice("irradiance", ("G(i)",), _TILTED),
        Choice("irradiance", ("Gb(i)", "Gd(i)", "Gr(i)"), _TILTED),
        Choice("irradiance", ("G(h)",), _FLAT),
        _wind("WS10m", "10 m"),
    )
    time = next(cell for cell in header.cells if cell.lower() in ("time", "time(utc)"))
    download = Download("a PVGIS file", sheet, header, (time,), UTC_CLOCK, choices)
    download.units, download.step = _PVGIS_UNITS, HOUR
    download.is_typical = time.lower() == "time(utc)"
    download.size = stated(rf"\(kWp\):[\s,]*{_NUMBER}", above)
    return download


def _nasa_power(sheet: Sheet) -> Download | None:
    header = header_with(sheet, "year") or header_with(sheet, "parameter", "jan")
    if header is None:
        return None
    if "NASA/POWER" not in (above := text_above(sheet, header)).upper():
        return None
    winds = (_wind(f"WS{height}M", f"{height} m") for height in (50, 10, 2))
    choices = (Choice("irradiance", ("ALLSKY_SFC_SW_DWN",), _FLAT), *winds)
    time = ("YEAR", "MO", "DY", "HR")
    download = Download("a NASA POWER file", sheet, header, time, _nasa_clock(above), choices)
    download.units = dict(re.findall(r"^(\w+)\s.*\(([^()]+)\)\s*$", above, re.MULTILINE))
    code = float(stated(rf"missing.*:\s*{_NUMBER}", above).replace(",", ".") or -999)
    download.missing, download.step = lambda header: code, HOUR
    return download


def _nasa_clock(above: str) -> Clock:
    """Its solar time is that of the nearest meridian of a whole hour."""
    name = stated(r"^Dates.* in (UTC|LST)", above).upper()
    longitude = stated(rf"longitude\s+{_NUMBER}", above).replace(",", ".")
    if name == "LST":
        return Clock("local solar time", round(float(longitude) / 15) if longitude else None)
    return UTC_CLOCK if name else UNNAMED_CLOCK


def _nsrdb(sheet: Sheet) -> Download | None:
    names, header = header_with(sheet, "source", "location id"), header_with(sheet, "year", "month")
    if names is None or header is None or header.number < names.number + 2:
        return None
    below = next(row for row in sheet.top if row.number > names.number and row.filled)
    site = {name.lower(): below.cell(n) for n, name in enumerate(names.cells)}
    clock = standard_clock(site.get("time zone", ""))
    if clock.hours == 0 and standard_clock(site.get("local time zone") or "0").hours:
        clock = UTC_CLOCK
    choices = (
        Choice("irradiance", ("GHI",), _FLAT),
        _wind("Wind Speed", "2 m"),
        _wind("Wspd", "the station"),
    )
    time = _PARTS if "minute" in map(str.lower, header.cells) else _PARTS[:4]
    return Download(
        "an NSRDB file", sheet, header, time, clock, choices, _NSRDB_UNITS, lambda header: -9999
    )


def _pvwatts(sheet: Sheet) -> Download | None:
    header = header_with(sheet, "month")
    if header is None:
        return None
    if "pvwatts" not in (above := text_above(sheet, header)).lower():
        return None
    choices = (
        Choice("power", ("AC System Output",), _PV),
        Choice("irradiance", ("Plane of Array Irradiance",), _TILTED),
        _wind("Wind Speed", "the station"),
    )
    clock = Clock("local standard time")
    download = Download("a PVWatts file", sheet, header, _PARTS[1:4], clock, choices)
    download.step, download.is_typical = HOUR, True
    download.size = stated(rf"DC System Size \(kW\):?[\s,]*{_NUMBER}", above)
    return download


def _ninja(sheet: Sheet) -> Download | None:
    header = header_with(sheet, "time")
    if header is None:
        return None
    above = text_above(sheet, header)
    if not re.search(r"renewables\.ninja.*point api", above, re.IGNORECASE):
        return None
    flat = ("swgdn", "irradiance_surface", "radiation_surface")
    choices = (
        Choice("power", ("electricity",), "wind power" if "ninja Wind" in above else _PV),
        Choice("irradiance", ("irradiance_direct", "irradiance_diffuse"), _TILTED),
        *(Choice("irradiance", (name,), _FLAT) for name in flat),
        _wind("wind_speed", "the hub" if "electricity" in header.cells else "2 m"),
    )
    download = Download("a renewables.ninja file", sheet, header, ("time",), UTC_CLOCK, choices)
    units = re.findall(r"(\w+) in ([^,\s]+)", stated(r"Units:(.*)", above))
    download.units = _NINJA_UNITS | dict(units)
    download.size = stated(rf"capacity\W+{_NUMBER}", above)
    return download


def _tmy3(sheet: Sheet) -> Download | None:
    header = row_with(sheet, "date (mm/dd/yyyy)", "time (hh:mm)", "etr")
    above = [row for row in sheet.top if header and row.number < header.number and row.filled > 5]
    if header is None or not above:
        return None
    choices = (Choice("irradiance", ("GHI",), _FLAT), _wind("Wspd", "10 m"))
    clock = standard_clock(above[-1].cell(3))
    download = Download("a TMY3 file", sheet, header, tuple(header.cells[:2]), clock, choices)
    download.missing, download.stamps, download.step = lambda header: -9900, "end", HOUR
    download.is_typical = download.is_month_first = True
    return download


def _epw(sheet: Sheet) -> Download | None:
    """It has no row of headers, so its columns are given names."""
    site, periods = row_with(sheet, "location"), row_with(sheet, "data periods")
    if site is None or periods is None or periods.filled < 3:
        return None
    names = [*_PARTS, *(_EPW_COLUMNS.get(n, ("",))[0] for n in range(5, 22))]
    header = Row(periods.number, names)
    # PVGIS names the site's zone, but writes the same rows as in its CSV file, which are in UTC.
    is_pvgis = site.cell(4) == "ECMWF/ERA" or "Irradiance Time Offset" in text_above(sheet, header)
    kind = "an EPW file from PVGIS" if is_pvgis else "an EPW file"
    clock = UTC_CLOCK if is_pvgis else standard_clock(site.cell(8))
    each_hour = int(stated(r"^([1-9]\d?)$", periods.cell(2)) or 1)
    choices = (Choice("irradiance", ("GHI",), _FLAT), _wind("Wind Speed", "10 m"))
    download = Download(kind, sheet, header, _PARTS[: 4 + (each_hour > 1)], clock, choices)
    download.missing, download.step = dict(_EPW_COLUMNS.values()).get, HOUR // each_hour
    download.stamps, download.is_typical = "end", True
    if each_hour > 1:  # such files hold the mean power of each step
        download.units = {name: "W/m²" for name in names if "Wh/m²" in name}
    return download
