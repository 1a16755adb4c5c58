"""Exports of weather services. All values are made up, but for pvlib's own sample files."""

import json
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import pytest

from minga.scenario import ScenarioError, describe, parse_scenario
from minga.scenario.profile_summary import profile_lines

SUN = [0] * 7 + [100, 300, 500, 700, 800, 900, 700, 500, 300, 100] + [0] * 7
"""W/m² in each hour of local standard time, five hours behind UTC."""
LOCAL = [(datetime(2019, 7, 1) + timedelta(hours=n), SUN[n % 24]) for n in range(72)]
IN_UTC = [(datetime(2019, 7, 1) + timedelta(hours=n), SUN[(n - 5) % 24]) for n in range(72)]
BOGOTA = {"timezone": "America/Bogota", "start": "2019-07-02 00:00"}
PVGIS_HEAD = "Latitude (decimal degrees):\t4.600\nLongitude (decimal degrees):\t-74.100\n\n"


def table(head, line, hours=LOCAL, foot=""):
    rows = (line.format(t=t, g=g, end=t.hour + 1, half=g / 2, k=g / 2000) for t, g in hours)
    return head + "\n".join(rows) + "\n" + foot


def epw(source, hours, comment=""):
    head = (
        f"LOCATION,Town,-,COL,{source},1,4.6,-74.1,-5.0,2500\nDESIGN CONDITIONS,0\n"
        "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
        f"COMMENTS 1,made up\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
    )
    line = "1999,{t.month},{t.day},{end},60,?9,14.5,8,70,75000,0,0,300,{g},1,2,0,0,0,0,90,4.5"
    return table(head, line + ",0" * 13, hours)


def nasa(clock, unit="Wh/m^2", hours=LOCAL):
    head = (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
        f"Dates (month/day/year): 07/01/2019 through 07/03/2019 {clock}\n"
        "Location: Latitude  4.6   Longitude -74.1\nThe value for missing source data: -999\n"
        f"ALLSKY_SFC_SW_DWN     All Sky Irradiance ({unit})\nWS10M     Wind Speed (m/s)\n"
        "WS50M     Wind Speed (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS10M,WS50M\n"
    )
    return table(head, "{t.year},{t.month},{t.day},{t.hour},{g},3.5,4.5", hours)


def nsrdb(zone, hours):
    head = (
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,"
        f"Local Time Zone\nNSRDB,1,-,-,-,4.6,-74.1,{zone},2500,-5\n"
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Wind Speed\n"
    )
    return table(head, "{t.year},{t.month},{t.day},{t.hour},30,1000,{g},4.5", hours)


FILES = {
    "pvgis": table(
        PVGIS_HEAD + "Nominal power of the PV system (c-Si) (kWp):\t1.0\n"
        "time,P,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n",
        "{t:%Y%m%d:%H}10,{g},{half},{half},0.0,10.5,14.5,4.5,0.0",
        IN_UTC,
        "\nP: PV system power (W)\nT2m: 2-m air temperature\n\nPVGIS (c) European Union, 2001-2025",
    ),
    "pvgis typical": table(
        PVGIS_HEAD + "month,year\n7,2011\ntime(UTC),T2m,G(h),Gb(n),WS10m\n",
        "2011{t:%m%d:%H}00,14.5,{g},1.0,4.5",
        IN_UTC,
    ),
    "pvgis json": json.dumps(
        {
            "inputs": {"meteo_data": {}, "pv_module": {"peak_power": 1.0}},
            "outputs": {
                "hourly": [
                    {"time": f"{t:%Y%m%d:%H}10", "P": g, "G(i)": g, "WS10m": 4.5} for t, g in IN_UTC
                ]
            },
        }
    ),
    "nasa solar time": nasa("in LST"),
    "nasa utc": nasa("in UTC", hours=IN_UTC),
    "nasa megajoules": nasa("in LST", "MJ/hr", [(t, round(g * 0.0036, 4)) for t, g in LOCAL]),
    "nasa json": json.dumps(
        {
            "geometry": {"coordinates": [-74.1, 4.6, 2500]},
            "properties": {
                "parameter": {
                    "ALLSKY_SFC_SW_DWN": {f"{t:%Y%m%d%H}": g for t, g in LOCAL},
                    "WS10M": {f"{t:%Y%m%d%H}": 4.5 for t, _ in LOCAL},
                }
            },
            "header": {"title": "NASA/POWER Hourly", "fill_value": -999.0, "time_standard": "LST"},
            "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}, "WS10M": {"units": "m/s"}},
        }
    ),
    "nsrdb": nsrdb(-5, LOCAL),
    "nsrdb utc": nsrdb(0, IN_UTC),
    "pvwatts": table(
        '"PVWatts Hourly PV Performance Data"\n"DC System Size (kW)","1"\n\n"Month","Day","Hour",'
        '"Wind Speed (m/s)","Plane of Array Irradiance (W/m2)","DC Array Output (W)",'
        '"AC System Output (W)"\n',
        '"{t.month}","{t.day}","{t.hour}","4.5","{g}","999","{g}"',
        foot='"Totals","","","324","14700","71928","14700"\n',
    ),
    "ninja": table(
        "# Renewables.ninja Solar PV (Point API) - 4.600, -74.100 - Version: 1.3\n"
        "# Units: time in UTC, local_time in America/Bogota, electricity in kW, "
        "irradiance_direct in kW/m², irradiance_diffuse in kW/m², wind_speed in m/s\n"
        '# {"params": {"lat": "4.6", "capacity": "1"}}\n'
        "time,local_time,electricity,irradiance_direct,irradiance_diffuse,wind_speed,g\n",
        "{t:%Y-%m-%d %H:%M},-,{g}e-3,{k},{k},4.5,{g}",
        IN_UTC,
    ),
    "tmy3": table(
        '1,"TOWN",XX,-5.0,4.600,-74.100,2500\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,Wspd (m/s)\n",
        "{t:%m/%d}/1988,{end:02}:00,1300,{g},1,4.5",
    ),
    "epw": epw("IWEC", LOCAL),
    "epw from pvgis": epw("ECMWF/ERA", IN_UTC, "Irradiance Time Offset (h):-0.8"),
}


def load(folder, text, field="irradiance", market=BOGOTA, horizon="1d", **how):
    (folder / "w.csv").write_text(text, encoding="utf-8")
    kind = "wind" if field == "wind_speed" else "pv"
    device = {"type": kind, "rating": 10, "benefit": 1, field: {"file": "w.csv", **how}}
    diesel = {"type": "generator", "max": 100, "marginal_cost": 0.3}
    owners = {"a": {"devices": {"it": device}}, "b": {"devices": {"diesel": diesel}}}
    fields = {"power_unit": "kW", "market": {"interval": "1h", **market}, "participants": owners}
    return parse_scenario(fields | ({"horizon": horizon} if horizon else {}), folder)


def values(folder, text, field="irradiance", **how):
    return list(getattr(load(folder, text, field, **how).participants["a"].devices["it"], field))


@pytest.mark.parametrize("name", FILES)
def test_each_export_gives_the_same_local_day(tmp_path, name):
    assert values(tmp_path, FILES[name]) == pytest.approx(SUN)
    assert values(tmp_path, FILES[name], "wind_speed") == [4.5] * 24


@pytest.mark.parametrize("name", [name for name in FILES if "json" not in name])
def test_an_export_saved_again_with_semicolons_and_decimal_commas(tmp_path, name):
    lines = FILES[name].replace(",", ";").splitlines()
    saved = [line.replace(".", ",") if line[:1].isdigit() else line for line in lines]
    width = max(line.count(";") for line in saved)
    text = "\ufeff" + "".join(f"{line}{';' * (width - line.count(';'))}\r\n" for line in saved)
    assert values(tmp_path, text) == pytest.approx(SUN)


@pytest.mark.parametrize("name", ["pvgis", "ninja", "nasa megajoules"])
def test_units_are_found_whatever_the_case_of_the_headers(tmp_path, name):
    lines = FILES[name].splitlines()
    text = "\n".join(it.swapcase() if it.startswith(("time,", "YEAR,")) else it for it in lines)
    assert values(tmp_path, text) == pytest.approx(SUN)


@pytest.mark.parametrize("name", ["pvgis", "pvgis json", "pvwatts", "ninja"])
def test_power_comes_in_the_scenarios_unit_and_names_its_plant(tmp_path, name):
    scenario = load(tmp_path, FILES[name], "available", scale=10)
    assert scenario.participants["a"].devices["it"].available == pytest.approx(
        [each / 100 for each in SUN]
    )
    assert any("PV power of a 1" in note for note in scenario.notes)


def test_a_named_column_with_a_scale_is_not_converted_twice(tmp_path):
    in_kw = pytest.approx([each / 1000 for each in SUN])
    assert values(tmp_path, FILES["pvgis"], "available", column="P", scale=0.001) == in_kw
    assert values(tmp_path, FILES["pvgis"], "available", column="P") == in_kw


@pytest.mark.parametrize("name", ["tmy3", "epw", "pvwatts", "pvgis typical"])
def test_a_typical_year_keeps_standard_time_in_another_years_summer(tmp_path, name):
    market = {"timezone": "America/New_York", "start": "2031-07-02 00:00"}
    assert values(tmp_path, FILES[name], market=market) == [0, *SUN[:-1]]


@pytest.mark.parametrize("name", ["tmy3", "epw", "pvwatts", "nsrdb", "nasa solar time"])
def test_a_local_clock_is_the_scenarios_if_that_names_none(tmp_path, name):
    assert values(tmp_path, FILES[name], market={"start": "2019-07-02 00:00"}) == SUN


@pytest.mark.parametrize(
    ("name", "code"), [("nasa solar time", -999), ("nsrdb", -9999), ("tmy3", -9900), ("epw", 9999)]
)
def test_a_services_code_is_a_gap(tmp_path, name, code):
    text = FILES[name].replace(",300,", ",301,").replace(",800,", f",{code},")
    with pytest.raises(ScenarioError, match=r"the mark of a missing value.*set gaps"):
        load(tmp_path, text)
    assert values(tmp_path, text, gaps="linear")[11] == 800


def test_a_code_that_is_not_the_services_own_is_questioned(tmp_path):
    text = FILES["pvgis"].replace(",800,", ",9999,")
    with pytest.raises(ScenarioError, match=r"looks like a code.*Set missing: \[9999\] and gaps"):
        load(tmp_path, text, "available")
    assert values(tmp_path, text, "available", missing=[9999], gaps="zero")[11] == 0
    assert values(tmp_path, text, "available", missing=[])[11] == pytest.approx(9.999)


def test_each_remedy_works(tmp_path):
    with pytest.raises(ScenarioError, match="Write irradiance or wind_speed in place of available"):
        load(tmp_path, FILES["tmy3"], "available")
    with pytest.raises(ScenarioError, match=r"Remove timezone here.*set market\.timezone"):
        load(tmp_path, FILES["pvgis"], timezone="America/Bogota")
    with pytest.raises(ScenarioError, match="Set timezone: UTC, or for solar time"):
        load(tmp_path, nasa(""))
    assert values(tmp_path, nasa(""), timezone="-05:00") == SUN
    with pytest.raises(ScenarioError, match="Download the hourly data"):
        load(tmp_path, nasa("in LST").replace("DY,HR", "DY,T2M"))
    with pytest.raises(ScenarioError, match=r"row 11 holds the time .2019 13 1 0., which is none"):
        load(tmp_path, nasa("in LST").replace("2019,7,1,0,", "2019,13,1,0,"))


def test_a_leap_day_that_nsrdb_leaves_out_is_filled_and_told(tmp_path):
    days = (datetime(2020, 2, 28), datetime(2020, 3, 1))
    text = nsrdb(-5, [(day + timedelta(hours=n), SUN[n]) for day in days for n in range(24)])
    scenario = load(tmp_path, text, market={}, horizon=None)
    assert list(scenario.participants["a"].devices["it"].irradiance) == SUN * 3
    assert any("leaves out 29 February" in note for note in scenario.notes)


def test_a_typical_year_in_utc_starts_at_local_midnight(tmp_path):
    year = [(datetime(2019, 1, 1) + timedelta(hours=n), SUN[(n - 5) % 24]) for n in range(8760)]
    text = table(PVGIS_HEAD + "time(UTC),G(h)\n", "{t:%Y%m%d:%H}00,{g}", year)
    market = {"timezone": "America/Bogota"}
    assert values(tmp_path, text, market=market, horizon=None) == SUN * 365


def test_an_epw_file_of_half_hours(tmp_path):
    head, _, _ = epw("IWEC", LOCAL).replace("PERIODS,1,1", "PERIODS,1,2").partition("1999,")
    line = "1999,7,{t.day},{end},MINUTE,?9,14.5,8,70,75000,0,0,300,{g},1,2,0,0,0,0,90,4.5"
    text = table(head, f"{line.replace('MINUTE', '30')}\n{line.replace('MINUTE', '60')}")
    assert values(tmp_path, text) == SUN


def test_a_real_tmy3_year_agrees_with_pvlib(tmp_path):
    from pvlib.iotools import read_tmy3

    sample = Path(find_spec("pvlib").origin).parent / "data" / "723170TYA.CSV"
    theirs, _ = read_tmy3(sample, coerce_year=2025)
    market = {"start": "2025-01-01 00:00-05:00"}
    assert values(tmp_path, sample.read_text(), market=market, horizon=None) == list(theirs["ghi"])
    assert theirs.index[0].isoformat() == "2025-01-01T01:00:00-05:00"  # the end of our first hour


def test_an_epw_file_agrees_with_pvlib(tmp_path):
    from pvlib.iotools import read_epw

    ours = values(tmp_path, FILES["epw"])
    theirs, _ = read_epw(tmp_path / "w.csv", coerce_year=2019)
    assert ours == list(theirs["ghi"].loc["2019-07-02"])


def test_check_sums_up_each_profile(tmp_path):
    span = "2019-07-02 00:00 to 2019-07-03 00:00 in steps of 1h"
    assert profile_lines(load(tmp_path, FILES["pvgis"], "available")) == [
        "Profiles:",
        f"  a.it.available: {span}, 4.9 kWh, peak 0.9 kW at 2019-07-02 12:00.",
    ]
    assert "4.9 kWh/m², peak 900 W/m²" in profile_lines(load(tmp_path, FILES["epw"]))[1]
    assert "mean 4.5 m/s" in profile_lines(load(tmp_path, FILES["epw"], "wind_speed"))[1]


@pytest.mark.parametrize(
    ("zone", "doubt"),
    [("UTC", "has the middle of its day at about 17:00"), ("Asia/Dhaka", "has sun at midnight")],
)
def test_sun_on_another_clock_is_questioned(tmp_path, zone, doubt):
    assert doubt in describe(load(tmp_path, FILES["pvgis"], market=BOGOTA | {"timezone": zone}))
    assert "another clock" not in describe(load(tmp_path, FILES["pvgis"]))
