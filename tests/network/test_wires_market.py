"""Small cases of benchmarks/network: whole runs against the central optimum and pandapower."""

import pytest

from support import feeders
from support.wire_yardsticks import judge_run


@pytest.mark.parametrize(
    ("fields", "binding"),
    [
        (feeders.three_bus("dc"), [{"flow"}]),
        (feeders.ieee14(), [{"flow"}]),
        (feeders.radial(1002, buses=12), [{"flow", "min"}, {"flow", "max"}]),
        (feeders.radial(1019), [{"flow"}, set()]),
    ],
    ids=["three buses under dc", "a mesh", "evening and noon", "a negative price"],
)
def test_the_market_finds_the_central_optimum(fields, binding, tmp_path):
    verdicts = judge_run(fields, tmp_path / "out")
    assert [verdict.binding for verdict in verdicts] == binding
    assert max(verdict.error for verdict in verdicts) < 1e-3
    assert max(verdict.rounds for verdict in verdicts) <= 150
