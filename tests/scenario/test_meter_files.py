"""Registers, several meters in one column, units beside values, no header, and codes."""

import pytest

from minga.scenario import ScenarioError
from minga.tabular import table


def timed(values, header="p", minutes=60):
    times = (divmod(n * minutes, 60) for n in range(len(values)))
    rows = (
        f"2025-02-{3 + hour // 24:02} {hour % 24:02}:{minute:02},{value}\n"
        for (hour, minute), value in zip(times, values, strict=True)
        if value is not None
    )
    return f"time,{header}\n{''.join(rows)}"


REGISTER = timed([5200, 5202, 5205, 5207, 5211, 5214, 5218, 5221, 5224], "Import kWh", 15)
LONG = "time,register,p\n" + "".join(
    f"2025-01-20 0{hour}:00,Export,1\n2025-01-20 0{hour}:00,Import,12\n" for hour in range(4)
)
COUNTED = {"readings": "cumulative", "unit": "kWh"}


@pytest.mark.parametrize("unit", [{}, {"unit": "kWh"}])
def test_a_running_register_is_a_question_and_then_gives_its_energy(power, refusal, unit):
    how = {"column": "Import kWh", "interval": "15min", **unit}
    assert "running register of a meter does. Set readings: cumulative" in refusal(REGISTER, **how)
    assert power(REGISTER, readings="cumulative", **how) == (8, 12, 8, 16, 12, 16, 12, 12)
    assert power(REGISTER, **how | {"readings": "interval", "unit": "kWh"})[0] == 20800


def test_registers_from_zero_or_with_no_unit_are_found_and_a_morning_is_not(power, refusal):
    daily = [max(min(n % 24 - 6, 12), 0) ** 2 for n in range(48)]
    assert "running register" in refusal(timed(daily), unit="kWh")
    assert "unit: kWh" in refusal(timed([5200, 5202, 5205, 5207, 5211, 5214]))
    assert power(timed([10, 12, 20, 35, 50, 52]), unit="kWh") == (10, 12, 20, 35, 50, 52)


@pytest.mark.parametrize(
    ("values", "how", "expected", "note"),
    [
        ([5200, 5202, 5205, 1, 4], {}, (2, 3, 1, 3), "was reset"),
        ([99993, 99995, 99998, 1, 4], {}, (2, 3, 3, 3), "rolled over at 100000"),
        ([65530, 65532, 65535, 2, 4], {"rollover": 65536}, (2, 3, 3, 2), "rolled over at 65536"),
        ([99995, 99998, 2], {}, (3, 4), "rolled over at 100000"),
        ([50, 52, None, None, 61, 62], {"gaps": "zero"}, (2, 3, 3, 3, 1), "spread evenly"),
        ([50, 52, 54, 0, 0, 60, 62], {"gaps": "linear"}, (2,) * 6, "spread evenly"),
        ([50, 52, 54, 9000, 58, 60], {"gaps": "linear"}, (2,) * 5, "spread evenly"),
        ([50, 52, -999, 56, 58], {"gaps": "linear"}, (2,) * 4, "spread evenly"),
        ([5200, 5202, 5204, 700, 702], {"gaps": "linear"}, (2,) * 4, "were filled"),
        ([50, 52, 55], {"stamps": "end"}, (2, 3), ""),
    ],
)
def test_what_happens_to_a_register(study, refusal, values, how, expected, note):
    scenario = study(timed(values), **COUNTED, **how)
    assert scenario.participants["a"].devices["l"].power == expected
    assert scenario.market.start.hour == 0
    assert note in " ".join(scenario.notes)
    if "gaps" in how:
        assert "set gaps" in refusal(timed(values), **COUNTED)


def test_a_register_with_its_newest_reading_first(power):
    header, *rows = timed([50, 52, 55]).splitlines()
    assert power("\n".join([header, *reversed(rows)]), **COUNTED) == (2, 3)


@pytest.mark.parametrize("how", [{}, {"duplicates": "mean"}])
def test_the_refusal_of_several_series_names_their_column(refusal, how):
    told = refusal(LONG, **how)
    assert "the column 'register' tells apart: 'Export', 'Import'" in told
    assert "where: {register: Export}" in told


def test_where_picks_rows(power, refusal, study, xlsx):
    assert sum(power(LONG, where={"register": "Import"})) == 48
    assert sum(power(LONG, column=None, where={"REGISTER": "export"})) == 4
    assert "Use one of 'Export', 'Import'" in refusal(LONG, where={"register": "Net"})
    assert "Did you mean 'register'" in refusal(LONG, where={"registr": "Import"})
    assert "those of 'Import' were kept" in study(LONG, duplicates="last").notes[0]
    book = xlsx(Data=[["time", "meter", "p"], ["0:00", 7, 1.5], ["0:00", 8, 2], ["1:00", 7, 3]])
    assert power(book, where={"meter": "007"}) == (1.5, 3)


def test_meters_under_each_other_are_not_taken_for_two_days(power, refusal):
    text = "time,meter,p\n00:00,A,1\n12:00,A,2\n00:00,B,3\n12:00,B,4\n"
    assert "where: {meter: A}" in refusal(text, interval="12h")
    assert power(text, interval="12h", where={"meter": "B"}) == (3, 4)


def test_each_meter_keeps_its_own_times_and_the_file_is_read_once(load, tmp_path, monkeypatch):
    rows = ["0:00,1,5", "1:00,1,6", "0:00,2,7", "1:00,2,8", "1:00,3,2", "0:00,3,1"]
    (tmp_path / "m.csv").write_text("\n".join(["time,meter,kW", *rows]))
    passes, grid_of = [], table.grid_of
    monkeypatch.setattr(table, "grid_of", lambda *a, **k: passes.append(1) or grid_of(*a, **k))
    scenario = load("""
        power_unit: KW
        market: {interval: 1h, price_cap: $0.25}
        participants:
          a:
            devices:
              x: {type: load, power: {file: m.csv, where: {meter: 1}}}
              y: {type: load, power: {file: m.csv, where: {meter: 2}, missing: [-999]}}
              z: {type: load, power: {file: m.csv, where: {meter: 3}, unit: KW}}
    """)
    devices = scenario.participants["a"].devices.values()
    assert [each.power for each in devices] == [(5, 6), (7, 8), (1, 2)]
    assert (len(passes), scenario.power_unit, scenario.market.price_cap) == (1, "kW", 0.25)


@pytest.mark.parametrize(
    "text",
    [
        timed(["5,kWh"] * 8, "p,UNITS", 15),
        timed(["KWH,5"] * 8, "what,p", 15),
        timed(["5 kWh"] * 8, "p", 15),
        timed([5] * 8, "p\n,Import\n,[kWh]", 15),
        ",kWh\n" + timed([5] * 8, "p", 15),
        "p\nkWh\n" + "5\n" * 8,
    ],
)
def test_a_unit_elsewhere_counts_as_one_in_the_header(power, refusal, text):
    assert "Set unit: kWh" in refusal(text, step="15min")
    assert power(text, step="15min", unit="kWh") == (20, 20)


def test_several_units_in_one_column(refusal):
    assert "several units: 'kW', 'MW'" in refusal(timed(["5,kW", "1,MW"], "p,unit"))


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("12.5\n11\n10.5\n14\n22\n30\n", {}),
        ("12,5\n11\n10,5\n14\n22\n30\n", {}),
        ("Site 4\nDemand\n12.5\n11\n10.5\n14\n22\n30\n", {}),
        (timed([12.5, 11, 10.5, 14, 22, 30]), {}),
        (timed([12.5, 11, 10.5, 14, 22, 30]).partition("\n")[2], {}),
        ("1;12,5\n2;11\n3;10,5\n4;14\n5;22\n6;30\n", {"header": "none", "column": 2}),
    ],
)
def test_a_column_with_no_name(power, text, how):
    assert power(text, **{"column": None} | how) == (12.5, 11, 10.5, 14, 22, 30)


def test_doubts_about_a_file_with_no_header(power, refusal):
    text = "1,10\n2,11\n3,12\n"
    assert "header: none" in refusal(text, column=2)
    assert "from 1 to 2" in refusal(text, column=3, header="none")
    assert "one number or two" in refusal(text, column=None)
    assert power(text, column=None, decimal=",") == (1.1, 2.11, 3.12)
    assert power(text, column=2, header="none", delimiter=",") == (10, 11, 12)
    assert "column to one of 'a', 'b'" in refusal("a,b\n1,2\n", column=None)
    assert "A1 holds 'NaN'" in refusal("NaN\n1\n2\n", column=None)


@pytest.mark.parametrize("code", [-999, -9999.0, 9999])
def test_a_code_for_no_value(power, refusal, code):
    text = timed([10, code, 30, 40])
    told = refusal(text, gaps="linear", negatives="zero")
    assert f"cell B3 holds {code:g}, which looks like a code" in told
    assert f"missing: [{code:g}]" in told
    assert power(text, gaps="linear", missing=[int(code)]) == (10, 20, 30, 40)
    assert power(text, horizon="1h") == (10,)


def test_a_code_that_is_a_value_or_a_word(power, refusal):
    assert power(timed([10, 9999]), missing=[]) == (10, 9999)
    assert power(timed([9000, 9999])) == (9000, 9999)
    assert "missing: [Bad]" in refusal(timed([1, "Bad", 3]))
    assert power(timed([1, "Bad", 3]), missing=["Bad"], gaps="linear") == (1, 2, 3)


def test_a_small_draw_at_night(power, refusal):
    assert "negatives: zero" in refusal(timed([-0.02, 3]))
    assert power(timed([-0.02, 3]), negatives="zero") == (0, 3)
    assert power(timed([0.02, -3]), negatives="zero", scale=-1) == (0, 3)


def test_prices_with_their_currency_and_a_row_of_totals(load, tmp_path):
    (tmp_path / "p.csv").write_text(timed(["$0.25", "-$0.10", '"$1,200.50"']))
    (tmp_path / "t.csv").write_text(
        "participant,type,max,marginal_cost\na,generator,4,$0.25\nb,generator,5,p\nTotal,,9,\n"
    )
    scenario = load("market: {interval: 1h}\nparticipant_tables: [{file: t.csv, profiles: p.csv}]")
    costs = [each.devices["generator"].marginal_cost for each in scenario.participants.values()]
    assert costs == [0.25, (0.25, -0.1, 1200.5)]
    assert "row 4 was left out, since it is a total" in " ".join(scenario.notes)


def test_a_total_among_the_rows_is_called_one(refusal):
    text = timed([1] * 12).replace("2025-02-03 02:00", "Total,2\n2025-02-03 02:00")
    assert "row 4 looks like a total" in refusal(text)


def test_milliwatts_are_not_megawatts(study):
    with pytest.raises(ScenarioError, match="mW"):
        study(timed([1]), unit="mW")


def test_a_first_value_that_is_faulty_is_not_dropped_unseen(study, refusal):
    assert "A1 holds 'inf'" in refusal("inf\n1\n2\n", column=None)
    notes = study("about 3\n1\n2\n", column=None).notes
    assert "p.dat: its values were read from row 2, under the header 'about 3'" in notes
