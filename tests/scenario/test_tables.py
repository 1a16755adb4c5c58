import csv
import io
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from minga.scenario import Load, Participant, ScenarioError, parse_scenario
from minga.tabular import table

CLEAN = """\
participant,device,type,max,marginal_cost,machine.rating,machine.inertia,power,rating,benefit
Central,diésel,generator,1400,0.25,1500,2.5s,,,
Subestación 1,load,load,,,,,Demanda,,
Subestación 1,pv,pv,,,,,,150.5,20
no,007,load,,,,,12,,
"""
SPELT_OUT = """
    market: {interval: 1h}
    participants:
      Central:
        devices:
          diésel: {type: generator, max: 1400, marginal_cost: 0.25,
                   machine: {rating: 1500, inertia: 2.5s}}
      Subestación 1:
        devices:
          load: {type: load, power: [5, 6]}
          pv: {type: pv, rating: 150.5, benefit: 20}
      no: {devices: {007: {type: load, power: 12}}}
"""
HEADER, BODY = CLEAN.split("\n", 1)
SPANISH = HEADER.replace(",", ";") + "\n" + BODY.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(load, tmp_path):
    (tmp_path / "p.csv").write_text("time,Demanda,1001\n0:00,5,1\n1:00,6,2\n")

    def run(content, settings="profiles: p.csv", more=""):
        (tmp_path / "t.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        text = "power_unit: kW\nmarket: {interval: 1h}\n"
        return load(f"{text}participant_tables:\n  - {{file: t.dat, {settings}}}\n{more}")

    return run


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        SPANISH.replace("1400", "1.400"),
        SPANISH.replace("2,5s", "2.5s"),
        SPANISH.replace("participant;device;type", "Participante;DISPOSITIVO;Tipo"),
        CLEAN.replace("marginal_cost", "Marginal cost (USD/kWh)").replace("max", "Máx [kW]"),
        CLEAN.replace("machine.inertia", "Machine inertia (s)").replace("2.5s", "2.5"),
        CLEAN.replace("generator", " Generator ").replace(",,,Dem", ",-,-,Dem"),
        CLEAN.replace("load,load", ",load").replace("0.25", "25%"),
        CLEAN.replace("generator", "Generador").replace("pv,pv", "pv,solar"),
        CLEAN.replace("Demanda", '"[5, 6]"'),
        CLEAN.replace("Demanda", "{column: demanda}"),
        "Participants\n\n" + CLEAN.replace("\n", "\n\n") + "Source: the utility\n",
        HEADER + ",Notes\n" + BODY.replace("\n", ",as built\n"),
        "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_tables_as_people_save_them(read, load, content):
    assert read(content).participants == load(SPELT_OUT).participants


def test_one_workbook_holds_the_table_and_its_profiles(read, load, xlsx):
    rows = [[cell or None for cell in row] for row in csv.reader(io.StringIO(CLEAN))]
    rows[1][3:5] = 1400, 0.25
    profiles = [["Demanda"], [5], [6]]
    content = xlsx(lambda book: book["Red"].merge_cells("A3:A4"), Red=rows, Perfiles=profiles)
    assert read(content, "").participants == load(SPELT_OUT).participants
    for cell, words in [
        (-1, r"grid\.yaml:4: .*max: t\.dat, sheet 'Red', cell D2: -1 is too small"),
        ("#REF!", "sheet 'Red': cell D2 holds '#REF!'"),
        ("=1+1", "cell D2 holds the formula"),
    ]:
        rows[1][3] = cell
        with pytest.raises(ScenarioError, match=words):
            read(xlsx(Red=rows, Perfiles=profiles), "")


def test_headers_of_your_own(read, load):
    content = CLEAN.replace("participant", "Dueño").replace("max", "Potencia")
    content = content.replace("\n", ",x\n")
    columns = "profiles: p.csv, columns: {dueño: participant, Potencia: max, x: ignore}"
    assert read(content, columns).participants == load(SPELT_OUT).participants


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("marginal_cost", "marginal_cots", "cell E1 holds 'marginal_cots', which is no field"),
        ("max", "max (MW)", "cell D1 speaks of MW"),
        ("marginal_cost", "marginal_cost (USD/MWh)", "cell E1 speaks of MWh"),
        ("benefit", "Rating", "cells I1 and J1"),
        ("benefit", "", "cell J1 is empty above values"),
        ("generator", "generater", "cell C2: 'generater' is not a choice here. Did you mean"),
        ("1400", "", "row 2: the field 'max' is missing. Give it in a column 'max'"),
        ("1500", "", "Give it in a column 'machine.rating'"),
        ("1500", "100", "cell D2"),
        ("2.5s", "2.5", "cell G2: 2.5 is not a duration"),
        ("150.5", "150 kW", "cell I4: expected a number"),
        ("150.5", '"150,5"', "cell I4 holds '150,5'"),
        ("12,,", "12,5,", "cell I5: there is no field 'rating' here. Empty the cell"),
        ("Demanda", "Demandas", "cell H3: p.csv: there is no column 'Demandas'. The cell takes"),
        ("Demanda", "1001", "cell H3 holds 1001, which is a number and also a column"),
        ("Demanda", "{column: x", "cell H3 holds YAML"),
        ("Subestación 1,pv", ",pv", "cell A4 is empty"),
        ("Subestación 1,pv", "Subestacion 1,pv", "differ only in case or accents"),
        ("pv,pv", "load,pv", "row 4: 'Subestación 1.load' is already given in t.dat, row 3"),
        ("007", "0.7", "row 5: a device's name cannot hold a dot"),
        ("participant,", "who,", "there is no column 'participant'"),
        (",type", ",notes", "gives each device's type"),
    ],
)
def test_a_fault_names_its_cell(read, old, new, words):
    with pytest.raises(ScenarioError) as caught:
        read(CLEAN.replace(old, new))
    (fault,) = caught.value.faults
    assert words in str(fault)
    assert fault.line == 4


def test_doubts_name_their_settings(read):
    for content, setting, words in [
        (CLEAN.encode("mac_roman"), "encoding: mac_roman", "cell B2 leaves its encoding in doubt"),
        ("participant;type;max;marginal_cost\nCentral;generator;1.400;1", 'decimal: ","', "C2"),
    ]:
        with pytest.raises(ScenarioError, match=f"{words}.*{setting.partition(':')[0]}"):
            read(content)
        central = read(content, f"profiles: p.csv, {setting}").participants["Central"]
        assert [device.max for device in central.devices.values()] == [1400]
    with pytest.raises(ScenarioError, match="set profiles"):
        read(CLEAN, "")


def test_a_table_joins_the_participants_of_the_scenario(read):
    content = "participant,type,power,preferences.b,share_costs\na,load,1,0.5,NO\nc,load,1,,\n"
    more = """participants:
      a: &same {devices: {g: {type: generator, max: 1, marginal_cost: 1}}}
      b: *same
      c: {preferences: {a: 2}}
    """
    a, b, c = read(content, more=more).participants.values()
    assert [list(each.devices) for each in (a, b, c)] == [["g", "load"], ["g"], ["load"]]
    assert (a.preferences, a.share_costs, c.preferences) == ({"b": 0.5}, False, {"a": 2})
    with pytest.raises(ScenarioError, match=r"'a\.load' is already given in the scenario"):
        read(content, more=more.replace("{g:", "{load:"))
    with pytest.raises(ScenarioError, match=r"cell D2: 'preferences\.b' of 'c' differs"):
        read(
            content.replace("\nc,", "\nd,").replace("\na,", "\nc,"),
            more=more.replace("a: 2", "b: 2"),
        )


def test_a_table_joins_participants_from_python(tmp_path):
    (tmp_path / "t.csv").write_text("participant,type,max,marginal_cost\na,generator,5,1\n")
    members = {"a": Participant(devices={"l": Load(power=1)})}
    data = {"participants": members, "participant_tables": [{"file": Path("t.csv")}]}
    assert list(parse_scenario(data, tmp_path).participants["a"].devices) == ["l", "generator"]


@pytest.fixture
def week(tmp_path):
    times = [datetime(2025, 3, 1) + timedelta(minutes=15 * n) for n in range(672)]
    rows = [["time", *(f"m{n}" for n in range(50))], *([t, *range(50)] for t in times)]
    (tmp_path / "week.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    members = "".join(f"p{n},load,m{n}\n" for n in range(50))
    (tmp_path / "t.csv").write_text(f"participant,type,power\n{members}")
    tables = [{"file": "t.csv", "profiles": "week.csv"}]
    return {"market": {"price_cap": 1}, "participant_tables": tables}


def test_a_week_of_fifty_reads_each_file_once(week, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(
        table, "read_bytes", lambda path, **_: opened.append(path) or path.read_bytes()
    )
    scenario = parse_scenario(week, tmp_path)
    assert scenario.participants["p49"].devices["load"].power == (49,) * 672
    assert [path.name for path in opened] == ["t.csv", "week.csv"]


def test_a_fault_of_a_file_is_told_once(week, tmp_path):
    lines = (tmp_path / "week.csv").read_text().split("\n")
    (tmp_path / "week.csv").write_text("\n".join(lines[:9] + lines[10:]))
    with pytest.raises(ScenarioError) as caught:
        parse_scenario(week, tmp_path)
    assert len(caught.value.faults) == 1


def test_a_slip_in_every_row_does_not_hide_another(read):
    rows = "".join(f"p{n},load,-1\n" for n in range(100))
    with pytest.raises(ScenarioError) as caught:
        read(f"participant,type,power\n{rows}last,lode,1\n")
    lines = str(caught.value).split("\n")
    assert (len(caught.value.faults), len(lines)) == (101, 7)
    assert "'lode'" in lines[-2]
    assert "95 more faults" in lines[-1]
    assert caught.value.in_full().count("\n") == 100
