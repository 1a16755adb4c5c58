"""A participant that the launcher starts."""

from minga_agent.process import AgentJob, agent_groups, agent_metering
from minga_broker.child import read_job, serve
from minga_broker.codec import prepare

job = AgentJob.model_validate_json(read_job())
prepare("peer")
prepare("presence")
serve(agent_groups(job), job.public.intervals is None, agent_metering(job))
