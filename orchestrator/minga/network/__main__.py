"""The network's process, as the launcher starts it."""

from minga.network.metering import network_metering
from minga.network.process import NetworkJob, network_groups
from minga_broker.messages.codec import prepare
from minga_broker.runtime.child import read_job, serve

job = NetworkJob.model_validate_json(read_job())
prepare("peer")
prepare("presence")
serve(network_groups(job), job.config.public.intervals is None, network_metering(job))
