"""`minga deploy --at`: from a scenario with other participants to a change at an agreed interval.

| The last change | With `--at` | Without it |
|---|---|---|
| None | Announce one | The new rules hold from a restart |
| Is yet to come | Replace it | Keep it. Other rules are refused |
| Has happened | Announce the next | Revoke who left. Other rules hold from a restart |
"""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from minga.deploy import folder as files
from minga.deploy.announcement import Announcement
from minga.deploy.issuing import is_as_issued
from minga.deploy.network_file import read_network
from minga.deploy.plant_file import read_plant
from minga.deploy.reading import read_json, to_json
from minga.deploy.rules_file import read_roster
from minga.deploy.state import OPERATOR_FOLDER, DeploymentState
from minga.errors import InputError
from minga.faults import listing
from minga.launch.run_config import RunConfig
from minga.network.config import NetworkConfig
from minga.record.info import RunInfo
from minga_agent.market.config import PublicConfig
from minga_agent.market.roster import RosterChange, moment, needing_restart
from minga_agent.market.schedule import Schedule
from minga_broker.core import NETWORK, PLANT
from minga_broker.schema import format_duration, parse_duration
from minga_plant import roster as plant_roster
from minga_plant.equipment import PlantConfig

FARTHEST = 366 * 86_400.0
"""Seconds. A later time is taken for a slip."""

Running = tuple[PublicConfig, PlantConfig | None, RunInfo]


def follow_roster(
    register: DeploymentState, out: Path, wanted: RunConfig, at: str | None, now: float
) -> None:
    """Bring `register.announcement` up to date."""
    last = register.announcement
    pending = last if last and now < last.roster.start else None
    if at is not None:
        public, plant, info = _before(pending) if pending else _running(register, out)
        _refuse_unless_live((public, plant, info), wanted, may_be_same=pending is not None)
        interval = first_interval(at, Schedule.of(public.rules, None), now)
        register.announcements += 1
        change = RosterChange(number=register.announcements, interval=interval, before=public)
        network = pending.network if pending else _running_network(register, out)
        register.announcement = Announcement(
            change=change, latest=wanted.public, plant=plant, info=info, network=network
        )
    elif last and to_json(last.latest) == to_json(wanted.public):
        last.is_closed = last.is_closed or pending is None
    elif pending:
        raise InputError(
            f"A change is announced. {pending.roster.describe()}. This scenario has other public "
            "rules. Pass --at to put it in that change's place, or deploy it after that time."
        )
    else:
        register.announcement = None
    if register.announcement and now < register.announcement.roster.start:
        _refuse_lost_buses(register.announcement, wanted)


def first_interval(at: str, schedule: Schedule, now: float) -> int:
    """The first that starts at the given time or later. Its negotiation must not have opened."""
    time = _time_of(at, now)
    if time > now + FARTHEST:
        raise InputError(f"--at: {at} is more than a year away. Name an earlier time.")
    interval = max(math.ceil((time - schedule.origin) / schedule.length - 1e-6), 0)
    if time < now or interval < schedule.next_to_open(now):
        lead, earliest = format_duration(schedule.lead), schedule.start(schedule.next_to_open(now))
        why = "has passed" if time < now else f"is too soon, since negotiations open {lead} ahead"
        raise InputError(
            f"--at: {at} {why}. It is now {moment(now)}. Name {moment(earliest)} or later, with "
            "time to copy the files to every host. Nothing was changed."
        )
    return interval


def _time_of(at: str, now: float) -> float:
    try:
        return now + parse_duration(at)
    except ValueError:
        pass
    try:
        time = datetime.fromisoformat(at.strip().removesuffix("UTC").strip())
    except ValueError:
        raise InputError(
            f"--at: {at!r} is no time. Write a date and time such as 2026-03-01T14:00-05:00, which "
            "is UTC without its offset, or a wait such as 30min."
        ) from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _before(pending: Announcement) -> Running:
    return pending.change.before, pending.plant, pending.info


def _running(register: DeploymentState, out: Path) -> Running:
    """What the hosts were last given, from the operator's copies."""
    if not register.issued:
        raise InputError(f"--at changes a running grid, and {out} holds none. Leave it out.")
    folders = [home.folder for name, home in register.homes.items() if name in register.passwords]
    public = read_roster(_copy_of(files.RULES, folders, register, out)).latest
    plant = None
    if public.control is not None and PLANT in register.passwords:
        plant, _ = read_plant(_copy_of(files.PLANT_CONFIG, ["plant"], register, out))
    outline = _copy_of(files.OUTLINE, [OPERATOR_FOLDER, "recorder"], register, out)
    return public, plant, read_json(outline, files.GridInfo).info


def _running_network(register: DeploymentState, out: Path) -> NetworkConfig | None:
    if NETWORK not in register.passwords:
        return None
    path = _copy_of(files.NETWORK_CONFIG, [register.homes[NETWORK].folder], register, out)
    return read_network(path)[0]


def _refuse_lost_buses(coming: Announcement, wanted: RunConfig) -> None:
    """New wires hold as soon as they are copied, while those who leave are still on them."""
    if coming.network is None or wanted.network is None:
        return
    for name in coming.roster.leaving:
        if (bus := coming.network.buses[name]) not in wanted.network.network.buses:
            raise InputError(
                f"{name} is on the bus {bus} until {moment(coming.roster.start)}, and the scenario "
                "no longer has that bus. Put it back, and remove it after that time. Nothing was "
                "changed."
            )


def _copy_of(name: str, folders: list[str], register: DeploymentState, out: Path) -> Path:
    for folder in folders:
        if is_as_issued(out, f"{folder}/{name}", register.issued):
            return out / folder / name
    raise InputError(
        f"--at needs the {name} that the grid runs on, and {out / folders[0]} has lost it. Deploy "
        "the running scenario once more without --at, which writes it again."
    )


def _refuse_unless_live(running: Running, wanted: RunConfig, may_be_same: bool) -> None:
    public, plant, _ = running
    if fixed := list(dict.fromkeys(_fixed_differences(public, plant, wanted))):
        raise InputError(
            f"--at cannot change {listing(fixed)} in a running grid. Undo that, and deploy it by "
            "itself, with a restart. Nothing was changed."
        )
    if not may_be_same and to_json(public) == to_json(wanted.public):
        raise InputError(
            "--at: the scenario has the participants and the graph that the grid has already. Add "
            "or remove one there, or leave --at out."
        )


def _fixed_differences(
    public: PublicConfig, plant: PlantConfig | None, wanted: RunConfig
) -> Iterator[str]:
    yield from needing_restart(public, wanted.public)
    devices = (it for own in wanted.participants.values() for it in own.devices.values())
    if public.control and wanted.plant and bool(plant) == all(it.connection for it in devices):
        yield "plant"  # the first emulated device comes, or the last one goes
    elif plant and wanted.plant:
        yield from plant_roster.needing_restart(plant, wanted.plant)
