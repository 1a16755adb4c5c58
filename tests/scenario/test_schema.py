import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from minga.cli import app
from minga.scenario import example_names, example_path, json_schema, load_scenario

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = [
    *map(example_path, example_names()),
    *example_path("demo").parent.glob("*/scenario.yaml"),
]
STARTER = (example_path("demo").parent / "starter" / "scenario.yaml").read_text("utf-8")


class EditorLoader(yaml.SafeLoader):
    """YAML 1.2, as editors read it: dates are text, and 1e3 is a number."""


EditorLoader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
EditorLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[\d.]+[eE][-+]?\d+$"), list("-+0123456789")
)


@pytest.fixture(scope="module")
def slips():
    validator = Draft202012Validator(json_schema())

    def run(text):
        data = json.loads(json.dumps(yaml.load(text, EditorLoader)))
        return [f"{error.json_path}: {error.message}" for error in validator.iter_errors(data)]

    return run


def test_the_published_schema_is_current():
    printed = CliRunner().invoke(app, ["schema"]).stdout
    Draft202012Validator.check_schema(json.loads(printed))
    is_current = (DOCS / "scenario.schema.json").read_text("utf-8") == printed
    assert is_current, "Run: minga schema > docs/scenario.schema.json"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_it_accepts_every_example(slips, path):
    assert slips(path.read_text("utf-8")) == []
    assert slips(load_scenario(path).model_dump_json(by_alias=True)) == []


def test_it_accepts_the_commented_settings_of_the_starter(slips):
    text = re.sub(
        r"(?m)^( *)# (?=(start|horizon|files|participant_tables):|  [-p])", r"\1", STARTER
    )
    assert "\nparticipant_tables" in text
    assert slips(text) == []
    assert slips("market:\nparticipant_tables: [{file: t.csv}]\nparticipants: {a: {bus: 1}}") == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fuel_price:", "fuel_prise:", "large: Additional properties"),
        ("type: pv", "type: solar", "pv.type: 'solar' is not one of"),
        ("type: pv", "", "'type' is a required"),
        ("max: 350", "", "'max' is a required"),
        ("max: 350", "max: -350", "large.max"),
        ("max: 350", "max: 350 kW", "large.max"),
        ("soc: 0.5", "soc: 50", "battery.soc"),
        ("interval: 1h", "interval: 60", "market.interval"),
        ("interval: 1h", "interval: 1 hour", "market.interval"),
        ("interval: 1h", "start: 01/03/2025", "market.start"),
        ("power_unit: kW", "power_unit: kw", "power_unit"),
        ("column: demand", "colum: demand", "load.power"),
        ("column: demand", "column: demand, gaps: fill", "load.power"),
        ("\nparticipants:", "\nparticipant:", "'participants' is a required"),
    ],
)
def test_it_rejects_typical_slips(slips, old, new, words):
    assert old in STARTER
    assert words in "\n".join(slips(STARTER.replace(old, new)))
