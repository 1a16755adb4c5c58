"""What people type, and the words that they read."""

import re
import string
from pathlib import Path

import pytest

import minga.portal
from demand_response.portals import PASSWORD, TERMS, Portal, hourly, text_of
from minga.portal.language import CODES, language, preferred
from minga.portal.web import api
from minga.portal.web.forms import Form

TYPED = {"bus": "9", "installed": "1.200,5", "manageable": "80,25", "hours": ["6", "18"]}
PRICES = {"price.morning": "61.5", "price.evening": " 70,5 "}


def test_decimal_commas_and_points_are_both_read(portal):
    mill = portal.user("mill")
    assert mill.submit("/terms", **TYPED, **PRICES).status_code == 303
    terms = mill.json("GET", "/terms")["terms"]
    assert (terms["installed"], terms["manageable"]) == (1200.5, 80.25)
    assert terms["price"] == {"morning": 61.5, "evening": 70.5}
    assert 'value="80,25"' in mill.http.get("/terms?lang=es").text


def test_a_form_with_errors_names_them_all_and_keeps_what_was_typed(portal):
    mill = portal.user("mill")
    typed = {"bus": '"><b>', "installed": "1,500", "manageable": "80 kW", "generation": "-1"}
    typed |= {"max_calls": "2.5", "price.night": "101"}
    answer = mill.submit("/terms", **typed, hours=list(map(str, range(9))))
    assert answer.status_code == 422
    for words in (
        *("Write 1500 for thousands, or 1,5000 for decimals", "“80 kW” is no number"),
        *("Write 0 or more", "from 1 to 24", "above the cap, 100", "You chose 9 hours"),
        "Morning : You offer hours in this band",
    ):
        assert words in text_of(answer)
    for value in ("&#34;&gt;&lt;b&gt;", *list(typed.values())[1:]):
        assert f'value="{value}"' in answer.text
    assert answer.text.count(" checked") == 9
    assert mill.json("GET", "/terms")["terms"]["installed"] == 900


def test_registration_keeps_all_but_the_password(portal):
    answer = portal.user().submit("/register", name="Año <1>", username="a b", password="secreta")
    assert 'value="Año &lt;1&gt;"' in answer.text
    assert answer.text.count("aria-invalid") == 3
    assert "secreta" not in answer.text


def test_a_request_may_be_pasted(portal):
    operator, day = portal.user("operator"), str(portal.tomorrow)
    short = operator.submit("/requests/new", day=day, request="1 2 3")
    assert "There are 3 values" in text_of(short)
    for number, separator in enumerate(["\t", "\r\n", "; ", ", "], 1):
        operator.submit("/requests/new", day=day, request=separator.join(["1,5"] + ["0"] * 23))
        assert operator.json("POST", f"/requests/{number}/cancel")["request"] == hourly(h0=1.5)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("value", [0.0, 1.125, 0.125, 1500.0, 123.456, 1e-7, 1.125e-7, 1234.5])
def test_a_stored_number_reads_back_from_its_form(code, value):
    assert Form({"x": language(code).typed(value)}).number("x") == value


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1,2,3", "٣", "1e13"])
def test_what_is_no_number_is_refused(text):
    form = Form({"x": text})
    assert form.number("x") is None
    assert form.faults["x"].code == "not_a_number"


def test_odd_json_gets_a_refusal(portal):
    mill = portal.user("mill")
    headers = {"Authorization": f"Bearer {mill.token}", "Content-Type": "application/json"}
    for path, content in (
        *(("/login", each) for each in (b"{", b"[]", b"\xff", b"[" * 9000, b'{"\\ud800": 1}')),
        ("/login", b'{"username": "\\ud800", "password": "\\ud800\\u0000"}'),
        ("/register", b'{"username": "ab", "name": "\\ud800", "password": "\\ud800"}'),
        ("/calls/99999999999999999999999/accept", b""),
    ):
        answer = mill.http.post(f"/api/v1{path}", content=content, headers=headers)
        assert 400 <= answer.status_code < 500, content
        assert set(answer.json()) == {"error", "message", "fields"}
    for change in ({"price": 101}, {"price": {"noon": 1}}, {"hours": [24]}, {"installed": None}):
        assert mill.api("PUT", "/terms", **TERMS | change).status_code == 422


def test_terms_that_break_new_rules_get_no_calls(tmp_path):
    with Portal(tmp_path) as portal:
        portal.staffed()
    (tmp_path / "programme.yaml").write_text("price_cap: 50\n")
    with Portal(tmp_path) as portal:
        portal.covered()
        assert "no longer fit" in portal.user("dairy").read("/calls")
        assert portal.user("aggregator").json("GET", "/requests/1")["shortfall"] == hourly(h18=50)


def test_the_language_follows_the_browser_until_one_is_chosen(portal):
    user = portal.user()
    user.http.headers["Accept-Language"] = "fr;q=1, es-CO;q=0.9, en;q=0.8"
    assert "Ingresar" in user.read("/login")
    assert "incorrectos" in user.api("POST", "/login", username="x", password=PASSWORD).text
    user.read("/login?lang=en")
    assert "Register as a customer" in user.read("/register")
    assert preferred("../x", None).code == "en"


def gaps(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def test_no_string_is_missing_in_either_language():
    english, spanish = language("en").texts, language("es").texts
    assert {key: gaps(text) for key, text in english.items()} == {
        key: gaps(text) for key, text in spanish.items()
    }
    same = {text for key, text in english.items() if spanish[key] == text}
    assert same == {"Error", "Total", english["date"]}
    folder = Path(minga.portal.__file__).parent
    files = [
        *folder.rglob("*.py"),
        *folder.rglob("*.html"),
        folder / "../demand_response/programme.py",
    ]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    groups = "|".join({key.split(".")[0] for key in english if "." in key})
    patterns = {
        "": rf'"((?:{groups})\.(?!html)[a-z_]+)"',
        "error.": r'(?:Reason\(|conflict\(|Error\([\w.]+, |fault\(\S+, |Breach\(.*?, )"(\w+)"',
        "action.": r'audit\.record\(\s*site,\s*database,\s*\w+,\s*"(\w+)"',
        "done.": r'context\.go\([^,\n]+, "(\w+)"',
        "field.": r'parts\.field\("(\w+)"',
        "column.": r'\("(\w+)", (?:none|unit|rules\.currency)\b(?=.*\]\))',
    }
    for prefix, pattern in patterns.items():
        used = {prefix + name for name in re.findall(pattern, source)}
        assert len(used) > 8, prefix
        assert used - set(english) == set()
    assert {f"api.{route.name}" for route in api.router.routes} <= set(english)


def test_no_template_has_words_of_its_own():
    for file in Path(minga.portal.__file__).parent.rglob("*.html"):
        text = re.sub(r"(?s)\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}", "", file.read_text(encoding="utf-8"))
        words = set(re.findall(r"[A-Za-z]{3,}", re.sub(r"(?s)<code>.*?</code>|<.*?>", "", text)))
        assert words <= {"API", "aria", "invalid", "true", "describedby", "help", "narrow"}, (
            file.name
        )
