"""Powers, energies and weather in a file whose unit is not the scenario's."""

import re
from typing import NamedTuple

from minga.faults import UnreadableError, quote

_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}
_UNIT = re.compile(r"(?<![^\W_])([kmg]?)w(h?)(?![^\W_]|/)", re.IGNORECASE)
_SUN = re.compile(
    r"(?<![^\W_])(k?wh?|[km]?j)\s*[/_ ·.]?\s*m\s*\^?[-⁻]?[2²](?![^\W_])", re.IGNORECASE
)
_WATTS = {"w": 1.0, "kw": 1e3}
_WATT_HOURS = {"wh": 1.0, "kwh": 1e3, "j": 1 / 3600, "kj": 1 / 3.6, "mj": 1e3 / 3.6}
_WIND = re.compile(r"(?<![^\W_])(km[/_]?h|kph|mph|knots|kts|nudos)(?![^\W_])", re.IGNORECASE)
_METRES_AN_HOUR = {"kmh": 1e3, "kph": 1e3, "mph": 1609.344}
_KNOT = 1852.0


def unit_in(header: str) -> str | None:
    """The unit that a header such as `Demand (kWh)` or `p_mw` states."""
    found = _UNIT.findall(header)
    if not found:
        return None
    prefix, hour = (part.lower() for part in found[-1])
    return f"{prefix if prefix == 'k' else prefix.upper()}W{hour}"


def conversion(header: str, unit: str | None, power_unit: str, hours: float) -> float:
    """What turns a column into powers of the scenario, where a row covers so many hours."""
    stated = unit or unit_in(header) or power_unit
    exponent = _PREFIXES[stated.lower().rstrip("wh")] - _PREFIXES[power_unit.lower().rstrip("w")]
    factor = 10.0**exponent / (hours if stated.endswith("h") else 1)
    if unit is None and factor != 1:
        raise UnreadableError(
            f"the header {quote(header)} speaks of {stated}, but powers here are in {power_unit}",
            f"Set unit: {stated} to convert the values, or unit: {power_unit} to keep them",
        )
    return factor


class WeatherUnit(NamedTuple):
    """One that a header states, the one that devices take, and what turns it into that."""

    stated: str
    wanted: str
    factor: float


def weather_unit_in(header: str, hours: float = 1.0) -> WeatherUnit | None:
    """That of a header such as `GHI (Wh/m2)` or `wind_kmh`, where a row covers so many hours."""
    if sun := _SUN.search(header):
        unit = sun[1].lower()
        return WeatherUnit(sun[0], "W/m²", _WATTS.get(unit) or _WATT_HOURS[unit] / hours)
    if wind := _WIND.search(header):
        metres = _METRES_AN_HOUR.get(re.sub("[/_]", "", wind[0].lower()), _KNOT)
        return WeatherUnit(wind[0], "m/s", metres / 3600)
    return None


def require_weather_unit(header: str, hours: float) -> None:
    """Refuse sun or wind whose numbers would be misread without a scale."""
    if (unit := weather_unit_in(header, hours)) and unit.factor != 1:
        raise UnreadableError(
            f"the header {quote(header)} speaks of {unit.stated}, but devices take {unit.wanted}",
            f"Set scale: {unit.factor:.6g} to convert the values, or scale: 1 to keep them",
        )
