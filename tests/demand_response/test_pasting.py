"""A request that is pasted from a spreadsheet."""

from datetime import date

import pytest

from demand_response.portals import Portal, hourly, text_of
from minga.portal.language import language
from minga.portal.web.forms import Form
from minga.portal.web.request_pages import _powers_in

DAY = list(range(24))
BLANKS = [""] * 18 + ["300", "1 200"] + [""] * 4
ZEROS = [cell or "0" for cell in BLANKS]
LABELS = [f"{hour:02}:00" for hour in DAY]


def lines(rows):
    return "".join(f"{row}\r\n" for row in rows)


def beside(labels, cells):
    return lines(map("\t".join, zip(map(str, labels), cells, strict=True)))


def pasted(text, hours=DAY):
    form = Form({"request": text})
    powers = _powers_in(form, hours)
    return language("en").reason(form.faults["request"]) if form.faults else list(powers)


@pytest.mark.parametrize(
    "text",
    [
        *(mark.join(cells) for mark in ("\t", ";", "; ", ",", ", ") for cells in (BLANKS, ZEROS)),
        *(lines(cells) for cells in (BLANKS, ZEROS, ["kW", *BLANKS], [*ZEROS, "", ""])),
        lines(cell or " - " for cell in BLANKS),
        *(" ".join(ZEROS).replace("1 2", f"1{space}2") for space in ("", "\xa0", "\u202f")),
        lines(["\t".join(BLANKS), "  "]),
        lines(["\t".join(["Reducción", *BLANKS])]),
        lines(["\t".join(LABELS), "\t".join(BLANKS)]),
        lines(["\t".join(ZEROS[:12]), "\t".join(ZEROS[12:])]),
        beside(["Hour", *LABELS], ["kW", *BLANKS]),
        beside(range(1, 25), ZEROS),
        lines(BLANKS).replace("1 200", "1.200E+03"),
        ",".join(ZEROS).replace("1 200", '"1,200.0"'),
    ],
)
def test_each_value_keeps_its_hour(text):
    assert pasted(text) == hourly(h18=300, h19=1200)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\t".join(ZEROS[1:]), "There are 23 values"),
        (lines(ZEROS[1:]), "There are 23 values"),
        ("\t".join(["", *BLANKS]), "There are 25 values"),
        (" ".join(ZEROS), "write 1200 for 1 200"),
        (beside(range(12), ["5"] * 12), "do not run from 0 to 23"),
        (beside(reversed(DAY), ZEROS), "do not run from 0 to 23"),
        ("\t".join(BLANKS).replace("1 200", "1,200"), "19:00–20:00: This can be read in two ways"),
        (lines(BLANKS).replace("300", "n/a"), "18:00–19:00: “n/a” is no number"),
    ],
)
def test_what_is_unclear_is_asked_for_again(text, words):
    assert words in pasted(text)


def test_a_long_day_may_have_25_values():
    hours = sorted([*DAY, 2])
    assert pasted(" ".join(map(str, hours)), hours) == DAY


def test_pastes_through_the_form(tmp_path):
    (tmp_path / "programme.yaml").write_text("timezone: Europe/Berlin\n")
    with Portal(tmp_path) as portal:
        portal.add("operator", "operator")
        operator = portal.user("operator")

        def ask(day, text):
            return operator.submit("/requests/new", day=str(day), request=text)

        ask(portal.tomorrow, "\t" * 18 + "300\t450" + "\t" * 4 + "\r\n")
        assert operator.json("GET", "/requests/1")["request"] == hourly(h18=300, h19=450)
        assert ">\n\r\n\r\n5</textarea>" in ask(portal.tomorrow, "\r\n\r\n5").text
        assert "skip 02:00–03:00" in text_of(ask(date(2026, 3, 29), "1 " * 24))
        ask(date(2026, 3, 29), "\t".join(BLANKS[1:]))
        assert operator.json("GET", "/requests/2")["request"] == hourly(h18=300, h19=1200)
        ask(date(2025, 10, 26), "1 " * 25)
        assert "02:00–03:00 comes twice" in operator.read("/requests/3")
        ask(date.max, "1 " * 24)
        assert "31 Dec 9999" in operator.read("/requests/4")
