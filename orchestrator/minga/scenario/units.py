"""Powers and energies in a file whose unit is not the scenario's."""

import re

from minga.faults import UnreadableError, quote

_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}
_UNIT = re.compile(r"(?<![^\W_])([kmg]?)w(h?)(?![^\W_]|/)", re.IGNORECASE)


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
