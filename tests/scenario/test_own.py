"""One participant's file, as a deployed agent reads it."""

import subprocess
import sys

import pytest

from minga.scenario.own import participant_faults
from minga_agent.market.participant import Participant
from minga_agent.market.settings import Market

BATTERY = {"type": "battery", "max_charge": 1, "max_discharge": 1, "valuation": 1, "elasticity": 1}
READ = """
import sys
from pathlib import Path
from minga.scenario import document, examples, own, prepare, shape
from minga_agent.market.participant import Participant

preparation = prepare.Preparation(Path())
for power in "1", "{file: p.csv, column: p}":
    written, _ = document.parse_document("devices: {l: {type: load, power: %s}}" % power)
    Participant.model_validate(preparation.prepare(written, shape.shape_of(Participant)))
    print(*sys.modules)
"""


@pytest.mark.parametrize(
    ("device", "field"),
    [
        (BATTERY | {"capacity": 1, "soc_min": 0.8, "soc_max": 0.2}, "soc_min"),
        (BATTERY | {"capacity": 1, "soc_min": 0.8}, "soc"),
        (BATTERY | {"efficiency": 0.9}, "efficiency"),
        ({"type": "load", "power": 1, "actual": 2, "noise": 0.1}, "noise"),
        ({"type": "load", "power": [1, 2], "actual": [1, 2, 3]}, "actual"),
    ],
)
def test_a_participant_alone_passes_the_checks_of_a_scenario(device, field):
    (fault,) = participant_faults(Participant(devices={"d": device}), Market())
    assert fault.path == f"devices.d.{field}"


def test_only_what_the_file_needs_is_imported(tmp_path):
    (tmp_path / "p.csv").write_text("p\n1\n2\n")
    command = [sys.executable, "-c", READ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    plain, with_csv = (set(line.split()) for line in done.stdout.splitlines())
    assert "minga.tabular.table" in with_csv - plain
    assert "minga.tabular.times.stamps" not in plain
    heavy = {"minga_plant", "minga_dispatch", "python_calamine", "minga.scenario.roster"}
    assert not with_csv & heavy
