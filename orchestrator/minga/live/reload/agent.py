"""`minga agent`, with its files watched."""

import contextlib
import logging
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from minga.deploy.folder import RULES
from minga.launch.buses import Brokers
from minga.live.deployed import Deployed
from minga.live.jobs import deployed_agent_job, scenario_agent_job
from minga.live.reload.folder import DevicesReader, owners_files
from minga.live.reload.following import ROSTER_KEPT, Follower
from minga.live.reload.hangup import Hangups
from minga.live.reload.roster import RosterFile
from minga.live.reload.source import Source
from minga.live.reload.watch import Watch
from minga.live.reload.watcher import watching
from minga.tabular.reads import recording_reads
from minga_agent.process import AgentJob, agent_groups
from minga_agent.reloading import ReloadRouter
from minga_agent.staleness import findings
from minga_broker.runtime.service import Group

_log = logging.getLogger(__name__)


def job_and_sources(
    target: str | Deployed, brokers: Brokers, names: Sequence[str], state: Path | None
) -> tuple[AgentJob, Sequence[Source]]:
    if isinstance(target, Deployed):
        reader = DevicesReader()
        job = deployed_agent_job(target, brokers, names, state, reader)
        return job, owners_files(target, job, reader)
    from minga.launch.run_config import make_run_config
    from minga.live.reload.scenario import ScenarioFiles
    from minga.scenario import load_scenario

    load = partial(load_scenario, target)
    with recording_reads() as reads:
        scenario = load()
    running = make_run_config(scenario, live=True)
    job = scenario_agent_job(target, running, brokers, names, state)
    return job, [ScenarioFiles(load, scenario, reads, running, job.participants)]


def warn_of_stale(job: AgentJob) -> None:
    """For a check of the files. A running agent says the same by itself."""
    for name, own in job.participants.items():
        for finding in findings(own, job.public.rules, time.time()):
            _log.warning("%s: %s", name, finding.text)


@contextlib.contextmanager
def reloading_groups(
    job: AgentJob, sources: Sequence[Source], hangups: Hangups, target: str | Deployed | None = None
) -> Iterator[list[Group]]:
    router, watches = ReloadRouter(job.public), [Watch(source) for source in sources]
    with contextlib.ExitStack() as stack:
        groups = stack.enter_context(agent_groups(job, router))
        stack.enter_context(watching(watches, hangups, router.post))
        if isinstance(target, Deployed):
            file = RosterFile(path := target.path / RULES, job.roster, router.post_roster)
            stack.enter_context(Follower([path], file.take, ROSTER_KEPT).running())
        yield groups
