import textwrap

import pytest

from minga.scenario import ScenarioError, load_scenario


@pytest.fixture
def load(tmp_path):
    """Save text or bytes as a scenario file and load it."""

    def run(content):
        path = tmp_path / "grid.yaml"
        path.write_bytes(textwrap.dedent(content).encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return run


@pytest.fixture
def faults(load):
    """The faults of a scenario file that must not load."""

    def run(content):
        with pytest.raises(ScenarioError) as caught:
            load(content)
        return caught.value.faults

    return run
