"""A participant that the launcher starts."""

from minga_agent.process import AgentJob, agent_groups, agent_metering
from minga_broker.messages.codec import prepare
from minga_broker.runtime.child import read_job, serve

job = AgentJob.model_validate_json(read_job())
prepare("peer")
prepare("presence")
serve(agent_groups(job), job.public.intervals is None, agent_metering(job))
