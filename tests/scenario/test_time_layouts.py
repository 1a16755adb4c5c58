"""Times in several columns, across a row, past the hour or absent. All data is made up."""

from datetime import UTC, datetime, timedelta

import pytest

MARCH = datetime(2024, 3, 1)
MADRID = {"timezone": "Europe/Madrid"}


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def hours(start, count, minutes=60):
    return [start + timedelta(minutes=minutes * n) for n in range(count)]


def spread(header, form, times):
    return lines(f"{header},p", [(f"{time:{form}}", n % 7) for n, time in enumerate(times)])


def week(begin, end):
    return tuple(n % 7 for n in range(begin, end))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Invented weather\nYEAR,MO,DY,HR", "%Y,%m,%d,%H"),
        ("Día,Mes,Año,Hora", "%d,%m,%y,%H"),
        ("year,month,day,time", "%Y,%B,%d,%H:%M"),
        ("Year,Month,Day,Hour,Minute,Second", "%Y.0,%b,%d,%H,%M,%S"),
        ("YYYY,MM,DD,HH,mm", "%Y,%m,%d,%H,%M"),
        ("YEAR,DOY,HR", "%Y,%j,%H"),
        ("Año,Día,Hora", "%Y,%j,%H"),
        ("Month,Day,Hour", "%m,%d,%H"),
        ("Year,DOY,Hour", "%Y,%j,%H%M"),
        ("Day,Date,Hour,Min", "%a,%Y-%m-%d,%H,%M"),
    ],
)
def test_a_date_in_several_columns_picks_the_right_day(power, header, form):
    content = spread(header, form, hours(MARCH, 72))
    assert power(content, start="2024-03-03 00:00", horizon="1d") == week(48, 72)


def test_a_column_of_minutes_gives_half_hours(study):
    times = hours(datetime(2023, 4, 2, 8), 8, 30)
    rows = [(f"{time:%Y,%m,%d,%H,%M}", 16 + n) for n, time in enumerate(times)]
    scenario = study(lines("Year,Month,Day,Hour,Minute,p", rows))
    assert scenario.market.start == times[0]
    assert sum(scenario.participants["a"].devices["l"].power) == 78


def test_hours_that_count_through_the_year(power):
    rows = [(1, 1 + n // 24, n + 1, n % 7) for n in range(72)]
    assert power(lines("Mes,Día,Hora,p", rows), start="2025-01-03 00:00") == week(48, 72)


def test_a_month_alone_is_said_to_be_no_date(study):
    content = lines("Month,Hour,p", [(month, hour, 1) for month in (1, 2) for hour in range(24)])
    assert "its column 'Month' gives no date" in study(content).notes[0]


def test_a_minimum_is_no_minute(power):
    assert power("Hour,Min,p\n0,12,1\n1,40,2\n2,7,3\n") == (1, 2, 3)


def test_a_day_that_does_not_exist_is_cited(refusal):
    assert "A2:C2 holds '2023 2 30', which is no date" in refusal("yr,mo,dy,p\n2023,2,30,1\n")


def test_months_and_days_alone_name_no_year(study):
    scenario = study(spread("Month,Day,Hour", "%m,%d,%H", hours(MARCH, 48)))
    assert (scenario.market.start, scenario.intervals) == (None, 48)


@pytest.mark.parametrize("minutes", [[0], [60], [0, 30], [30, 60]])
def test_hours_from_1_to_24(power, minutes):
    rows = [(2024, 3, 1, hour, minute, hour % 7) for hour in range(1, 25) for minute in minutes]
    content = lines("Year,Month,Day,Hour,Minute,p", rows)
    assert power(content, start=MARCH) == power(content, start=MARCH, stamps="end") == week(1, 25)


@pytest.mark.parametrize(("month", "day", "count"), [(3, 30, 23), (10, 26, 25)])
def test_numbered_hours_as_the_clocks_change(power, refusal, month, day, count):
    days = {day - 1: 24, day: count, day + 1: 24}
    rows = [(2025, month, d, h, h % 7) for d, last in days.items() for h in range(1, last + 1)]
    content = lines("Año,Mes,Día,Hora,p", rows)
    assert "set timezone" in refusal(content)
    assert power(content, **MADRID) == tuple(row[-1] for row in rows)


CLOCKS = [f"{hour:02}:00" for hour in range(25)]
TWO_DAYS = [("2025-05-13", *range(10, 34)), ("2025-05-14", *range(15, 39))]


def wide(labels, rows, first="Day"):
    return lines(",".join([first, *map(str, labels)]), rows)


@pytest.mark.parametrize(
    "labels",
    [
        CLOCKS[:24],
        CLOCKS[1:],
        [*CLOCKS[1:24], "00:00"],
        [f"{CLOCKS[n]}-{CLOCKS[n + 1]}" for n in range(24)],
        range(24),
        range(1, 25),
        [f"HE{n:02}" for n in range(1, 25)],
        [f"Hora {n} (kW)" for n in range(1, 25)],
    ],
)
@pytest.mark.parametrize("how", [{}, {"layout": "day_per_row"}])
def test_a_day_in_each_row(study, labels, how):
    scenario = study(wide(labels, TWO_DAYS), column=None, **how)
    values = scenario.participants["a"].devices["l"].power
    assert (scenario.market.start, sum(values)) == (datetime(2025, 5, 13), 1152)
    assert values == (*range(10, 34), *range(15, 39))


def test_one_hour_of_such_a_table_is_a_question(power, refusal):
    content = wide(CLOCKS[:24], TWO_DAYS)
    assert "layout: day_per_row in place of column" in refusal(content, column="00:00")
    assert "layout: day_per_row" in refusal(content, column="kW")
    assert "Remove column" in refusal(content, column="00:00", layout="day_per_row")
    assert sum(power(content, column="00:00", step="1d")) == 600
    assert "no row of headers" in refusal("t,p\n0:00,1\n", column=None, layout="day_per_row")


def test_days_in_different_units_are_refused(power, refusal):
    rows = [("2025-05-13", "kW", *[2] * 24), ("2025-05-14", "W", *[2000] * 24)]
    content = wide(range(1, 25), rows, "Date,Unit")
    assert "where: {Unit: kW}" in refusal(content, column=None)
    assert power(content, column=None, where={"Unit": "kW"}) == (2,) * 24


def test_a_unit_counts_though_the_first_day_leaves_it_out(refusal):
    rows = [("2025-05-13", "", *[2000] * 24), ("2025-05-14", "W", *[2000] * 24)]
    assert "Set unit: W" in refusal(wide(range(1, 25), rows, "Date,Unit"), column=None)


def test_quarter_hours_across_with_meters_a_unit_and_totals(power, refusal):
    rows = [(m, 2025, 5, 13, "kWh", *[n] * 96, 96 * n) for n, m in enumerate(["M-1", "M-2"], 1)]
    rows.append(("Total", "", "", "", "", *[3] * 96, 288))
    content = wide([*range(1, 97), "Total"], rows, "Meter,Year,Month,Day,Unit")
    assert "where: {Meter: M-1}" in refusal(content, column=None)
    picked = {"column": None, "where": {"Meter": "M-2"}}
    assert "Set unit: kWh" in refusal(content, **picked)
    assert power(content, unit="kWh", **picked) == (8,) * 24


@pytest.mark.parametrize(
    ("labels", "day", "cells"),
    [
        (CLOCKS[:24], "2025-03-30", [1, 2, "", *week(3, 24)]),
        (range(1, 26), "2025-03-30", [1, 2, *week(3, 24), "", ""]),
        (range(1, 26), "2025-10-26", week(1, 26)),
        ([*CLOCKS[:3], *CLOCKS[2:24]], "2025-10-26", week(1, 26)),
        ([1, 2, "3a", "3b", *range(4, 25)], "2025-10-26", week(1, 26)),
    ],
)
def test_rows_of_23_and_25_hours(power, refusal, labels, day, cells):
    content = wide(labels, [(day, *cells)])
    assert "set timezone" in refusal(content, column=None)
    assert power(content, column=None, **MADRID) == tuple(cell for cell in cells if cell != "")


def test_a_full_row_on_a_short_day_needs_one_offset(power, refusal):
    content = wide(CLOCKS[:24], [("2025-03-30", *[5] * 24)])
    assert "cell D2 holds a value for a time" in refusal(content, column=None, **MADRID)
    assert power(content, column=None, timezone="+01:00") == (5,) * 24


def test_hours_across_in_falling_order_beside_serial_dates(study):
    scenario = study(wide(CLOCKS[23::-1], [(45790, *week(0, 24)[::-1])]), column=None)
    assert scenario.market.start == datetime(2025, 5, 13)
    assert scenario.participants["a"].devices["l"].power == week(0, 24)


def test_a_total_under_a_date_in_parts(power, refusal):
    content = spread("Year,Month,Day,Hour", "%Y,%m,%d,%H", hours(MARCH, 24)) + "Total,72,24,276,66"
    assert "row 26 looks like a total" in refusal(content)
    assert power(content, last_row=25) == week(0, 24)


def test_a_workbook_with_hours_across(power, xlsx):
    times = [each.time() for each in hours(MARCH, 24)]
    book = xlsx(Notes=[["Invented"]], Load=[["Fecha", *times], [MARCH, *week(0, 24)]])
    assert power(book, column=None) == week(0, 24)


def test_daily_rows_of_24_meters_are_no_hours(power):
    assert sum(power(wide([f"M{n}" for n in range(1, 25)], TWO_DAYS), column="M1")) == 600


def test_rows_without_times_say_their_step(study, power):
    content = lines("t,p", [(n, 40 + n) for n in range(24)])
    (note,) = study(content, "15min").notes
    assert "each row was taken as 15min" in note
    assert "step: 1h" in note
    assert sum(power(content, "15min", step="1h")) / 4 == 1236
    assert not study(content, step="1h").notes


def test_8760_rows_at_a_quarter_hour_are_a_question(study, refusal):
    content = "p\n" + "1\n" * 8760
    assert "Set step: 1h if they are a year, or step: 15min" in refusal(
        content, "15min", None, "1d"
    )
    assert study(content, "15min", step="15min").intervals == 8760
    assert study(content, "15min", None, "100d", step="1h").intervals == 9600


def test_a_file_that_was_written_back_holds_intervals(study):
    content = lines("interval,l.power", [(n, 1) for n in range(8760)])
    assert not study(content, "15min", None, "1d", column="l.power").notes


def test_hours_stamped_at_ten_past(study, power):
    content = spread("time", "%Y%m%d:%H10", hours(MARCH, 24))
    assert study(content).market.start == MARCH
    assert "10 minutes past the hour" in study(content).notes[0]
    assert power(content, start=MARCH) == power(content, start="2024-03-01 00:10") == week(0, 24)
    assert study(content, stamps="start").market.start.minute == 10
    assert study(content, stamps="middle").market.start == MARCH


def test_hours_stamped_at_half_past(study, power, refusal):
    content = spread("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,30", hours(MARCH, 24))
    assert "Set stamps: middle" in refusal(content, start=MARCH)
    assert "Set stamps: middle" in study(content).notes[0]
    assert power(content, start=MARCH, stamps="middle") == week(0, 24)
    india = study(content, start=datetime(2024, 3, 1, 0, 30, tzinfo=UTC), timezone="UTC")
    assert india.intervals == 24


def test_a_stray_row_matters_only_within_the_run(power, refusal):
    times = [MARCH - timedelta(minutes=7), *hours(MARCH, 18, 10), *hours(MARCH, 183, 1)[-2:]]
    content = lines("time,p", [(time, 6) for time in times])
    assert sum(power(content, start=MARCH, horizon="2h")) == 12
    assert power(content, start=MARCH, horizon="3h") == (6, 6, 6)
    assert "A21 holds '2024-03-01 03:01:00', which is off" in refusal(content, start=MARCH)
    assert "A2 holds '2024-02-29 23:53:00', which is off" in refusal(content, horizon="2h")
