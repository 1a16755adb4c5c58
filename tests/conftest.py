import pytest
from hypothesis import settings

from support.processes import Processes

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="module", autouse=True)
def central_plan_only_where_marked(request):
    """Solving one takes longer than a small run. Commands in other processes still do."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("central_plan"):
            patch.setattr("minga.api.keep_central_plan", lambda *_: None)
        yield


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
