"""A participant's process: its trader on the market bus, and its site on the field bus.

Live, a device that has a connection is polled over Modbus instead, in a thread of its own.
"""

import contextlib
import os
import secrets
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pydantic import Field

from minga_agent.control.site import Site
from minga_agent.journal.base import Journal, JournalError, MemoryJournal
from minga_agent.journal.disk import DiskJournal
from minga_agent.journal.file import place_of
from minga_agent.market.config import AgentConfig, PublicConfig
from minga_agent.market.participant import Participant
from minga_agent.market.roster import Roster, RosterChange
from minga_agent.reloading import ReloadRouter
from minga_agent.system_clock import clock_setting
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.core import Core, CoreError
from minga_broker.launch.open_files import raise_open_files
from minga_broker.metrics.market import MarketMeter
from minga_broker.metrics.meter import Meter, Metering
from minga_broker.mqtt.link import Link, Login
from minga_broker.runtime.service import Group
from minga_broker.schema import Model, Name
from minga_broker.sealing.keyring import Keyring

if TYPE_CHECKING:
    from minga_agent.equipment.site import RealSite

POINTS_KEPT_LIVE = 3
LONGEST_TURN = 2e-4
"""Seconds for which planning or reading may keep the interpreter from trading or control."""


class AgentJob(Model):
    """One participant, or several that share a process and nothing else."""

    public: PublicConfig
    participants: dict[Name, Participant]
    market: Link
    field: Link
    state: Path | None = None
    """The folder of the journals. Without one they are kept in memory."""
    logins: dict[Name, Login] = Field(default_factory=dict)
    """Each participant's own identity, in place of the buses'."""
    change: RosterChange | None = None
    """If there is one, `public` holds only from its interval."""

    @property
    def roster(self) -> Roster:
        return Roster(self.public, self.change)


class Cores(NamedTuple):
    """A participant's. There is a site only with a plant, and a planner only with a lookahead."""

    trader: Trader
    site: Site | None
    planner: Core | None


def assemble(
    config: AgentConfig,
    journal: Journal | None = None,
    keyring: Keyring | None = None,
    roster: Roster | None = None,
    timetable: Timetable | None = None,
) -> Cores:
    live, boot = config.intervals is None, secrets.token_hex(8)
    timetable, site, planner = timetable or _timetable(config), None, None
    journal = journal or MemoryJournal(secrets.token_hex(8))
    trader = Trader(config, journal, timetable, boot, keyring, clock_setting, roster)
    devices = config.participant.devices
    emulated = {name: it for name, it in devices.items() if not (live and it.connection)}
    if config.control and (emulated or config.metered):
        site = Site(config.name, emulated, config.control, timetable, live)
    if config.rules.market.lookahead:
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # numpy's threads only slow small arrays
        from minga_agent.lookahead.negotiator import PlanNegotiator

        planner = PlanNegotiator(config, timetable.plans, boot)
    return Cores(trader, site, planner)


def _timetable(config: AgentConfig) -> Timetable:
    return Timetable(POINTS_KEPT_LIVE if config.intervals is None else None)


def _real_sites(config: AgentConfig, timetable: Timetable) -> "list[RealSite]":
    """One if the owner has real equipment, which only a live run uses."""
    devices = config.participant.devices.values()
    if config.intervals is not None or not any(it.connection for it in devices):
        return []
    from minga_agent.equipment.site import RealSite

    return [RealSite(config, timetable, time.time())]


def _polling(sites: "list[RealSite]") -> list[Group]:
    if not sites:
        return []
    from minga_agent.equipment.polling import drive  # only now is pymodbus loaded

    return [partial(drive, sites)]


@contextlib.contextmanager
def agent_groups(job: AgentJob, router: ReloadRouter | None = None) -> Iterator[list[Group]]:
    """The cores to host. With journals on disk, control and planning have a thread each."""
    raise_open_files()
    traders: list[tuple[Core, Link]] = []
    sites: list[tuple[Core, Link]] = []
    planners: list[tuple[Core, Link]] = []
    real: list[RealSite] = []
    try:
        with contextlib.ExitStack() as journals:
            for name, participant in job.participants.items():
                config = job.public.for_agent(name, participant)
                journal = journals.enter_context(_journal(job.state, config)) if job.state else None
                login = job.logins.get(name)
                market, table = job.market.under(login), _timetable(config)
                real += _real_sites(config, table)
                trader, site, planner = assemble(config, journal, market.keyring, job.roster, table)
                if router:
                    router.traders[name] = trader.reloads
                    router.memberships.append(trader.membership)
                traders.append((trader, market))
                sites += [(site, job.field.under(login))] if site else []
                planners += [(planner, market)] if planner else []
            if planners and job.state:
                sys.setswitchinterval(LONGEST_TURN)
            groups: list[Group] = [group for group in (traders, sites, planners) if group]
            yield [*(groups if job.state else [traders + sites + planners]), *_polling(real)]
    except JournalError as error:
        raise CoreError(str(error)) from None


def agent_metering(job: AgentJob) -> Metering:
    rules = job.public.rules

    def meter_for(core: Core) -> Meter:
        if isinstance(core, Site):
            return Meter("field")
        if not isinstance(core, Trader):
            return Meter("plan")
        membership, patience = core.membership, rules.market.patience
        batteries = [name for name, it in job.participants[core.name].devices.items() if it.store]
        units = rules.power_unit, rules.currency
        neighbours = membership.neighbours_at(time.time())
        meter = MarketMeter(core.name, neighbours, patience, *units, batteries)
        meter.neighbours = lambda: membership.neighbours_at(time.time())
        return meter

    return Metering("agent", job.market.grid, meter_for)


def _journal(folder: Path, config: AgentConfig) -> contextlib.closing[DiskJournal]:
    return contextlib.closing(DiskJournal(*place_of(folder, config.name, config.rules)))
