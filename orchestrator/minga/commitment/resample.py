"""A scenario at another length of interval."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Literal, TypeVar

from minga.errors import InputError
from minga.scenario import Generator, Scenario, parse_scenario
from minga.scenario.shape import listed_profiles
from minga_broker.schema import Model, format_duration

Resampling = Literal["energy", "steps", "points"]
"""How demand and sun are read: as means of a smooth curve, as level steps, or as instants."""

MOST_INTERVALS = 100_000

_FORECASTS = ("power", "available", "actual", "reactive")

_Values = Sequence[float]
_Device = TypeVar("_Device", bound=Model)


def resampled(scenario: Scenario, seconds: float, how: Resampling) -> Scenario:
    """Every profile is cut into steps that both lengths share, which are then joined."""
    if seconds == scenario.market.interval:
        return scenario
    ratio = Fraction(scenario.market.interval / seconds).limit_denominator(MOST_INTERVALS)
    _require_fit(scenario, seconds, ratio)
    participants = {
        owner: dict(member)
        | {"devices": {name: _device(it, ratio, how) for name, it in member.devices.items()}}
        for owner, member in scenario.participants.items()
    }
    market = scenario.market.model_dump(exclude_unset=True) | {"interval": format_duration(seconds)}
    changes: dict[str, Any] = {"participants": participants, "market": market}
    if (reserve := scenario.reserve) is not None:
        needs = {
            name: _joined(_held(it, ratio), ratio, max) for name, it in listed_profiles(reserve)
        }
        changes["reserve"] = reserve.model_copy(update=needs)
    if (network := scenario.network) is not None:
        terminals = {name: _device(it, ratio, how) for name, it in network.devices.items()}
        changes["network"] = network.model_copy(update={"devices": terminals})
    if (plant := scenario.plant) is not None:
        studies = {
            name: study.model_copy(update={"interval": int(study.interval * ratio)})
            for name, study in plant.studies.items()
        }
        changes["plant"] = plant.model_copy(update={"studies": studies})
    return parse_scenario(dict(scenario) | changes)


def _require_fit(scenario: Scenario, seconds: float, ratio: Fraction) -> None:
    count, length = scenario.intervals * ratio, format_duration(seconds)
    horizon = format_duration(scenario.intervals * scenario.market.interval)
    if next(scenario.profile_lengths(), None) is None:
        raise InputError(
            "Nothing in this scenario changes with time, so it has one interval. "
            "Set its market.interval, or give a load a list of powers."
        )
    if count > MOST_INTERVALS:
        raise InputError(
            f"Intervals of {length} cut the scenario's {horizon} into more than "
            f"{MOST_INTERVALS:,}. Choose a longer interval."
        )
    if count.denominator != 1 or not math.isclose(ratio * seconds, scenario.market.interval):
        raise InputError(
            f"The scenario lasts {horizon}, which is not a whole number of intervals of {length}. "
            "Choose an interval that divides it."
        )


def _device(device: _Device, ratio: Fraction, how: Resampling) -> _Device:
    """A device, or what the network sees of one."""
    changes = {}
    for name, values in listed_profiles(device):
        if isinstance(device, Generator) and name == "available":
            changes[name] = _joined(_held(values, ratio), ratio, min)
        elif name not in _FORECASTS or how == "steps":
            changes[name] = _joined(_held(values, ratio), ratio, _mean)
        elif how == "points":
            changes[name] = _joined(_between(values, ratio), ratio, lambda each: each[0])
        else:
            changes[name] = _joined(_tilted(values, ratio), ratio, _mean)
    return device.model_copy(update=changes)


def _held(values: _Values, ratio: Fraction) -> list[float]:
    return [value for value in values for _ in range(ratio.numerator)]


def _between(values: _Values, ratio: Fraction) -> list[float]:
    """A straight line from each value to the next. The last one is held."""
    parts, pairs = ratio.numerator, zip(values, [*values[1:], values[-1]], strict=True)
    return [now + (then - now) * part / parts for now, then in pairs for part in range(parts)]


def _tilted(values: _Values, ratio: Fraction) -> list[float]:
    """A line through each mean, as steep as its neighbours suggest without passing them."""
    parts, cut = ratio.numerator, []
    padded = [values[0], *values, values[-1]]
    for last, now, then in zip(padded, values, padded[2:], strict=False):
        slopes = 2 * (now - last), (then - last) / 2, 2 * (then - now)
        slope = min(slopes, key=abs) if slopes[0] * slopes[2] > 0 else 0.0
        cut += [now + slope * ((part + 0.5) / parts - 0.5) for part in range(parts)]
    return cut


def _joined(
    values: list[float], ratio: Fraction, join: Callable[[_Values], float]
) -> tuple[float, ...]:
    size = ratio.denominator
    return tuple(join(values[first : first + size]) for first in range(0, len(values), size))


def _mean(values: _Values) -> float:
    """Rounding never takes it past the largest value, which may be a rating."""
    return min(max(math.fsum(values) / len(values), min(values)), max(values))
