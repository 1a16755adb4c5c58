"""The public surface against its pins. `test_deployed.py` has those that need a live grid."""

import pytest

from contract import pinning
from contract.pinning import PINS, Pin, check, read_pins
from contract.surface import api, commands, equipment, inputs, results, routes, wire
from minga.results.files import FILE_NAMES
from minga_broker.metrics import catalogue
from minga_broker.metrics.meter import Metric

pytestmark = pytest.mark.central_plan

SURFACES = {
    "equipment": equipment.equipment,
    "api": api.api,
    "commands": commands.commands,
    "scenario": inputs.scenario,
    "settings": inputs.settings,
    "topics": wire.topics,
    "messages": wire.messages,
}


@pytest.mark.parametrize("name", SURFACES)
def test_what_is_declared(name):
    check(name, SURFACES[name]())


def test_the_routes(tmp_path):
    check("routes", routes.routes(tmp_path))


def test_the_result_files(tmp_path):
    check("results", results.results(tmp_path))


def test_the_samples_show_every_file_and_metric():
    """Those pins come from real runs, so what no run shows would be pinned by nothing."""
    subjects = read_pins(PINS / "results.txt") | read_pins(PINS / "live.txt")
    assert set(FILE_NAMES) <= {subject.partition(" ")[2] for subject in subjects}
    metrics = {each.name for each in vars(catalogue).values() if isinstance(each, Metric)}
    runs = "metrics", "planning", "network", "equipment"
    assert metrics <= {subject for run in runs for subject in read_pins(PINS / f"{run}.txt")}


RUN, OUT = Pin("run", ["command"]), Pin("run --out", ["Path", "default results"])


@pytest.mark.parametrize(
    ("surface", "said"),
    [
        ([RUN], "run --out is gone"),
        ([RUN, Pin("run --out", ["Path", "default out"])], r"has lost \[default results\]"),
        ([RUN, OUT, Pin("run --key", ["str"], "run")], "run --key is new and required"),
    ],
)
def test_a_break_fails_and_cannot_be_recorded(tmp_path, surface, said):
    pinning.record("toy", [RUN, OUT], tmp_path)
    before = (tmp_path / "toy.txt").read_bytes()
    assert pinning.record("toy", surface, tmp_path).broken
    assert (tmp_path / "toy.txt").read_bytes() == before
    with pytest.raises(AssertionError, match=f"(?s)breaks a promise.*{said}"):
        check("toy", surface, tmp_path)


def test_a_union_in_a_container_may_gain_members_but_lose_none():
    pinned = {"devices": ["dict[str, Load | PV]"]}
    assert not pinning.compare(pinned, [Pin("devices", ["dict[str, Load | PV | Wind]"])]).broken
    assert pinning.compare(pinned, [Pin("devices", ["dict[str, Load | Wind]"])]).broken
    assert pinning.compare(pinned, [Pin("devices", ["list[Load | PV | Wind]"])]).broken


@pytest.mark.parametrize(
    "addition",
    [
        [Pin("run --fast", ["bool", "default False"])],
        [Pin("run --out", ["str"])],
        [Pin("stop", ["command"]), Pin("stop <1>", ["str"], "stop")],
    ],
)
def test_an_addition_fails_until_it_is_recorded(tmp_path, addition):
    pinning.record("toy", [RUN, OUT], tmp_path)
    with pytest.raises(AssertionError, match="python -m contract") as failure:
        check("toy", [RUN, OUT, *addition], tmp_path)
    assert "breaks" not in str(failure.value)
    assert not pinning.record("toy", [RUN, OUT, *addition], tmp_path).broken
    check("toy", [RUN, OUT, *addition], tmp_path)
