"""The units in which limits are shown."""

from dataclasses import replace

from minga_dispatch.failures import Limit

_ON_ACTIVE_POWER = ("dc", "congestion")


def reactive_unit(power_unit: str) -> str:
    return power_unit.replace("W", "var")


def flow_unit(power_unit: str, model: str) -> str:
    """What a line's limit is in under a model."""
    return power_unit if model in _ON_ACTIVE_POWER else power_unit.replace("W", "VA")


def as_rated(limit: Limit) -> Limit:
    """A limit with its figures in the unit of `unit_of`, which for a current is amperes."""
    if limit.max_amperes is None:
        return limit
    scale = limit.max_amperes / limit.limit
    multiplier = limit.multiplier and limit.multiplier / scale
    return replace(limit, limit=limit.max_amperes, value=limit.value * scale, multiplier=multiplier)


def unit_of(limit: Limit, power_unit: str, model: str) -> str:
    if limit.max_amperes is not None:
        return "A"
    return {
        **{"power": power_unit, "reactive": reactive_unit(power_unit), "voltage": "pu"},
        **{"flow": flow_unit(power_unit, model), "angle": "degrees"},
    }[limit.kind]
