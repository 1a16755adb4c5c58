import re
from pathlib import Path

import pytest

from minga.errors import InputError
from minga.scenario import (
    Scenario,
    ScenarioError,
    describe,
    example_names,
    example_path,
    load_scenario,
    write_starter,
)
from minga.scenario.assembly import ScenarioFile
from minga.scenario.shape import fields_of, shape_of
from minga.scenario.sources import ProfileFile

REFERENCE = Path(__file__).parents[2] / "docs" / "scenario.md"


@pytest.mark.parametrize("name", example_names())
def test_examples_load_and_round_trip(name, load):
    scenario = load_scenario(name)
    dump = scenario.model_dump_json()
    assert Scenario.model_validate_json(dump) == scenario
    assert load(dump.encode()) == scenario


@pytest.mark.parametrize(
    ("name", "intervals", "price_cap"),
    [
        ("colombia-day", 96, 1_500_000),
        ("ieee14", 1, pytest.approx(618.32)),
        ("puerto-carreno", 3, pytest.approx(8.4)),
        ("three-bus", 1, 1100),
        ("three-microgrids-spot", 1, None),
        ("two-generators", 2, 1100),
    ],
)
def test_intervals_and_price_cap(name, intervals, price_cap):
    scenario = load_scenario(name)
    assert (scenario.intervals, scenario.price_cap) == (intervals, price_cap)


def test_the_demo_is_puerto_carreno_with_one_short_study():
    demo, full = load_scenario("demo"), load_scenario("puerto-carreno")
    assert (demo.market, demo.participants) == (full.market, full.participants)
    assert demo.plant.laws == full.plant.laws
    assert {name: study.duration for name, study in demo.plant.studies.items()} == {"load-drop": 10}


def test_a_file_shadows_an_example_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demo").mkdir()
    Path("ieee14").write_bytes(example_path("three-bus").read_bytes())
    assert load_scenario("demo").name == "Puerto Carreño"
    assert load_scenario("ieee14").name == "Three buses"


def test_a_misspelt_example_gets_a_suggestion():
    with pytest.raises(ScenarioError, match="Did you mean 'puerto-carreno'"):
        load_scenario("puerto-carreño")
    with pytest.raises(InputError, match="Did you mean 'ieee14'"):
        example_path("ieee-14")


def test_describe():
    assert describe(load_scenario("demo")) == (
        "Puerto Carreño: 4 participants, 10 devices, 3 intervals of 15min, in MW and USD.\n"
        "Method adaptive on the full graph, price cap 8.4 USD/MWh (derived); "
        "1 study at 60 Hz under none, droop, price, damped."
    )


def test_the_starter_loads_with_its_profiles(tmp_path):
    scenario = load_scenario(write_starter(tmp_path / "new" / "grid"))
    demand = scenario.participants["village"].devices["load"].power
    assert (len(demand), demand[:6]) == (24, (120, 160, 180, 170, 165, 175))
    assert (scenario.market.price_floor, scenario.market.lookahead) == (0, 24 * 3600)


def test_the_starter_loads_with_its_commented_settings_too(tmp_path):
    path = write_starter(tmp_path)
    text = re.sub(r"(?m)^  # (\w+:)", r"  \1", path.read_text("utf-8"))
    path.write_text(text.replace("# horizon:", "horizon:"), "utf-8")
    assert load_scenario(path).intervals == 4
    market = load_scenario(path).market
    assert (market.price_cap, market.start.hour, len(market.graph)) == (5, 6, 2)


@pytest.mark.parametrize("name", ["scenario.yaml", "profiles.csv", "scenario.schema.json"])
def test_the_starter_never_overwrites(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_starter(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_starter_needs_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Choose a folder"):
        write_starter(tmp_path / "file")


def field_names(shape):
    for model in shape.models:
        for name, inner in fields_of(model).items():
            yield name
            yield from field_names(inner)
    for inner in filter(None, (shape.entry, shape.item)):
        yield from field_names(inner)


def test_the_docs_name_every_field():
    names = set(field_names(shape_of(ScenarioFile | ProfileFile)))
    assert {"ramp_up", "virtual_cost_slope", "from", "decimal", "inertia", "horizon"} <= names
    pages = "\n".join(page.read_text("utf-8") for page in REFERENCE.parent.rglob("*.md"))
    spans = re.findall(r"`([\w.]+)`", pages)
    assert sorted(names - {name for span in spans for name in span.split(".")}) == []


def test_the_first_scenario_of_the_reference_loads(load):
    text = re.search(r"```yaml\n(.*?)```", REFERENCE.read_text("utf-8"), re.DOTALL)[1]
    assert load(text).intervals == 3


def test_the_examples_of_the_page_on_files_run(load, tmp_path):
    page = REFERENCE.with_name("files.md").read_text("utf-8")
    blocks = re.findall(r"```(?:csv|yaml|python)\n(.*?)```", page, re.DOTALL)
    meters, participants, text, *_, code = blocks  # tests/docs runs those of the network
    (tmp_path / "meters.csv").write_text(meters, "utf-8")
    (tmp_path / "participants.csv").write_text(participants, "utf-8")
    scenario = load(text)
    assert scenario.participants["Hotel"].devices["load"].power[::4] == (120.5, 160, 165, 170)
    assert describe(scenario).split("\n")[2] in page
    exec(code, {})
