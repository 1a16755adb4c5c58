"""Each profile in a line, by which a misread file shows at a glance."""

from cmath import phase, rect
from collections.abc import Iterator
from datetime import datetime, timedelta
from math import fsum, tau

from minga.scenario.model import PV, Scenario
from minga.scenario.shape import fields_of, listed_profiles
from minga_broker.schema import format_duration
from minga_model.clock import in_zone

_SHOWN = 20
_HOUR, _DAY = 3600, 86400
_NIGHT_SHARE = 0.05
"""Of the sun's mean over the day. More than this around midnight is no sensor's offset."""
_FARTHEST_NOON = 3.5
"""Hours. No country's clock is farther from its sun."""
_LONGEST_INTERVAL = 3 * _HOUR
"""A longer one that begins at midnight may reach the dawn."""


def profile_lines(scenario: Scenario, everything: bool = False) -> list[str]:
    """The span, step, energy and peak of each profile that is not one number."""
    profiles = [
        (f"{owner}.{name}.{field}", field, fields_of(type(device))[field].is_power, values)
        for owner, name, device in scenario.devices()
        for field, values in listed_profiles(device)
    ]
    lines = [
        f"  {address}: {_span(scenario, len(values))}, {_size(scenario, field, is_power, values)}."
        for address, field, is_power, values in profiles[: None if everything else _SHOWN]
    ]
    if more := len(profiles) - len(lines):
        lines.append(f"  `minga check --all` lists {more:,} more.")
    return ["Profiles:", *lines] if lines else []


def night_sun_notes(scenario: Scenario) -> Iterator[str]:
    """PV whose day is not the clock's, which is how a file in another time zone shows."""
    step, start = scenario.market.interval, scenario.market.start
    hours: list[float] = []
    for owner, name, device in scenario.devices():
        profiles = listed_profiles(device) if isinstance(device, PV) else ()
        for field, values in profiles:
            if step > _LONGEST_INTERVAL or len(values) * step < _DAY:
                continue
            hours += (_hour_of_day(scenario, n + 0.5) for n in range(len(hours), len(values)))
            if doubt := _doubt(values, hours[: len(values)], step / _HOUR, start is not None):
                clock = "set market.timezone, and timezone for a file that does not name its own"
                yield (
                    f"{owner}.{name}.{field} {doubt}. Is its file on another clock, such as UTC? "
                    + (f"If so, {clock}" if start else "Without dates, a profile starts at 00:00")
                )
                break


def _doubt(values: tuple[float, ...], hours: list[float], step: float, is_dated: bool) -> str:
    pairs = list(zip(values, hours, strict=True))
    night = [value for value, hour in pairs if min(hour, 24 - hour) <= max(step / 2, 1)]
    mean = fsum(values) / len(values)
    if mean <= 0:
        return ""
    if night and fsum(night) / len(night) > _NIGHT_SHARE * mean:
        return "has sun at midnight"
    noon = phase(sum(rect(value, hour / 24 * tau) for value, hour in pairs)) / tau * 24 % 24
    if is_dated and abs(noon - 12) > _FARTHEST_NOON:
        return f"has the middle of its day at about {round(noon) % 24:02}:00"
    return ""


def _moment(scenario: Scenario, intervals: float) -> datetime | None:
    market = scenario.market
    if market.start is None:
        return None
    start = in_zone(market.start, market.timezone) if market.timezone else market.start
    try:
        moment = start + timedelta(seconds=intervals * market.interval)
        return in_zone(moment, market.timezone) if market.timezone else moment
    except OverflowError:
        return None


def _hour_of_day(scenario: Scenario, intervals: float) -> float:
    if moment := _moment(scenario, intervals):
        return moment.hour + moment.minute / 60
    return intervals * scenario.market.interval / _HOUR % 24


def _show(moment: datetime) -> str:
    return moment.replace(tzinfo=None).isoformat(" ", "seconds" if moment.second else "minutes")


def _length(seconds: float) -> str:
    days, rest = divmod(seconds, _DAY)
    return " ".join([f"{days:g}d"] * bool(days) + [format_duration(rest)] * bool(rest))


def _span(scenario: Scenario, count: int) -> str:
    step = scenario.market.interval
    start, end = _moment(scenario, 0), _moment(scenario, count)
    span = f"{_show(start)} to {_show(end)}" if start and end else _length(count * step)
    return f"{span} in steps of {format_duration(step)}"


def _size(scenario: Scenario, field: str, is_power: bool, values: tuple[float, ...]) -> str:
    step, total, peak = scenario.market.interval, fsum(values), max(values)
    position = values.index(peak)
    moment = _moment(scenario, position)
    when = f"after {_length(position * step)}" if position else "at the start"
    when = f"at {_show(moment)}" if moment else when
    if field == "irradiance":
        amount, unit = f"{_number(total * step / _HOUR / 1000)} kWh/m²", " W/m²"
    elif is_power:
        unit = f" {scenario.power_unit}"
        amount = f"{_number(total * step / _HOUR)}{unit}h"
    else:
        unit = " m/s" if field == "wind_speed" else ""
        amount = f"mean {_number(total / len(values))}{unit}"
    return f"{amount}, peak {_number(peak)}{unit} {when}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
