"""A market in which half of the agents still run the first release."""

import itertools
import json
import os
from dataclasses import replace

import pytest

import minga
from minga.launch.children import Children
from support.first_release import FOLDERS, unpack_release
from support.right_values import assert_right, numbers

RELEASED_AGENT = """\
# The release reads the scenario itself. It is told only who it is, and where the brokers are.
import json, pathlib
import minga, minga_agent
from minga.launch.plan import make_plan
from minga_agent.process import AgentJob, agent_groups, agent_metering
from minga_broker.child import read_job, serve

home = pathlib.Path(__file__).parent
assert home in pathlib.Path(minga_agent.__file__).parents
given, plan = json.loads(read_job()), make_plan(minga.load_scenario("ieee14"), live=False)
job = AgentJob(
    public=plan.public,
    participants={name: plan.participants[name] for name in given["participants"]},
    **{bus: {key: given[bus][key] for key in ("grid", "urls")} for bus in ("market", "field")},
)
(home / "ran").write_text(json.dumps(list(job.participants)))
serve(agent_groups(job), False, agent_metering(job))
"""


@pytest.fixture
def release(tmp_path):
    """Its source, from the history."""
    unpack_release(tmp_path / "release")
    (tmp_path / "release/released_agent.py").write_text(RELEASED_AGENT)
    return tmp_path / "release"


def test_it_clears_with_the_numbers_of_an_all_new_market(release, processes, tmp_path, monkeypatch):
    start, is_old = Children.start, itertools.cycle([True, False])
    path = os.pathsep.join(str(release / folder) for folder in ("", *FOLDERS))

    def start_every_other_from_the_release(children, name, module, job):
        with monkeypatch.context() as patch:
            if module == "minga_agent" and next(is_old):
                patch.setenv("PYTHONPATH", path)
                module = "released_agent"
            return start(children, name, module, job)

    monkeypatch.setattr(Children, "start", start_every_other_from_the_release)
    mixed = minga.run("ieee14", tmp_path / "mixed", broker=processes.mosquitto(), processes=2)
    old = json.loads((release / "ran").read_text())
    assert len(old) == 8  # of 16
    assert_right(mixed, "ieee14")
    assert {trade.status for trade in mixed.trades} == {"confirmed"}
    intervals, dispatch, *rest = numbers(minga.run("ieee14", tmp_path / "new", in_process=True))
    assert any(row.on for row in dispatch if row.participant in old)
    unknown = dict.fromkeys(("on", "reserve_up", "reserve_down"))  # to the first release
    dispatch = [replace(row, **unknown) if row.participant in old else row for row in dispatch]
    assert numbers(mixed) == (intervals, tuple(dispatch), *rest)
