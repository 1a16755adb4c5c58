"""A participant that the launcher starts. Live, the launcher also sends what it has reloaded."""

import logging
import signal
import sys

from minga_agent.process import AgentJob, agent_groups, agent_metering
from minga_agent.reloading import Reload, ReloadRouter
from minga_broker.messages.codec import prepare
from minga_broker.runtime.child import read_job, serve, tell

job = AgentJob.model_validate_json(read_job())
live, router = job.public.intervals is None, ReloadRouter(job.public)
if live and sys.platform != "win32":
    signal.signal(signal.SIGHUP, lambda *_: tell(reload=True))
logging.getLogger("minga_agent.equipment").setLevel(logging.INFO)  # its orders, real or watched
prepare("peer")
prepare("presence")
serve(
    agent_groups(job, router),
    live,
    agent_metering(job),
    hear=lambda line: router.post(Reload.model_validate_json(line)),
)
