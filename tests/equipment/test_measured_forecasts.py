"""Forecasts from a device's own readings, and its meters beside a plant's."""

import math
from datetime import UTC, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from minga_agent.forecasting.forecaster import FADING, Forecaster, Shape
from minga_agent.forecasting.history import History
from minga_agent.forecasting.store import HistoryStore
from minga_agent.health import Health
from minga_agent.journal.base import MemoryJournal
from minga_agent.measured import DeviceEnergy, IntervalEnergy
from minga_agent.trading.measuring.meters import OwnMetering
from minga_broker.messages.field import Meters
from minga_broker.messages.records import DevicePower, DeviceReading

approx = pytest.approx
HOUR, DAY = 3600, 86_400
MADRID = ZoneInfo("Europe/Madrid")
MONDAY = datetime(2027, 3, 15, tzinfo=MADRID).timestamp()
SOLAR = Shape(100.0, is_solar=True)


def workshop(time):
    local = datetime.fromtimestamp(time, MADRID)
    return 50.0 if local.weekday() < 5 and 9 <= local.hour < 17 else 10.0


def learned(days):
    history = History(MADRID, keeps_weekends=True)
    for time in range(int(MONDAY), int(MONDAY) + days * DAY + 1, 900):
        history.add(time, workshop(time), 900)
    return history


def local(day, hour):
    return datetime(2027, 3, day, hour, 30, tzinfo=MADRID).timestamp()


def test_a_load_s_departure_from_its_profile_fades():
    forecaster = Forecaster(Shape(), 900, lambda time: 40.0)
    forecaster.read(0, 60)
    assert [forecaster.at(it) for it in (0, FADING, DAY)] == approx(
        [60, 40 + 20 / math.e, 40], 1e-3
    )


def test_a_bright_evening_puts_no_sun_in_the_night_and_none_over_the_rating():
    forecaster = Forecaster(SOLAR, 900, lambda time: {0: 20.0, 1: 90.0}.get(time, 0.0))
    forecaster.read(0, 60)
    assert (forecaster.at(1), forecaster.at(600)) == (100, 0)


@pytest.mark.parametrize(("shape", "later"), [(Shape(), 60), (Shape(100.0), 60), (SOLAR, 0)])
def test_with_no_history_the_last_level_stands_except_for_the_sun(shape, later):
    forecaster = Forecaster(shape, 900, History(UTC, False))
    forecaster.read(0, 60)
    assert (forecaster.at(0), forecaster.at(12 * HOUR)) == approx((60, later), abs=0.2)


def test_a_limited_reading_only_ever_raises_the_forecast():
    forecaster = Forecaster(SOLAR, 2, lambda time: 50.0)
    forecaster.read(0, 10, math.inf)
    assert forecaster.at(0) == 50
    forecaster.read(60, 70, math.inf)
    assert forecaster.at(60) == approx(70)


def test_a_clock_that_is_set_back_does_not_freeze_the_forecast():
    forecaster = Forecaster(Shape(), 900, History(UTC, True))
    forecaster.read(DAY, 60)
    forecaster.read(0, 20)
    assert forecaster.at(0) == 20


def test_history_keeps_weekends_once_it_has_seen_them_and_follows_the_change_of_clock():
    assert learned(5).usual(local(20, 12)) == 50
    history = learned(12)
    assert [history.usual(local(day, 12)) for day in (27, 29)] == [10, 50]
    assert [history.usual(local(29, hour)) for hour in (8, 9, 16, 17)] == [10, 50, 50, 10]


def test_history_survives_a_restart_in_a_bounded_file_unless_the_unit_changes():
    journal, health = MemoryJournal("id"), Health("owner")
    HistoryStore(journal, "kW", health).save({"workshop": learned(30)})
    assert len(journal.read_history()) < 8000
    means = HistoryStore(journal, "kW", health).load()["workshop"]
    assert History(MADRID, True, means).usual(local(29, 12)) == 50
    assert HistoryStore(journal, "MW", health).load() == {}
    assert "another unit of power" in health.problems[0]


def test_real_and_emulated_meters_are_accounted_for_together_and_gaps_take_the_set_point():
    metering = OwnMetering({"real": "metered"}, awaits_plant=True)
    outcome = SimpleNamespace(devices=[DevicePower("real", -10), DevicePower("emulated", 5)])
    agreed = dict.fromkeys(range(3), outcome)

    def powers():
        return [[it.power for it in each.devices] for each in metering.finished(agreed)]

    metering.take_own(IntervalEnergy(0, {"real": DeviceEnergy(-30, coverage=0.5)}))
    assert powers() == []
    metering.take_plant(Meters(0, [DeviceReading("emulated", 7)]))
    assert powers() == [[-20, 7]]
    for interval in 1, 2:
        metering.take_own(IntervalEnergy(interval, {"real": DeviceEnergy(None, coverage=0)}))
    assert powers() == [[-10, 5]]
