"""The network's process: one trader on the market bus."""

import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from minga.network.config import NetworkConfig
from minga_agent.journal.base import Journal, JournalError, MemoryJournal
from minga_agent.journal.disk import DiskJournal
from minga_agent.journal.file import place_of
from minga_agent.market.roster import Roster, RosterChange
from minga_agent.system_clock import clock_setting
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.core import NETWORK, Core, CoreError
from minga_broker.mqtt.link import Link
from minga_broker.runtime.service import Group
from minga_broker.schema import Model
from minga_broker.sealing.keyring import Keyring


class NetworkJob(Model):
    config: NetworkConfig
    market: Link
    """Under the network's own login."""
    state: Path | None = None
    """The folder of its journal. Without one that is kept in memory."""
    change: RosterChange | None = None


class Handed:
    """The newest config. Any thread may replace it, and the next negotiation takes its wires."""

    def __init__(self, config: NetworkConfig) -> None:
        self.config = config


class NetworkCores(NamedTuple):
    """There is a planner only with a lookahead."""

    trader: Trader
    planner: Core | None
    handed: Handed


def assemble_network(
    config: NetworkConfig,
    journal: Journal | None = None,
    keyring: Keyring | None = None,
    roster: Roster | None = None,
) -> NetworkCores:
    boot, handed = secrets.token_hex(8), Handed(config)
    journal = journal or MemoryJournal(secrets.token_hex(8))
    trader = Trader(config.as_agent(), journal, Timetable(), boot, keyring, clock_setting, roster)
    return NetworkCores(trader, None, handed)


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
    own: list[tuple[Core, Link]] = [(it, job.market) for it in cores[:2] if isinstance(it, Core)]
    return [[each] for each in own] if job.state else [own]
