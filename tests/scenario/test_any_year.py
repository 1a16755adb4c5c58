"""Typical years and other years on the scenario's calendar. All data is made up."""

from datetime import UTC, datetime, timedelta

import pytest

from minga.scenario import ScenarioError


def table(*runs, value=lambda time: 100 * time.month + time.day, form="%Y-%m-%d %H:%M", hours=24):
    """Of runs that are each a first day and a number of rows."""
    times = [
        datetime(*day) + timedelta(hours=hours * n) for day, count in runs for n in range(count)
    ]
    return "time,p\n" + "".join(f"{time:{form}},{value(time)}\n" for time in times)


def sun(time):
    return 20 * (8 <= time.hour < 16)


@pytest.fixture
def site(load, tmp_path):
    """The start, and the energy of a day's load in 2024 and of this sun."""

    def run(content, how=""):
        (tmp_path / "load.csv").write_text(table(((2024, 3, 15), 24), value=lambda _: 30, hours=1))
        (tmp_path / "pv.csv").write_text(content)
        scenario = load(f"""
            power_unit: kW
            market: {{price_cap: 1, interval: 1h}}
            participants:
              a:
                devices:
                  l: {{type: load, power: {{file: load.csv, column: p}}}}
                  s: {{type: pv, rating: 100, available: {{file: pv.csv, column: p, {how}}}}}
        """)
        devices = scenario.participants["a"].devices
        return scenario.market.start, sum(devices["l"].power), sum(devices["s"].available)

    return run


@pytest.mark.parametrize(
    ("run", "form", "remedy", "how"),
    [
        (((2019, 3, 15), 24), "%Y-%m-%d %H:%M", "Set year: any for pv.csv", "year: any"),
        (((2019, 3, 10), 240), "%Y%m%d:%H10", "Set year: any for pv.csv", "year: any"),
        (((2024, 3, 15), 24), "%Y%m%d:%H30", "Set stamps: middle for pv.csv", "stamps: middle"),
        (((2024, 3, 15), 24), "%Y%m%d:%H10", None, ""),
    ],
)
def test_sun_meets_the_load(site, run, form, remedy, how):
    content = table(run, value=sun, form=form, hours=1)
    if remedy:
        with pytest.raises(ScenarioError, match=remedy):
            site(content)
    assert site(content, how) == (datetime(2024, 3, 15), 720, 160)


def test_days_that_the_file_lacks_are_not_made_up(site):
    july = table(((2019, 7, 1), 48), value=sun, hours=1)
    with pytest.raises(ScenarioError, match="Take files that cover the same days"):
        site(july)
    with pytest.raises(ScenarioError, match=r"from 1 July to 2 July, but .* starts on 15 March"):
        site(july, "year: any")


@pytest.mark.parametrize("how", [{}, {"year": "any"}, {"gaps": "zero"}])
def test_months_from_different_years(study, how):
    runs = ((2014, 1, 31), 24), ((2009, 2, 1), 24)
    content = table(*runs, value=lambda time: sun(time) * time.month / 1.5, hours=1)
    scenario = study(content, **how)
    values = scenario.participants["a"].devices["l"].power
    assert (scenario.market.start, len(values)) == (datetime(2014, 1, 31), 48)
    assert (sum(values), values[36]) == pytest.approx((320, 2 * values[12]))
    assert "laid on the same days from 2014-01-31" in scenario.notes[0]


def test_a_typical_year_gains_no_day_from_the_year_of_its_january(power):
    content = table(((2012, 1, 1), 31), ((2008, 2, 1), 28), ((2015, 3, 1), 306))
    values = power(content, "24h", readings="interval")
    assert (len(values), values[58:60], values[-1]) == (365, (228, 301), 1231)


def test_a_mistyped_year_is_no_typical_year(refusal):
    content = table(((2014, 1, 10), 3), ((2013, 1, 13), 1), ((2014, 1, 14), 3))
    assert "there is a gap" in refusal(content, "24h")


def test_29_february(study, power):
    common, leap = table(((2019, 1, 1), 365)), table(((2020, 1, 1), 366))
    for content, start, values, note in [
        (common, "2024-02-28", (228, 228, 301), "28 February was taken twice"),
        (leap, "2025-02-28", (228, 301, 302), "29 February was left out"),
        (leap, "2024-02-28", (228, 229, 301), "its days of 2020"),
    ]:
        assert power(content, "24h", start, "3d", year="any") == values
        assert note in study(content, "24h", start, "3d", year="any").notes[-1]


def test_a_run_across_new_year(power, refusal):
    year = table(((2019, 1, 1), 366))
    assert "Set year: any" in refusal(year, "24h", "2025-12-30", "4d")
    assert power(year, "24h", "2025-12-30", "4d", year="any") == (1230, 1231, 101, 102)
    assert power(year, "24h", "2025-12-30", year="any") == (1230, 1231)
    assert len(power(year, "24h", "2025-01-01", "730d", year="any")) == 730
    winter = table(((2018, 12, 30), 4))
    assert power(winter, "24h", "2025-12-31", year="any") == (1231, 101, 102)
    assert "set horizon: 3d" in refusal(winter, "24h", "2025-12-31", "5d", year="any")


def test_a_year_in_utc_covers_the_local_one(power):
    content = table(((2019, 1, 1), 730), hours=12, form="%Y-%m-%d %H:%MZ")
    start = datetime(2025, 1, 1, tzinfo=UTC).isoformat().replace("+00", "+12")
    assert power(content, "12h", start, "1d", year="any") == (1231, 101)


def test_several_years_need_a_choice(power, refusal):
    content = table(((2018, 1, 1), 730), value=lambda time: time.year - 2000)
    frame = content, "24h", "2025-06-01", "1d"
    assert "1 January of both 2018 and 2019" in refusal(*frame, year="any")
    assert power(*frame, year="any", duplicates="mean") == (18.5,)
    assert power(*frame, year="any", first_row=367) == (19,)


def test_year_needs_dates(refusal):
    assert "remove year" in refusal("t,p\n0:00,1\n1:00,2\n", year="any")
