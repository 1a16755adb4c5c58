"""A new kind of device takes one file, and one line of the registry."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import minga_model

SCENARIO = """
power_unit: kW
market: {interval: 1h}
participants:
  utility:
    devices:
      genset:
        {type: generator, max: 100, marginal_cost: 0.3,
         machine: {rating: 100, inertia: 2s, governor: {model: degov1, droop: 0.05}}}
  harbour: {devices: {cell: {type: fuel_cell, stacks: 3, hydrogen_cost: [0.1, 0.5]}}}
  town: {devices: {homes: {type: load, power: [50, 60]}}}
plant:
  laws: [none]
  studies: {trip: {duration: 10s, events: [{at: 1s, device: harbour.cell, trip: true}]}}
"""


@pytest.fixture(scope="module")
def minga(tmp_path_factory):
    """Runs a command with a copy of the package that knows fuel cells, and gives its results."""
    folder = tmp_path_factory.mktemp("kind")
    devices = shutil.copytree(Path(minga_model.__file__).parent, folder / "minga_model") / "devices"
    shutil.copy(Path(__file__).with_name("fuel_cell.py"), devices)
    registry = devices / "registry.py"
    text = registry.read_text(encoding="utf-8")
    registry.write_text(text.replace("TYPES = (\n", 'TYPES = (\n    "fuel_cell",\n'), "utf-8")
    (folder / "grid.yaml").write_text(SCENARIO, encoding="utf-8")

    def run(command):
        arguments = [sys.executable, "-m", "minga", command, "grid.yaml", "--out", command]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return folder / command

    return run


def column(file, name, **where):
    with file.open(encoding="utf-8-sig") as lines:
        return [float(it[name]) for it in csv.DictReader(lines) if where.items() <= it.items()]


def test_it_clears_runs_in_the_plant_and_shows_in_the_report(minga):
    out = minga("run")
    assert column(out / "dispatch.csv", "power", device="cell") == pytest.approx([30, 0], abs=0.01)
    assert column(out / "statements.csv", "cost", participant="harbour") == pytest.approx([3], 1e-3)
    # The genset takes over 30 % of its rating along a droop of 5 %.
    assert column(out / "studies.csv", "final_deviation") == pytest.approx([-0.9], abs=0.03)
    report = (out / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Fuel cells", "#12a4b6", "Hydrogen"))


def test_it_is_planned(minga):
    assert column(minga("commit") / "dispatch.csv", "power", device="cell") == [30, 0]


def test_it_is_dispatched(minga):
    assert column(minga("dispatch") / "dispatch.csv", "power", device="cell") == [30]
