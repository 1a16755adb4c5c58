import io
import zipfile
from datetime import date, datetime, time, timedelta

import pytest

from minga.tabular import limits

START = datetime(2025, 3, 1, 23)
ROWS = [["t", "p"], [START, 1.234], [START + timedelta(hours=1), 2]]


def rewritten(content, old, new):
    source, copy = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    assert any(old in source.read(name) for name in source.namelist())
    return copy.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["Medidor 4"], [], *([None, *row] for row in ROWS), [], [None, "Fuente: medidor"]],
        [["d", "t", "p"], [START.date(), time(23), 1.234], [date(2025, 3, 2), time(0), "2,0"]],
        [["t", "p"], ["2025-03-01 23:00", "1,2340"], [date(2025, 3, 2), " 2 "]],
        [["Date", "p"], [45717 + 23 / 24, 1.234], [45718, 2]],
    ],
)
def test_typed_cells_need_no_setting(study, xlsx, rows):
    scenario = study(xlsx(Data=rows))
    assert scenario.market.start == START
    assert scenario.participants["a"].devices["l"].power == (1.234, 2)


def test_a_merged_title_and_the_dates_of_a_mac(study, xlsx):
    def change(book):
        book["Data"].merge_cells("A1:B2")
        book.epoch = datetime(1904, 1, 1)

    assert study(xlsx(change, Data=[["p"], [], *ROWS])).market.start == START


def test_a_day_that_ends_at_24(study, xlsx):
    rows = [["d", "t", "p"], [START.date(), time(23), 1], [START.date(), timedelta(hours=24), 2]]
    assert study(xlsx(Data=rows), stamps="end").market.start == START - timedelta(hours=1)


def test_sheets(power, refusal, xlsx):
    other = [["t", "p"], [START, 9]]
    assert power(xlsx(Cover=[["Study"]], Empty=[], Data=ROWS)) == (1.234, 2)
    both = xlsx(Marzo=ROWS, Año=other)
    assert "the sheets 'Marzo', 'Año' each hold 'p'. Set sheet" in refusal(both)
    assert power(both, sheet="ano") == (9,)
    assert "Did you mean 'Marzo'?" in refusal(both, sheet="Marso")
    hidden = xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), New=ROWS, Old=other)
    assert (power(hidden), power(hidden, sheet="Old")) == ((1.234, 2), (9,))


def test_formulas_give_their_saved_results(power, refusal, xlsx):
    content = xlsx(Data=[["p"], ["=2*3"]])
    assert "sheet 'Data': cell A2 holds the formula '=2*3', but no result" in refusal(content)
    assert power(rewritten(content, b"<v />", b"<v>6</v>")) == (6,)
    zero = rewritten(content, b"<v />", b"<v>0</v>")
    assert "no result" in refusal(zero)
    assert power(rewritten(zero, b' fullCalcOnLoad="1"', b"")) == (0,)


@pytest.mark.parametrize(
    ("cell", "words"),
    [("#DIV/0!", "B3 holds '#DIV/0!'"), (None, "B3 is empty"), (-1, "'Data', cell B3: -1.0")],
)
def test_a_fault_names_the_sheet_and_the_cell(refusal, xlsx, cell, words):
    assert words in refusal(xlsx(Data=[*ROWS[:2], [ROWS[2][0], cell]]))


def test_files_that_are_no_xlsx(refusal, xlsx):
    assert "old xls workbook" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "cut short" in refusal(xlsx(Data=ROWS)[:-200])
    assert "cannot be read" in refusal(rewritten(xlsx(Data=ROWS), b"</sheetData>", b"<"))
    assert "web page" in refusal("<html><table><tr><td>p</td></tr></table></html>")
    with zipfile.ZipFile(other := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    assert "not xlsx" in refusal(other.getvalue())


def test_a_stray_cell_cannot_fill_memory_but_a_format_may_stand_anywhere(power, refusal, xlsx):
    stray = xlsx(lambda book: book["Data"].cell(1_048_576, 16_384, 1), Data=ROWS)
    assert "10,000,000 cells" in refusal(stray)
    far = xlsx(lambda book: setattr(book["Data"]["XFD999999"], "number_format", "0"), Data=ROWS)
    assert power(far) == (1.234, 2)


def test_a_workbook_that_unpacks_past_the_limit(refusal, xlsx, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(bomb := io.BytesIO(xlsx(Data=ROWS)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/big.xml", bytes(2**21))
    assert "limit of 1 MiB" in refusal(bomb.getvalue())
    understated = bomb.getvalue().replace((2**21).to_bytes(4, "little"), (9).to_bytes(4, "little"))
    assert "altered" in refusal(understated)


def test_a_csv_file_with_too_many_rows(refusal):
    assert "2,000,000 rows" in refusal("p\n" + "1\n" * 2_000_001)
