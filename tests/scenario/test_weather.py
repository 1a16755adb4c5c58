"""Sun and wind from files, in the units that their headers state."""

import pytest

from minga.scenario import ScenarioError, parse_scenario


def read(folder, header, step="30min", **settings):
    (folder / "site.csv").write_text(f"{header}\n0\n0.5\n", encoding="utf-8")
    profile = {"file": "site.csv", "column": header, **settings}
    kind, field = ("wind", "wind_speed") if "wind" in header else ("pv", "irradiance")
    participants = {"a": {"devices": {"it": {"type": kind, "rating": 1, field: profile}}}}
    data = {"market": {"interval": step, "price_cap": 1}, "participants": participants}
    return getattr(parse_scenario(data, folder).participants["a"].devices["it"], field)


@pytest.mark.parametrize(
    ("header", "step"),
    [("GHI (W/m2)", "30min"), ("G W/m²", "2h"), ("GHI (Wh/m2)", "1h"), ("wind (m/s)", "30min")],
)
def test_the_right_unit_is_taken_as_it_is(header, step, tmp_path):
    assert read(tmp_path, header, step) == (0, 0.5)


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("GHI (Wh/m2)", 2),
        ("ghi_kwh_m2", 2000),
        ("Sun [kW m-2]", 1000),
        ("Radiación (MJ/m^2)", 555.556),
        ("wind (km/h)", 0.277778),
        ("wind_mph", 0.44704),
        ("wind (knots)", 0.514444),
    ],
)
def test_another_unit_is_refused_with_the_scale_that_converts_it(header, scale, tmp_path):
    with pytest.raises(ScenarioError, match=f"Set scale: {scale} to convert"):
        read(tmp_path, header)
    assert read(tmp_path, header, scale=scale) == pytest.approx((0, scale / 2))
    assert read(tmp_path, header, scale=1) == (0, 0.5)


def table(folder, headers, cells):
    (folder / "t.csv").write_text(f"participant,device,type,{headers}\na,it,{cells}\n")
    tables = [{"file": "t.csv"}]
    data = {"power_unit": "kW", "market": {"price_cap": 1}, "participant_tables": tables}
    return parse_scenario(data, folder).participants["a"].devices["it"]


def test_a_table_may_give_the_sun_in_watts_where_powers_are_in_kilowatts(tmp_path):
    assert table(tmp_path, "rating,irradiance (W/m2)", "pv,5,800").irradiance == 800


@pytest.mark.parametrize(
    ("headers", "cells", "said"),
    [
        ("rating,irradiance (kW/m2)", "pv,5,0.8", "devices take W/m²"),
        ("rating,irradiance (Wh/m2)", "pv,5,800", "devices take W/m²"),
        ("rating,cut_in (km/h)", "wind,5,11", "devices take m/s"),
        ("max,fuel_curve.25%,fuel_curve.100%", "generator,200,20%,56", "E2 holds '20%'"),
    ],
)
def test_a_table_in_other_units_is_refused(headers, cells, said, tmp_path):
    with pytest.raises(ScenarioError, match=said):
        table(tmp_path, headers, cells)
