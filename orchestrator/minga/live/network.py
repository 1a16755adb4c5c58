"""`minga network`: the owner of the wires, from its deployed folder or from a scenario."""

from collections.abc import Iterator
from pathlib import Path

from minga.extras import require_extra
from minga.launch.buses import Brokers
from minga.live.checks import check_journals
from minga.live.deployed import open_target
from minga.live.jobs import network_job
from minga.live.reload.network import check_wires, following_wires
from minga.live.reload.roster import waiting_lines
from minga.live.serve import Metrics, serve_until_stopped
from minga.network.metering import network_metering
from minga.network.process import NetworkJob
from minga.output.wording import count
from minga_agent.market.roster import Roster
from minga_broker.core import NETWORK


def serve_network(
    target: str, brokers: Brokers, state: Path | None, metrics: str | None, only_check: bool
) -> list[str]:
    """Run until stopped, or check the files. Gives what to tell the user."""
    require_extra("dispatch", "The network's process")
    source = open_target(target, "network")
    job, where = network_job(source, brokers, state), Metrics.choose(metrics, source)
    check_wires(job.config, target)
    if only_check:
        return list(_check(job))
    serve_until_stopped(following_wires(job, source), network_metering(job), where, source)
    return []


def _check(job: NetworkJob) -> Iterator[str]:
    network, public = job.config.network, job.config.public
    check_journals(job.state, [NETWORK], public.rules)
    buses = f"{len(network.buses):,} {'bus' if len(network.buses) == 1 else 'buses'}"
    yield f"{NETWORK} is ready, with {count(len(public.rules.roles), 'participant')} on {buses}."
    yield from waiting_lines(Roster(public, job.change))
