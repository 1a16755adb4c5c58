"""A scenario at another length of interval."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeVar

from minga.errors import InputError
from minga.scenario import Scenario, parse_scenario
from minga.scenario.shape import listed_profiles
from minga.scenario.timing.resample import Join, Resampling, resample, subdivide
from minga_broker.schema import Model, format_duration
from minga_model.devices.base import Device

MOST_INTERVALS = 100_000

_FORECASTS = ("power", "available", "actual", "reactive")

_Device = TypeVar("_Device", bound=Model)


def without_lookahead(scenario: Scenario) -> Scenario:
    """For a central plan, which sees the whole scenario and may have other intervals."""
    if scenario.market.lookahead is None:
        return scenario
    market = scenario.market.model_copy(update={"lookahead": None, "replan": None})
    return scenario.model_copy(update={"market": market})


def resampled(scenario: Scenario, seconds: float, how: Resampling) -> Scenario:
    """Every profile is cut into steps that both lengths share, which are then joined.

    A lookahead is dropped, since it may not fit the new intervals.
    """
    if seconds == scenario.market.interval:
        return scenario
    ratio = Fraction(scenario.market.interval / seconds).limit_denominator(MOST_INTERVALS)
    _require_fit(scenario, seconds, ratio)
    participants = {
        owner: dict(member)
        | {
            "devices": {
                name: _device(it.without_weather(), ratio, how)
                for name, it in member.devices.items()
            }
        }
        for owner, member in scenario.participants.items()
    }
    market = without_lookahead(scenario).market.model_dump(exclude_unset=True)
    market["interval"] = format_duration(seconds)
    changes: dict[str, Any] = {"participants": participants, "market": market}
    if (reserve := scenario.reserve) is not None:
        needs = {
            name: _profile(it, ratio, "steps", "highest") for name, it in listed_profiles(reserve)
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
        if isinstance(device, Device) and device.traits.costs_money and name == "available":
            changes[name] = _profile(values, ratio, "steps", "lowest")
        elif name not in _FORECASTS:
            changes[name] = _profile(values, ratio, "steps", "mean")
        else:
            changes[name] = _profile(values, ratio, how, "first" if how == "points" else "mean")
    return device.model_copy(update=changes)


def _profile(
    values: Sequence[float], ratio: Fraction, how: Resampling, join: Join
) -> tuple[float, ...]:
    """Rounding never takes a mean past the largest value under it, which may be a rating."""
    cut = subdivide(values, ratio.numerator, how)
    begins = range(0, len(cut), ratio.denominator)
    joined = resample(cut, 1, begins, join)
    lows, highs = resample(cut, 1, begins, "lowest"), resample(cut, 1, begins, "highest")
    return tuple(map(min, map(max, joined, lows), highs))
