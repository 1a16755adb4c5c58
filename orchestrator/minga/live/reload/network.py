"""`minga network`, which takes new lines and a change of the roster from its `network.json`."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from minga.deploy.folder import NETWORK_CONFIG
from minga.deploy.network_file import read_network
from minga.errors import InputError
from minga.live.deployed import Deployed
from minga.live.reload.following import Follower
from minga.live.reload.roster import RosterFile
from minga.network.config import NetworkConfig
from minga.network.process import NetworkCores, NetworkJob, groups_of, network_cores
from minga.network.wiring import Connections
from minga_agent.market.roster import Roster
from minga_broker.runtime.service import Group
from minga_dispatch.failures import SolveError, UnsuitableError

_KEPT = "The wires and the roster from before stay in force."

_log = logging.getLogger(__name__)


def check_wires(config: NetworkConfig, source: Path | str) -> Connections:
    """A file may have been edited since its scenario was checked."""
    try:
        connections = Connections(config)
        connections.wires(config.buses)
    except (LookupError, ValueError, TypeError, SolveError, UnsuitableError):
        raise InputError(
            f"The lines of {source} do not join its buses and participants into a grid. Make the "
            "change in the scenario, and deploy it again."
        ) from None
    return connections


class WiresFile:
    """The wires are handed over before the roster, so that a newcomer's bus is known in time."""

    def __init__(self, path: Path, running: Roster, cores: NetworkCores) -> None:
        self._path, self._cores = path, cores
        self._roster = RosterFile(path, running, cores.trader.membership.post, "process")

    def take(self) -> None:
        found, roster = read_network(self._path)
        connections = check_wires(found, self._path)
        handed, is_news = self._cores.handed, self._roster.is_news(roster)
        if not is_news and found.public.rules.digest != handed.config.public.rules.digest:
            raise InputError(
                f"{self._path} changes the public rules. Restart the network together with the "
                "participants."
            )
        running, handed.connections = handed.config, connections
        staying = running.buses.keys() & found.buses.keys()
        has_moved = any(running.buses[name] != found.buses[name] for name in staying)
        if has_moved or running.network != found.network:
            _log.info("Read %s again. Its wires hold from the next negotiation.", self._path)
        if is_news:
            self._roster.adopt(roster)


@contextlib.contextmanager
def following_wires(job: NetworkJob, target: str | Deployed) -> Iterator[list[Group]]:
    with contextlib.ExitStack() as stack:
        cores = stack.enter_context(network_cores(job))
        if isinstance(target, Deployed):
            path, roster = target.path / NETWORK_CONFIG, Roster(job.config.public, job.change)
            file = WiresFile(path, roster, cores)
            stack.enter_context(Follower([path], file.take, _KEPT).running())
        yield groups_of(job, cores)
