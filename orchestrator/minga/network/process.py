"""The network's process: one trader on the market bus."""

import contextlib
import secrets
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from minga.network.config import NetworkConfig
from minga.network.mechanism import Wheeling
from minga.network.planning.core import PlanDesk
from minga.network.wiring import Handed
from minga_agent.journal.base import Journal, JournalError, MemoryJournal
from minga_agent.journal.disk import DiskJournal
from minga_agent.journal.file import place_of
from minga_agent.market.roster import Roster, RosterChange
from minga_agent.market.rules import Rules
from minga_agent.system_clock import clock_setting
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.core import NETWORK, Core, CoreError
from minga_broker.mqtt.link import Link
from minga_broker.runtime.service import Group
from minga_broker.schema import Model
from minga_broker.sealing.keyring import Keyring
from minga_dispatch.wires.model import Wires


class NetworkJob(Model):
    config: NetworkConfig
    market: Link
    """Under the network's own login."""
    state: Path | None = None
    """The folder of its journal. Without one that is kept in memory."""
    change: RosterChange | None = None


class NetworkCores(NamedTuple):
    """There is a planner only with a lookahead."""

    trader: Trader
    planner: Core | None
    handed: Handed

    @property
    def on_market(self) -> list[Core]:
        return [self.trader, self.planner] if self.planner else [self.trader]


def assemble_network(
    config: NetworkConfig,
    journal: Journal | None = None,
    keyring: Keyring | None = None,
    roster: Roster | None = None,
) -> NetworkCores:
    boot, handed = secrets.token_hex(8), Handed(config)
    journal = journal or MemoryJournal(secrets.token_hex(8))
    own, mechanism = config.as_agent(), partial(Wheeling, handed)
    trader = Trader(own, journal, Timetable(), boot, keyring, clock_setting, roster, mechanism)
    planner = _planner(trader, handed, boot) if config.public.rules.market.lookahead else None
    return NetworkCores(trader, planner, handed)


def _planner(trader: Trader, handed: Handed, boot: str) -> Core:
    def rules_at(interval: int) -> Rules:
        return trader.membership.roster.at(interval).rules

    def wires_for(holders: Sequence[str]) -> Wires:
        connections = handed.connections
        config = connections.config
        return connections.wires(config.buses, {*config.holders} - {*holders})

    return PlanDesk(rules_at, wires_for, boot)


@contextlib.contextmanager
def network_cores(job: NetworkJob) -> Iterator[NetworkCores]:
    """With the journal open."""
    roster = Roster(job.config.public, job.change)
    try:
        with contextlib.ExitStack() as stack:
            journal = None
            if job.state:
                journal = DiskJournal(*place_of(job.state, NETWORK, job.config.public.rules))
                stack.callback(journal.close)
            yield assemble_network(job.config, journal, job.market.keyring, roster)
    except JournalError as error:
        raise CoreError(str(error)) from None


def groups_of(job: NetworkJob, cores: NetworkCores) -> list[Group]:
    """With its journal on disk, planning has a thread of its own."""
    own = [(core, job.market) for core in cores.on_market]
    return [[each] for each in own] if job.state else [own]


@contextlib.contextmanager
def network_groups(job: NetworkJob) -> Iterator[list[Group]]:
    with network_cores(job) as cores:
        yield groups_of(job, cores)
