import math
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from minga.scenario import ScenarioError, describe, with_method

START = datetime(2025, 3, 14, 22)
HOURS = [START + timedelta(hours=n) for n in range(4)]
MADRID = ZoneInfo("Europe/Madrid")


def table(times, values=None, header="time"):
    values = range(len(times)) if values is None else values
    return f"{header};p\n" + "".join(f"{t};{v}\n" for t, v in zip(times, values, strict=True))


def values_of(scenario, device="l"):
    return scenario.participants["a"].devices[device].power


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "%Y-%m-%d %H:%M:%S"),
        ("t", "%Y-%m-%dT%H:%M:%S.000"),
        ("t", "%Y/%m/%d %H:%M"),
        ("t", "%d/%m/%Y %H:%M"),
        ("t", "%d.%m.%y %H:%M"),
        ("t", "%m/%d/%Y %I:%M:%S %p"),
        ("t", "%m/%d/%y, %I %p"),
        ("t", "%d-%b-%y %H:%M"),
        ("t", "%A, %B %d, %Y %H:%M"),
        ("t", "mar, %d de marzo de %Y %Hh%M"),
        ("t", "%Y%m%d:%H%M"),
        ("t", "%d.%m.%Y %H:00 - %d.%m.%Y %H:59"),
        ("Timestamp", "%Y%m%d%H%M"),
        ("Fecha;Hora", "%d/%m/%Y;%H:%M"),
        ("Fecha;Hora", "%Y%m%d;%H"),
        ("Fecha;Hora", "%Y-%m-%d 00:00:00;%H:00-%H:59"),
        ("Hora;Día", "%H:%M;%d/%m/%Y"),
        ("End;Start", "2030-01-01 %H:%M;%Y-%m-%d %H:%M"),
    ],
)
def test_times_as_people_write_them(study, header, form):
    scenario = study(table([time.strftime(form) for time in HOURS], header=header), "30min")
    assert (scenario.market.start, values_of(scenario)) == (START, (0, 0, 1, 1, 2, 2, 3, 3))


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t", ["14/03/2025 10:00\xa0p.\xa0m.", "14/03/2025 11:00 p. m.", "15/03/2025 12:00 a. m."]),
        ("t", ["14/03/2025 21:59:59.995", "14/03/2025 23:00", "15/03/2025"]),
        ("Fecha", ["45730,91667", "45730,95833", "45731"]),
        ("d;t", ["14/03/2025;22:00", ";23:00", "15/03/2025;0:00"]),
    ],
)
def test_times_as_spreadsheets_leave_them(study, header, times):
    scenario = study(table(times, header=header))
    assert (scenario.market.start, values_of(scenario)) == (START, (0, 1, 2))


@pytest.mark.parametrize(
    ("header", "cell", "how", "start"),
    [
        ("t", "2025-03-14T{}:00:00Z", {}, "22:00:00+00:00"),
        ("t", "2025-03-14 {}:00-05:00", {}, "22:00:00-05:00"),
        ("t", "2025-03-14 {}:00 -0500", {"timezone": "UTC"}, "03:00:00+00:00"),
        ("t", "2025-03-14 {}:00 GMT+5:30", {}, "22:00:00+05:30"),
        ("Time (UTC)", "2025-03-14 {}:00", {}, "22:00:00+00:00"),
        ("Time (UTC-5)", "2025-03-14 {}:00", {}, "22:00:00"),
        ("t", "2025-03-14 {}:00", {"timezone": "America/Bogota"}, "22:00:00-05:00"),
        ("t", "2025-03-14 {}:00 COT", {"timezone": "-05:00"}, "22:00:00-05:00"),
    ],
)
def test_zones(study, header, cell, how, start):
    scenario = study(table([cell.format(22), cell.format(23)], header=header), **how)
    assert scenario.market.start.timetz().isoformat() == start


def quarter_hours(day, count):
    midnight = datetime(*day, tzinfo=MADRID).astimezone(UTC)
    return [(midnight + timedelta(minutes=15 * n)).astimezone(MADRID) for n in range(count + 1)]


@pytest.mark.parametrize(("day", "count"), [((2025, 3, 30), 92), ((2025, 10, 26), 100)])
def test_the_days_on_which_the_clocks_change(study, power, refusal, day, count):
    times, expected = quarter_hours(day, count), tuple(range(count))
    walls = [time.replace(tzinfo=None) for time in times]
    zoned = {"interval": "15min", "timezone": "Europe/Madrid"}
    assert power(table(times[:-1]), "15min") == expected
    assert power(table(walls[:-1]), **zoned) == expected
    assert power(table(walls[-2::-1], expected[::-1]), **zoned) == expected
    assert "set timezone if the clocks went" in refusal(table(walls[:-1]), "15min")
    for ends in (walls[1:], [wall + timedelta(minutes=15) for wall in walls[:-1]]):
        scenario = study(table(ends), stamps="end", **zoned)
        assert (scenario.market.start, values_of(scenario)) == (times[0], expected)


def test_the_repeated_hour_needs_rows_in_order(power, refusal):
    rows = list(enumerate(quarter_hours((2025, 10, 26), 99)))
    random.Random(1).shuffle(rows)
    values, times = zip(*rows, strict=True)
    assert power(table(times, values), "15min") == tuple(range(100))
    walls = [time.replace(tzinfo=None) for time in times]
    assert "came twice" in refusal(table(walls, values), "15min", timezone="Europe/Madrid")


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t", [f"14/03/2025 {hour}:00" for hour in range(1, 25)]),
        ("t", [f"14/03/2025 {hour % 24}:00" for hour in range(1, 25)]),
        ("t", [datetime(2025, 3, 14) + timedelta(hours=hour) for hour in range(1, 25)]),
        ("Fecha;Hora", [f"14/03/2025;{hour}" for hour in range(1, 25)]),
        ("t", [f"{hour % 24}:00" for hour in range(1, 25)]),
        ("Hour", range(1, 25)),
    ],
)
def test_stamps_at_the_end_of_their_step_need_the_setting(power, refusal, header, times):
    content = table(times, header=header)
    assert "Set stamps: end if it is" in refusal(content)
    assert power(content, start="2025-03-14 00:00", stamps="end") == tuple(range(24))
    assert power(content, start="2025-03-14 01:00", stamps="start") == tuple(range(24))


def test_the_order_of_a_date(study, refusal):
    day = table(["01/03/2025 06:00", "01/03/2025 07:00"])
    assert "cell A2 holds '01/03/2025 06:00'" in refusal(day)
    assert "date_order: dmy for 2025-03-01, or date_order: mdy for 2025-01-03" in refusal(day)
    assert study(day, date_order="mdy").market.start == datetime(2025, 1, 3, 6)
    assert "date_order" in refusal(table(["01/03/2025", "02/03/2025"]), "24h")
    nights = study(table(["01/03/2025 23:00", "02/03/2025 00:00"]))
    assert nights.market.start == datetime(2025, 3, 1, 23)
    assert "day first" in nights.notes[0]


@pytest.mark.parametrize(
    ("times", "how", "words"),
    [
        (
            ["13/03/2025 0:00", "03/14/2025 0:00"],
            {},
            "A3 holds '03/14/2025 0:00', which is no date",
        ),
        (["13/03/2025 0:00"], {"date_order": "mdy"}, "no date when read month first"),
        (["2025-02-30 00:00"], {}, "no date"),
        (["2025-03-01 25:00"], {}, "past the end of a day"),
        (["2025-03-30 02:00"], {"timezone": "Europe/Madrid"}, "skipped"),
        (["2025-03-01 02:00 CST"], {}, "Set timezone"),
        (["2025-03-01 02:00Z", "2025-03-01 03:00"], {}, "only some rows have an offset"),
        (["2025-03-01 02:00"], {"timezone": "Bogotá"}, "Did you mean 'America/Bogota'?"),
        (["2025-03-01 02:00"], {"timezone": "../zone"}, "no time zone"),
        (["02:00"], {"timezone": "UTC"}, "needs a date"),
        (["06:00", "", "08:00"], {}, "cell A3 is empty, where a date or time should be"),
        (["6:00", "7:00", "8:00", "8:20"], {}, "A5 holds '8:20', which is off the step of 1h"),
        (["01/03 06:00", "01/03 07:00"], {}, "time: none"),
        ([0, 15, 30], {}, "time: none"),
        ([0, 1], {"time": "none", "timezone": "UTC"}, "no time column"),
        (["6:00"], {"time": "tiem"}, "Did you mean 'time'?"),
        (["6:00"], {"time": ["a", "b", "c"]}, "not two headers"),
        (["6:00", "7:00", "Total"], {}, "row 4 looks like a total"),
        (["2025-03-01 00:00", "2025-03-01 00:01", "2125-03-01 00:00"], {}, "stray date"),
    ],
)
def test_times_that_cannot_be_trusted(refusal, times, how, words):
    assert words in refusal(table(times), "1min", **how)


def test_a_choice_of_time_columns(study, refusal):
    content = table([f"{time};{time + timedelta(hours=5)}" for time in HOURS], header="a;b")
    assert "the columns 'a', 'b' each hold times" in refusal(content)
    assert study(content, time="B").market.start == datetime(2025, 3, 15, 3)
    assert study(content, time="none").market.start is None


def test_times_of_day_alone(power):
    assert power(table(["23:00", "0:00", "1:00"])) == (0, 1, 2)
    assert power(table(["8:00", "6:00", "7:00"])) == (1, 2, 0)
    assert power(table(["0:00", "12:00", "0:00", "12:00"]), "24h") == (0.5, 2.5)
    assert power(table(["6:00", "7:00", "8:00"]), start="2025-01-01 07:00") == (1, 2)


def test_a_logger_that_strays(study, refusal):
    content = table(["06:00:02", "06:14:59", "06:30:01", "06:45:02"])
    assert "set step" in refusal(content, "15min")
    scenario = study(content, "15min", "2025-01-01 06:00", step="15min")
    assert values_of(scenario) == (0, 1, 2, 3)
    assert "4 of its rows were rounded" in scenario.notes[0]


def test_unsorted_and_repeated_rows(study, power, refusal):
    times = [HOURS[2], HOURS[0], HOURS[1], HOURS[0]]
    scenario = study(table(times, [7, 5, 6, 5]) + "time;p\n")
    assert values_of(scenario) == (5, 6, 7)
    assert len(scenario.notes) == 2
    differing = table(times, [7, 5, 6, 9])
    assert "cell B3 and cell B5 give different values for 2025-03-14 22:00" in refusal(differing)
    kept = [power(differing, duplicates=rule)[0] for rule in ("first", "last", "mean")]
    assert kept == [5, 9, 7]


GAPS = table(["0:00", "1:00", "4:00", "5:00", "6:00"], [1, 2, 8, "#N/A", 4])


def test_gaps_are_named(refusal):
    assert "after row 3 there is a gap from 02:00 to 04:00 (the first of 2 gaps" in refusal(GAPS)
    assert "cell B5 holds '#N/A'" in refusal(GAPS, start="2025-01-01 04:00")
    assert "no value before" in refusal(table(HOURS, ["", 1, 2, 3]), gaps="previous")
    assert "no value after" in refusal(table(HOURS, [1, 2, 3, ""]), gaps="linear")
    assert "not a number" in refusal(table(HOURS, [1, "2 kW", 3, 4]), gaps="zero")


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        ("linear", (1, 2, 4, 6, 8, 6, 4)),
        ("previous", (1, 2, 2, 2, 8, 8, 4)),
        ("zero", (1, 2, 0, 0, 8, 0, 4)),
    ],
)
def test_gaps_are_filled_only_on_request_and_then_reported(study, rule, values):
    scenario = study(GAPS, gaps=rule)
    assert values_of(scenario) == values
    assert "3 of 7 values were missing" in describe(with_method(scenario, "adaptive"))
    assert values_of(study(GAPS, horizon="3h", gaps=rule)) == values[:3]


def test_a_gap_outside_the_period_does_not_matter(study):
    assert study(GAPS, horizon="2h").notes == ()


@settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([1, 5, 10, 15, 20, 60]),
    st.sampled_from([4, 15, 30, 60]),
    st.integers(0, 59),
    st.randoms(use_true_random=True),
)
def test_resampling_equals_the_mean_of_each_minute(power, step, interval, late, chance):
    values = [round(chance.uniform(0, 900), 4) + 1e-5 for _ in range(180 // step)]
    times = [START + timedelta(minutes=step * n) for n in range(len(values))]
    minutes = [value for value in values for _ in range(step)][late : late + 120]
    found = power(table(times, values), f"{interval}min", START + timedelta(minutes=late), "2h")
    means = [sum(minutes[n : n + interval]) / interval for n in range(0, 120, interval)]
    assert found == pytest.approx(means, rel=1e-12)
    assert math.fsum(found) * interval == pytest.approx(math.fsum(minutes), rel=1e-12)


def test_units(power, refusal):
    quarters = ["0:00", "0:15", "0:30", "0:45"]
    assert power(table(quarters, [1, 2, 3, 4]), unit="kWh") == (10,)
    assert power(table(quarters, [1.1] * 4), "30min", unit="MW") == (1100, 1100)
    assert power("p\n500\n1500\n", unit="Wh", step="30min", scale=2) == (4,)
    energy = table(quarters, [1, 2, 3, 4]).replace(";p", ";Energía (kWh)")
    assert "Set unit: kWh to convert" in refusal(energy, column="energia (kwh)")
    assert power(energy, column="Energía (kWh)", unit="kW") == (2.5,)
    assert power("t,p\n,kW\n0:00,1\n") == (1,)
    assert "Set unit: MW" in refusal("t,p\nhh:mm,MW\n0:00,1\n")
    assert power("t,p_kwh\n0:00,1\n1:00,2\n", column="p_kwh") == (1, 2)
    assert power("t,Sun (W/m2)\n0:00,500\n", column="Sun (W/m2)", scale=0.1) == (50,)


def test_a_unit_converts_only_powers(load, faults, tmp_path):
    (tmp_path / "p.csv").write_text("p\n1\n")
    text = """
        files: {./p.csv: {unit: kW}}
        network: {base_power: 1, buses: {x: {}}, devices: {a.g: {power: {file: p.csv, column: p }}}}
        participants:
          a:
            bus: x
            devices:
              g: {type: generator, max: &p {file: p.csv, column: p}, available: *p,
                  marginal_cost: {file: p.csv, column: p}}
    """
    assert load(text).network.devices["a.g"].power == (0.001,)
    unit = load(text).participants["a"].devices["g"]
    assert (unit.max, unit.marginal_cost, unit.available) == ((0.001,), (1,), (1,))
    assert "with scale" in faults(text.replace("p}}", "p, unit: kWh}}"))[0].remedy
    assert "Did you mean 'p.csv'" in faults(text.replace("./p.csv", "pp.csv"))[0].remedy


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ({"start": "2025-03-14 21:00"}, "runs from 2025-03-14 22:00 to 2025-03-15 02:00"),
        ({"start": "2025-03-15 02:00"}, "but the scenario starts at 2025-03-15 02:00"),
        ({"horizon": "5h"}, "set horizon: 4h"),
        ({"horizon": "90min"}, "no whole number of intervals of 1h"),
        ({"interval": "3h"}, "Set horizon: 3h"),
        ({"interval": "soon"}, "not a duration"),
        ({"start": "2025-03-14 22:00", "timezone": "-05:00"}, "start: 2025-03-14 22:00:00-05:00"),
    ],
)
def test_a_period_that_the_file_does_not_fit(refusal, frame, words):
    assert words in refusal(table(HOURS), **frame)


@pytest.fixture
def pair(load, tmp_path):
    def run(first, second, market="", more=""):
        (tmp_path / "a.csv").write_text(table(first))
        (tmp_path / "b.csv").write_text(table(second))
        scenario = load(f"""
            market: {{price_cap: 1, interval: 1h, {market}}}
            {more}
            participants:
              a:
                devices:
                  l: {{type: load, power: {{file: a.csv, column: p}}}}
                  m: {{type: load, power: {{file: b.csv, column: p}}}}
        """)
        return values_of(scenario), values_of(scenario, "m")

    return run


def test_files_are_aligned_by_time_and_never_cut_unasked(pair):
    with pytest.raises(ScenarioError, match=r"Set market\.start .* such as 2025-03-14 23:00"):
        pair(HOURS[:3], HOURS[1:])
    with pytest.raises(ScenarioError, match=r"a\.csv covers 2h, but b\.csv covers 3h.*horizon: 2h"):
        pair(HOURS[:3], HOURS[1:], "start: 2025-03-14 23:00")
    assert pair(HOURS[:3], HOURS[1:], "start: 2025-03-14 23:00", "horizon: 2h") == ((1, 2), (0, 1))
    assert pair(HOURS[:2], ["21:00", "22:00", "23:00"], "start: 2025-03-14 22:00")[1] == (1, 2)
    assert pair(HOURS[:2], range(5), more="horizon: 2h") == ((0, 1), (0, 1))


def test_files_in_different_zones(pair):
    utc = [f"{time + timedelta(hours=5)}Z" for time in HOURS]
    with pytest.raises(ScenarioError, match=r"those of a\.csv have none"):
        pair(HOURS, utc)
    assert pair(HOURS, utc, more="files: {a.csv: {timezone: America/Bogota}}")[1] == (0, 1, 2, 3)
    assert pair(HOURS, utc, "start: 2025-03-15 00:00-05:00") == ((2, 3), (2, 3))
