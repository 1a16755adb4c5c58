"""The network's part of a report, as a browser shows it."""

from itertools import combinations

import minga
from results.journals import AWKWARD
from results.test_report_in_browser import UNDRAWN, browser, texts  # noqa: F401
from support.feeders import radial, three_bus

BOXES = """[...document.querySelectorAll("#network .textpoint text, #network .annotation-text")]
  .filter((it) => it.textContent)
  .map((it) => it.getBoundingClientRect())
  .map((it) => [it.left, it.right, it.top + 2, it.bottom - 2])"""


def overlap(one, other):
    return one[0] < other[1] and other[0] < one[1] and one[2] < other[3] and other[2] < one[3]


def test_no_name_of_120_buses_hides_another_on_a_phone(browser, tmp_path):  # noqa: F811
    point = minga.solve_power_flow(minga.parse_scenario(radial(3, 120)), tmp_path)
    browser.open(point.report, width=360)
    boxes = browser.evaluate(BOXES)
    assert len(boxes) >= 12
    assert not [pair for pair in combinations(boxes, 2) if overlap(*pair)]
    assert all(left >= 0 and right <= 360 for left, right, *_ in boxes)


def test_a_markets_wires_are_drawn_with_their_names_as_written(browser, tmp_path):  # noqa: F811
    fields = three_bus()
    fields["network"]["lines"][1]["name"] = name = "<b>%{x}</b>"
    fields["participants"][AWKWARD[-1]] = fields["participants"].pop("city")
    fields["participants"][AWKWARD[-1]]["devices"]["load"]["power"] = [150, 250]
    results = minga.run(minga.parse_scenario(fields), tmp_path, in_process=True)
    browser.open(results.report, width=360)
    assert (browser.complaints, browser.evaluate(UNDRAWN)) == ([], [])
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360
    assert texts(browser, "#network .annotation-text") == [f"{name} at 100 %"]
    assert texts(browser, "#limits td:first-child") == [f"line {name}"] * 2
    assert texts(browser, "#nodal td:first-child") == [AWKWARD[-1], "g2", "g1"]
    assert "@network" not in " ".join(texts(browser, "#market .legend, #negotiation .legend"))
    assert "3 participants" in texts(browser, ".outline")[0]
