import pytest

from minga.scenario import ScenarioError, parse_scenario
from minga.tabular import limits

CLEAN = "time,Generación\n06:00,1200.5\n07:00,0.25\n08:00,3\n"
SPANISH = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def run(content, column="Generación", **settings):
        (tmp_path / "p.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        device = {"type": "load", "power": {"file": "p.csv", "column": column, **settings}}
        market = {"price_cap": 1, "interval": "1h"}
        data = {"market": market, "participants": {"a": {"devices": {"l": device}}}}
        return parse_scenario(data, tmp_path).participants["a"].devices["l"].power

    return run


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "cp1252", "mac_roman", "cp850")),
        SPANISH,
        SPANISH.replace(";", "\t"),
        SPANISH.replace("1200", "1.200"),
        SPANISH.replace("1200", "1\xa0200"),
        "sep=;\n" + SPANISH,
        "Generación\n\n" + SPANISH + ";\n\nFuente: medidor 4\n",
        "Generación,\n" + CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("Generación", " GENERACION "),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("1200.5", "1.2005E+03"),
        "Generación\n1200,5\n0,25\n3",
        'note,Generación\n"two\nlines",1200.5\n"a, b",0.25\nc,3\n',
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == (1200.5, 0.25, 3)


@pytest.mark.parametrize(
    ("content", "words", "setting", "values"),
    [
        ("t;p\n0;1.234\n1;5\n", "B2 holds '1.234'", {"decimal": ","}, (1234, 5)),
        ("p\n1,234\n5\n", "A2 holds '1,234'", {"decimal": ","}, (1.234, 5)),
        ('t,p\n0,"1,234"\n', "B2 holds '1,234'", {"decimal": "."}, (1234,)),
        ("p\n1\n\n2\n", "A3 is empty", {"empty_rows": "skip"}, (1, 2)),
        ("q,p\n7,1\n,\n4,2\n", "B3 is empty", {"empty_rows": "skip"}, (1, 2)),
        ("t,p\nh,meter 4\n0,1\n", "B2 holds 'meter 4'", {"first_row": 3}, (1,)),
        ("t,p\nMon,1\nTue,2\nTotal,3\n", "row 4 looks like a total", {"last_row": 3}, (1, 2)),
        ("t,p\n0,1\n1,2\n,3\n", "row 4 looks like a total", {"last_row": 3}, (1, 2)),
        ("t,p\n0,1\n1,\n", "B3 is empty", {"last_row": 2}, (1,)),
        ("t:p\n0:1\n", "no column 'p'", {"delimiter": ":"}, (1,)),
    ],
)
def test_a_doubt_names_the_cell_and_the_setting(read, content, words, setting, values):
    with pytest.raises(ScenarioError) as caught:
        read(content, "p")
    assert "p.csv: " in str(caught.value)
    assert words in str(caught.value)
    assert next(iter(setting)) in str(caught.value)
    assert read(content, "p", **setting) == values


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("t,p\n0,1\n1,\n2,3\n", "cell B3 is empty"),
        ("t,p\n0,1\n1,NaN\n", "cell B3 holds 'NaN'"),
        ("t,p\n0,1\n1,-2\n", "p.csv, cell B3: -2.0 is too small"),
        ("t;p\n0;1.5\n1;2,5\n", "cell B3 holds '2,5'"),
        ("t,p\n0,1,5\n", "row 2 has more cells"),
        ('t,p,note\n0,1,"open\n1,2,\n', "row 2 is never closed"),
        ("t,p,p\n0,1,2\n", "B1 and C1"),
        ("t,pp\n0,1\n", "Did you mean 'pp'?"),
        ("t,p\n", "no values"),
        ("1\n2\n", "Add a row of headers"),
        (b"PK\x03\x04", "save it as xlsx or CSV"),
    ],
)
def test_nothing_is_filled_or_misread(read, content, words):
    with pytest.raises(ScenarioError) as caught:
        read(content, "p")
    (fault,) = caught.value.faults
    assert words in str(fault)


def test_other_cells_settle_the_decimal_mark(read):
    assert read("t;p;q\n0;1.234;0,5\n", "p") == (1234,)
    assert read("t,p\n0,1.234\n", "p") == (1.234,)


def test_a_header_that_is_a_number_is_not_taken_from_the_values(read):
    assert read(",1,2\n0,5,1\n1,6,7\n", "1") == (5, 6)


def test_an_encoding_can_be_named(read):
    content = "t,需要\n0,1\n".encode("shift_jis")
    with pytest.raises(ScenarioError, match="set encoding"):
        read(content, "需要")
    assert read(content, "需要", encoding="shift_jis") == (1,)
    with pytest.raises(ScenarioError, match="not a text encoding"):
        read(content, "需要", encoding="zip")


def test_values_from_files_are_bounded(read, monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 4)
    with pytest.raises(ScenarioError, match="limit of 4 values"):
        read(CLEAN, step="2h", time="none")


def test_every_profile_may_come_from_a_file_beside_the_scenario(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "p.csv").write_text("t,2024\n0,1\n1,2\n")
    scenario = load(r"""
        participants:
          a:
            devices:
              g: {type: generator, max: &p {file: data\p.csv, column: 2024}, min: *p,
                  marginal_cost: *p}
              f: {type: flexible_load, min: *p, max: *p, marginal_value: *p}
              l: {type: load, power: *p}
              s: {type: pv, rating: 2, benefit: 1, available: *p}
              b: {type: battery, max_charge: 1, max_discharge: 1, elasticity: 1, valuation: *p}
    """)
    assert [length for _, length in scenario.profile_lengths()] == [2] * 9
