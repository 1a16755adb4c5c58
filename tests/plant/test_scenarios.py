"""The plant's settings as a user writes them, from the file to the plant's figures."""

import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from minga.launch.run_config import make_run_config
from minga.scenario import ScenarioError, load_scenario
from minga_model.control import ControlBrief
from minga_model.dynamics import governors, inverters, machine, relays
from minga_plant import protection_settings, settings
from minga_plant.equipment import PlantConfig

MANUAL = (Path(__file__).parents[2] / "docs" / "frequency.md").read_text("utf-8")
EXAMPLE = re.search(r"```yaml\n(name: Two diesels.*?)```", MANUAL, re.DOTALL)[1]


def load(tmp_path, text):
    (tmp_path / "grid.yaml").write_text(text, "utf-8")
    return load_scenario(tmp_path / "grid.yaml")


def test_the_manual_s_example_reaches_the_plant_whole(tmp_path):
    config = make_run_config(load(tmp_path, EXAMPLE), live=False).plant
    assert PlantConfig.model_validate_json(config.model_dump_json()) == config
    assert [each.governor.model for *_, each in config.machines()] == ["degov1"] * 2
    assert config.equipment["village"]["roofs"].inverter.tripping.recovery == 0.5


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("degov1}", "degov}", "governor.model", "Did you mean"),
        ("degov1}", "degov1, drop: 0.04}", "governor.drop", "droop"),
        ("degov1}", "degov1, droop: 5}", "governor.droop", "too large"),
        ("model: degov1}", "gain: -1}", "governor.gain", "too small"),
        ("tripping: {}", "tripping: {below: 57}", "tripping.below", "not below the nominal"),
        ("tripping: {}", "tripping: {above: 2.5}", "tripping.above", "not a deviation"),
        ("recovery: 0.5", "below: 47", "tripping.below", "not above all_below (47.5 Hz)"),
        ("below: 49,", "below: 59,", "below", "nominal frequency (50 Hz)"),
        ("below: 49,", "below: 1,", "below", "collapse (45 Hz)"),
        ("[village.pumps]", "[village.pump]", "0", "village.pumps"),
        ("[village.pumps]", "[village.roofs]", "0", "only a load can be shed"),
        ("secondary: {}", "collapse: {below: 54}", "collapse.below", "not below the nominal"),
        ("degov1}", "degov1, droop: 0}", "plant.secondary", "no machine can follow"),
        ("max: 400", "max: 0", "interval", "none is on line"),
    ],
)
def test_a_fault_has_its_place_and_remedy(tmp_path, old, new, place, words):
    assert old in EXAMPLE
    with pytest.raises(ScenarioError) as caught:
        load(tmp_path, EXAMPLE.replace(old, new))
    for fault in caught.value.faults:
        assert ".".join(map(str, fault.place)).endswith(place)
        assert words in f"{fault.problem}. {fault.remedy}"


def test_the_manual_names_every_setting():
    found = [
        it
        for each in (settings, protection_settings, governors, inverters, machine, relays)
        for it in vars(each).values()
    ]
    models = [it for it in found if isinstance(it, type) and issubclass(it, BaseModel)]
    fields = {name for it in models if it is not ControlBrief for name in it.model_fields}
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))
    assert {"droop", "recovery", "seed"} <= fields <= named
