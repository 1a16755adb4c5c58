import pytest


@pytest.fixture
def portal(tmp_path):
    """With no network, an operator, an aggregator and three customers."""
    from demand_response.portals import Portal

    with Portal(tmp_path / "portal") as running:
        yield running.staffed()
