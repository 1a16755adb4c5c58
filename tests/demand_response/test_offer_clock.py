"""An offer lands on the hour of the local clock, also on days of 23 and 25 hours."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

import minga
from demand_response.test_lowering import hourly, offer
from minga.demand_response.reading import read_request
from minga.scenario.local_time import as_live
from minga_model.profiles import value_at

BERLIN, SPRING, AUTUMN = "Europe/Berlin", date(2025, 3, 30), date(2025, 10, 26)
CUSTOMERS = {"c": {"manageable": 250, "hours": "2 18", "price": 0.1}}


def times(day, zone=BERLIN, days=1, minutes=15):
    first, end = (
        datetime.combine(day + timedelta(days=each), time(), ZoneInfo(zone)).astimezone(UTC)
        for each in (0, days)
    )
    step = timedelta(minutes=minutes)
    return [(first + n * step).astimezone(ZoneInfo(zone)) for n in range((end - first) // step)]


def write(folder, moments, value=lambda at: 1000 if at.hour == 18 else 500, offsets=False):
    rows = (f"{at if offsets else at.replace(tzinfo=None)},{value(at)}\n" for at in moments)
    (folder / "load.csv").write_text("time,load\n" + "".join(rows))
    return {"file": str(folder / "load.csv"), "column": "load"}


def grid(power, cost=0.2, **market):
    unit = {"type": "generator", "max": 2000, "marginal_cost": cost}
    owners = {"g": {"devices": {"u": unit}}, "c": {"devices": {"l": {"type": "load"}}}}
    owners["c"]["devices"]["l"]["power"] = power
    market = {"interval": "15min"} | market
    return minga.parse_scenario({"power_unit": "kW", "market": market, "participants": owners})


def load(scenario):
    return scenario.participants["c"].devices["l"].power


def cut(folder, scenario, day, live=False, **hours):
    """The intervals that fall by 200 kW, and the notes."""
    line = {"customer": "c", "reduction": hourly(**hours or {"h18": 200})}
    lowered = minga.apply_offer(scenario, offer(folder, line, day=day and str(day)), live=live)
    falls = [value_at(load(scenario), n) - new for n, new in enumerate(load(lowered))]
    assert set(falls) == {0, 200}
    return [n for n, fall in enumerate(falls) if fall], ". ".join(lowered.notes)


def test_the_evening_peak_of_a_short_day_falls(tmp_path):
    scenario = grid(write(tmp_path, times(SPRING)) | {"timezone": BERLIN})
    request = {"day": str(SPRING), "request": hourly(h18=200), "customers": CUSTOMERS}
    lowered = minga.apply_offer(
        scenario, minga.solve_reduction(request, tmp_path / "cut").offer_file
    )
    assert load(lowered) == (500,) * 68 + (800,) * 4 + (500,) * 20
    assert "local clock of Europe/Berlin" in lowered.notes[-1]


@pytest.mark.parametrize("told_by", ["file", "market", "offsets"])
@pytest.mark.parametrize(
    ("zone", "first", "days"),
    [
        (BERLIN, SPRING, 1),
        (BERLIN, AUTUMN, 1),
        (BERLIN, SPRING - timedelta(days=1), 3),
        ("America/Santiago", date(2025, 9, 6), 2),  # it skips midnight
        ("Australia/Lord_Howe", date(2025, 4, 6), 1),  # it moves by half an hour
    ],
)
def test_the_hour_is_that_of_the_clock(tmp_path, told_by, zone, first, days):
    moments, day = times(first, zone, days), first + timedelta(days=days - 1)
    power = write(tmp_path, moments, offsets=told_by == "offsets")
    power |= {"timezone": zone} if told_by == "file" else {}
    scenario = grid(power, **{"timezone": zone} if told_by == "market" else {})
    wanted = [n for n, at in enumerate(moments) if at.date() == day and at.hour in (18, 23)]
    assert cut(tmp_path, scenario, day, h18=200, h23=200)[0] == wanted


def test_a_repeated_hour_holds_twice_and_a_skipped_one_is_told(tmp_path):
    long, short = (grid(500, timezone=BERLIN, start=f"{day} 00:00") for day in (AUTUMN, SPRING))
    intervals, notes = cut(tmp_path, long, None, h2=200, h23=200)
    assert intervals == [*range(8, 16), *range(96, 100)]
    assert "by 600 kWh" in notes
    assert "02:00–03:00 twice" in notes
    intervals, notes = cut(tmp_path, short, SPRING, h2=200, h3=200)
    assert intervals == [8, 9, 10, 11]
    assert "skip 02:00–03:00" in notes
    assert "outside" not in notes
    with pytest.raises(minga.InputError, match="which the clocks skip on 2025-03-30"):
        cut(tmp_path, short, SPRING, h2=200)


def test_of_several_clocks_one_is_named_and_the_market_may_choose(tmp_path):
    power = write(tmp_path, times(SPRING)) | {"timezone": BERLIN}
    (tmp_path / "prices").mkdir()
    london = [at.astimezone(ZoneInfo("Europe/London")) for at in times(SPRING)]
    cost = write(tmp_path / "prices", london, lambda at: 1) | {"timezone": "Europe/London"}
    assert "Set market.timezone" in cut(tmp_path, grid(power, cost), SPRING)[1]
    assert cut(tmp_path, grid(power, cost, timezone=BERLIN), SPRING)[0] == [68, 69, 70, 71]


def test_a_live_pattern_is_not_moved_twice(tmp_path):
    scenario = grid([500] * 96, timezone=BERLIN, start=f"{SPRING} 00:00")
    path = offer(tmp_path, {"customer": "c", "reduction": hourly(h18=200)})
    running = load(as_live(minga.apply_offer(scenario, path, live=True)))
    assert [n for n in range(92) if value_at(running, n) == 300] == [68, 69, 70, 71]


@pytest.mark.parametrize("offsets", [False, True])
@pytest.mark.parametrize(("day", "at_two"), [(SPRING, 0), (AUTUMN, 52)])
def test_a_request_file_has_the_hours_of_its_day(tmp_path, offsets, day, at_two):
    moments = times(day, minutes=60)
    file = write(tmp_path, moments, lambda at: at.hour + 50 * at.fold, offsets)
    file |= {} if offsets else {"timezone": BERLIN}
    request = read_request({"request": file, "customers": CUSTOMERS})
    assert (request.day, request.powers) == (day, (0, 1, at_two, *range(3, 24)))
    assert ("larger request" in "".join(request.notes)) == (day == AUTUMN)


def test_24_rows_are_not_a_long_day(tmp_path):
    file = write(tmp_path, times(AUTUMN, minutes=60)[:24]) | {"timezone": BERLIN}
    with pytest.raises(minga.InputError, match="24 hours from 00:00, but 2025-10-26 has 25"):
        read_request({"request": file, "customers": CUSTOMERS})


@pytest.mark.parametrize("day", ["30/03/2025", "03/30/2025", "30.03.2025", "2025/03/30"])
def test_a_day_may_have_any_form_that_is_clear(day):
    assert read_request({"day": day, "request": 1, "customers": CUSTOMERS}).day == SPRING
