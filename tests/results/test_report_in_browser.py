import os
from itertools import combinations

import pytest

import minga
from baselines.sites import diesel, site
from minga.report.writing import write_results
from operation import grids
from results.browser import Browser, find_chromium
from results.journals import AWKWARD, ended, held, recorded, run_info, village
from support.feeders import radial, three_bus
from support.lookahead import with_lookahead

LAWS = ("none", "droop", "price", "damped")

RUNS = {
    "studies": lambda folder: village(folder, laws=LAWS),
    "metered": lambda folder: grids.run(folder, **grids.random_grid(3)),
    "one interval": lambda folder: village(folder, intervals=range(1)),
    "a fortnight": lambda folder: village(folder, intervals=range(1344)),
    "a thousand": lambda folder: village(folder, [f"p{n}" for n in range(1000)], laws=LAWS[:1]),
    "live": lambda folder: village(folder, intervals=[2_000_000, 2_000_001, 2_000_005], live=True),
    "no trades": lambda folder: recorded(
        folder, run_info(), {"mill": [ended()], "town": [ended()]}
    ),
    "failed": lambda folder: recorded(
        folder, run_info(intervals=3), {"mill": [held(0), held(1)], "town": [held(0)]}
    ),
}

UNDRAWN = """[...document.querySelectorAll(".plot")]
  .filter((plot) => !plot.querySelector("svg.main-svg") || plot.offsetWidth < 200)
  .map((plot) => plot.ariaLabel)"""

BOXES = """[...document.querySelectorAll("#network .textpoint text, #network .annotation-text")]
  .filter((it) => it.textContent)
  .map((it) => it.getBoundingClientRect())
  .map((it) => [it.left, it.right, it.top + 2, it.bottom - 2])"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if (program := find_chromium()) is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("chromium is not installed")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


def texts(browser, selector):
    return browser.evaluate(f"[...document.querySelectorAll('{selector}')].map(e => e.textContent)")


@pytest.mark.parametrize("run", RUNS)
def test_every_chart_is_drawn_offline_and_without_complaint(browser, tmp_path, run):
    RUNS[run](tmp_path)
    report = write_results(tmp_path).report
    browser.open(report)
    assert browser.complaints == []
    assert browser.requests == [report.as_uri()]
    assert texts(browser, ".plot")
    assert browser.evaluate(UNDRAWN) == []


def test_a_phone_needs_no_sideways_scrolling(browser, tmp_path):
    village(tmp_path, ["mill", "x" * 64], laws=LAWS, name="y" * 64)
    browser.open(write_results(tmp_path).report, width=360)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360
    assert len(texts(browser, "#study-0 .scatterlayer .js-line")) == 4 + 4 * 4


def test_names_are_shown_as_they_were_written(browser, tmp_path):
    village(tmp_path, AWKWARD, range(1), laws=LAWS[:1], name=AWKWARD[1], studies=(AWKWARD[1],))
    browser.open(write_results(tmp_path).report)
    assert browser.complaints == []
    assert browser.evaluate("typeof x") == "undefined"
    assert texts(browser, "#market .ytick text")[: len(AWKWARD)] == AWKWARD
    assert [text.rsplit(" ", 1)[0] for text in texts(browser, ".node-label")] == AWKWARD
    assert texts(browser, "#trades figure td:first-child") == AWKWARD
    assert texts(browser, "#study-0 h2") == [f"Study: {AWKWARD[1]}"]


def test_a_plans_charts_keep_their_times_in_line_and_their_names_as_written(browser, tmp_path):
    fields = site([60, 150], {AWKWARD[-1]: diesel(200, 40)}, reserve={"up": 20})
    results = minga.run(with_lookahead(fields, "2h"), tmp_path, in_process=True)
    browser.open(results.report, width=360)
    assert browser.complaints == []
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360
    assert texts(browser, ".annotation-text") == [f"a.{AWKWARD[-1]}"] * 2
    lefts = "[...document.querySelectorAll('#ahead .nsewdrag')].map(e => e.getAttribute('x'))"
    units, power, reserve, _ = browser.evaluate(lefts)
    assert units == power == reserve


def test_the_laws_of_a_study_zoom_together(browser, tmp_path):
    village(tmp_path, laws=LAWS)
    browser.open(write_results(tmp_path).report)
    charts = "[...document.querySelectorAll('[data-link=study-0]')]"
    ranges = f"{charts}.map((plot) => plot.layout.xaxis.range)"
    browser.evaluate(f"Plotly.relayout({charts}[1], {{'xaxis.range': [2, 4]}}).then(() => null)")
    assert browser.evaluate(ranges) == [[2, 4]] * 5
    browser.evaluate("document.querySelectorAll('[data-zoom]')[1].click()")
    assert browser.evaluate(ranges) == [[0, 5]] * 5


def test_no_button_uploads_a_chart(browser, tmp_path):
    village(tmp_path)
    browser.open(write_results(tmp_path).report)
    titles = "[...document.querySelectorAll('.modebar-btn')].map(button => button.dataset.title)"
    assert {title.split()[0] for title in browser.evaluate(titles)} == {"Download"}


def overlap(one, other):
    return one[0] < other[1] and other[0] < one[1] and one[2] < other[3] and other[2] < one[3]


def test_no_name_of_120_buses_hides_another_on_a_phone(browser, tmp_path):
    point = minga.solve_power_flow(minga.parse_scenario(radial(3, 120)), tmp_path)
    browser.open(point.report, width=360)
    boxes = browser.evaluate(BOXES)
    assert len(boxes) >= 12
    assert not [pair for pair in combinations(boxes, 2) if overlap(*pair)]
    assert all(left >= 0 and right <= 360 for left, right, *_ in boxes)


def test_a_markets_wires_are_drawn_with_their_names_as_written(browser, tmp_path):
    fields = three_bus()
    fields["network"]["lines"][1]["name"] = name = "<b>%{x}</b>"
    fields["participants"][AWKWARD[-1]] = fields["participants"].pop("city")
    fields["participants"][AWKWARD[-1]]["devices"]["load"]["power"] = [150, 250]
    results = minga.run(minga.parse_scenario(fields), tmp_path, in_process=True)
    browser.open(results.report, width=360)
    assert (browser.complaints, browser.evaluate(UNDRAWN)) == ([], [])
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360
    assert texts(browser, "#network .annotation-text") == [f"{name} at 100 %", "b3: 0.985 pu"]
    assert texts(browser, "#limits td:first-child") == [f"line {name}"] * 2
    assert texts(browser, "#nodal td:first-child") == [AWKWARD[-1], "g2", "g1"]
    assert "@network" not in " ".join(texts(browser, "#market .legend, #negotiation .legend"))
    assert "3 participants" in texts(browser, ".outline")[0]
