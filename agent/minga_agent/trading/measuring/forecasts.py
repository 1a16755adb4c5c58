"""An owner's real loads and renewables, with the forecasts that their readings lead to."""

import math
from collections.abc import Container, Mapping
from datetime import UTC, tzinfo
from functools import partial
from zoneinfo import ZoneInfo

from minga_agent.forecasting.forecaster import Baseline, Forecaster, Shape
from minga_agent.forecasting.history import History, Means
from minga_agent.forecasting.store import HistoryStore
from minga_agent.market.config import AgentConfig
from minga_agent.market.schedule import Schedule
from minga_agent.market.settings import Market
from minga_agent.measured import LatestReading
from minga_agent.timetable import OperatingPoint
from minga_model.devices.base import Device
from minga_model.devices.forecast import Forecast

DARK = 0.1
"""Of a rating. With less sun than this in its baseline, an inverter may be out for the night."""


class Forecasts:
    """`devices` are as their owner gave them."""

    def __init__(self, config: AgentConfig, schedule: Schedule, store: HistoryStore) -> None:
        self._schedule, self._store = schedule, store
        self._zone = _zone_of(config.rules.market)
        self._devices: dict[str, Forecast] = {}
        self._forecasters: dict[str, Forecaster] = {}
        self._have_frequency: set[str] = set()
        self._stored = store.load()
        self.reload(config.participant.devices)

    def reload(self, devices: Mapping[str, Device]) -> None:
        """A new profile is corrected afresh, since it may know what the old one did not."""
        for name, device in devices.items():
            if not (isinstance(device, Forecast) and device.connection):
                continue
            old, self._devices[name] = self._devices.get(name), device
            if old != device and not (old and old.learns_forecast and device.learns_forecast):
                self._forecasters[name] = self._forecaster(device, self._stored.get(name))

    def read(
        self,
        latest: Mapping[str, LatestReading],
        point: OperatingPoint | None,
        tripped: Container[str],
        now: float,
    ) -> None:
        """`point` is the one in force, and `tripped` what a plant has disconnected."""
        for name, device in self._devices.items():
            reading = latest.get(name, LatestReading())
            time = now if reading.out == "asleep" else reading.time  # it may have closed its port
            if time is None or name in tripped:
                continue
            if device.traits.is_demand:
                bounds = self._demand(name, reading, point)
            else:
                bounds = _weather(reading)
            if bounds:
                self._forecasters[name].read(time, *bounds)
        self._store.save({n: it.history for n, it in self._forecasters.items() if it.history})

    def corrected(self, intervals: range) -> dict[str, Device]:
        """Each device with its forecast for these intervals, and for no others."""
        return {
            name: device.expecting({at: self.power(name, at) for at in intervals})
            for name, device in self._devices.items()
        }

    def power(self, name: str, interval: int) -> float:
        return self._forecasters[name].over(self._schedule.start(interval), self._schedule.length)

    def is_dark(self, name: str, now: float) -> bool:
        """Whether next to nothing is expected of a renewable at this hour."""
        if (device := self._devices.get(name)) is None:
            return False
        forecaster = self._forecasters[name]
        usual = forecaster.baseline(now)
        return (forecaster.at(now) if usual is None else usual) < DARK * device.largest_power

    def _forecaster(self, device: Forecast, means: Means | None) -> Forecaster:
        is_load, is_solar = device.traits.is_demand, device.traits.source == "solar"
        shape = Shape(None if is_load else device.largest_power, is_solar)
        profile: Baseline | History = partial(self._profile_at, device)
        if device.learns_forecast:
            profile = History(self._zone, is_load, means)
        first_guess = device.forecast_at(0) if is_load else 0.0
        return Forecaster(shape, self._schedule.length, profile, first_guess)

    def _profile_at(self, device: Forecast, time: float) -> float:
        return device.forecast_at(max(self._schedule.next_to_start(time) - 1, 0))

    def _demand(
        self, name: str, reading: LatestReading, point: OperatingPoint | None
    ) -> tuple[float, float | None] | None:
        """What the market shed may or may not have been switched off, so both are allowed for.

        A meter that reads neither power nor frequency is on a dark grid, and says nothing.
        """
        link = self._devices[name].connection
        if reading.frequency or (link and link.is_sunspec):
            self._have_frequency.add(name)
        is_dark = name in self._have_frequency and not reading.frequency
        if reading.power is None or reading.out or (is_dark and not reading.power):
            return None
        drawn = max(-reading.power, 0.0)
        if point is None or not (shed := point.withheld.get(name)):
            return drawn, None
        served = -point.powers[name]
        return drawn, drawn * (served + shed) / served if served > 0 else math.inf


def _weather(reading: LatestReading) -> tuple[float, float | None] | None:
    """A fault says nothing of the weather, and sleep says that there is none."""
    if reading.out == "asleep":
        return 0.0, None
    if reading.power is None or reading.out not in (None, "manual"):
        return None
    return max(reading.power, 0.0), math.inf if reading.limited or reading.out else None


def _zone_of(market: Market) -> tzinfo:
    if market.timezone:
        return ZoneInfo(market.timezone)
    return (market.start and market.start.tzinfo) or UTC
