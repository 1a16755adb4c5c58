"""What each live command is to do, from a deployed folder or from a scenario.

Each imports only what its own process needs, which keeps an agent small and quick to start.
"""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

from minga.deploy import folder as files
from minga.deploy.reading import read_json
from minga.errors import InputError
from minga.faults import listing, suggest
from minga.launch.buses import Brokers
from minga.live.deployed import Deployed, ReadDevices
from minga.record.info import RunInfo
from minga.record.roster import RosterSwitch
from minga_agent.market.schedule import Schedule
from minga_broker.core import NETWORK, OPERATOR, PLANT, RECORDER
from minga_broker.mqtt.link import Link
from minga_broker.mqtt.topics import file_name

if TYPE_CHECKING:
    from minga.launch.run_config import RunConfig
    from minga.network.process import NetworkJob
    from minga.record.process import RecorderJob
    from minga_agent.process import AgentJob
    from minga_plant.process import PlantJob

DEFAULT_BROKER = "mqtt://127.0.0.1:1883"


@dataclass(frozen=True)
class OperatorJob:
    """What `status` and `event` need. `heartbeat` is the participants', in seconds."""

    info: RunInfo
    market: Link
    field: Link
    heartbeat: float
    change: RosterSwitch | None = None
    may_rehearse: bool = False  # its real devices may be those of `minga plant --modbus`


def deployed_agent_job(
    folder: Deployed, brokers: Brokers, names: Sequence[str], state: Path | None, read: ReadDevices
) -> "AgentJob":
    members = folder.settings.participants
    chosen = _choose(names, members, str(folder.path)) or list(members)
    return folder.agent_job(brokers, chosen, state, read)


def scenario_agent_job(
    target: str, run_config: "RunConfig", brokers: Brokers, names: Sequence[str], state: Path | None
) -> "AgentJob":
    from minga_agent.process import AgentJob

    market, field = _links(run_config, brokers)
    if not names:
        raise InputError(f"Say who this is with --name: one of {listing(run_config.participants)}.")
    own = {
        name: run_config.participants[name]
        for name in _choose(names, run_config.participants, target)
    }
    state = state or _default_state(market)
    return AgentJob(
        public=run_config.public, participants=own, market=market, field=field, state=state
    )


def network_job(target: str | Deployed, brokers: Brokers, state: Path | None) -> "NetworkJob":
    from minga.deploy.network_file import read_network
    from minga.network.process import NetworkJob

    if isinstance(target, Deployed):
        config, roster = read_network(target.path / files.NETWORK_CONFIG)
        market, state = target.links(brokers, NETWORK)[0], state or target.path / files.STATE
        return NetworkJob(config=config, market=market, state=state, change=roster.change)
    run_config, market, _ = _open(target, brokers)
    if run_config.network is None:
        raise InputError(
            f"{target} has no `market.network`, so its market runs on one bus. Set it to ac or dc."
        )
    state = state or _default_state(market)
    return NetworkJob(config=run_config.network, market=market, state=state)


def plant_job(target: str | Deployed, brokers: Brokers) -> "PlantJob":
    from minga.deploy.plant_file import read_plant
    from minga_plant.process import PlantJob

    if isinstance(target, Deployed):
        config, _ = read_plant(target.path / files.PLANT_CONFIG)
        return PlantJob(config=config, field=target.links(brokers, PLANT)[1], live=True)
    run_config, _, field = _open(target, brokers)
    if run_config.plant is None:
        raise InputError(f"{target} has no `plant` section. Add one, and what forms the grid.")
    return PlantJob(config=run_config.plant, field=field, live=True)


def recorder_job(target: str | Deployed, brokers: Brokers, out: Path | None) -> "RecorderJob":
    from minga.record.database import LEDGER_NAME
    from minga.record.process import RecorderJob

    job = _onlooker_job(target, brokers, RECORDER)
    out = out or (target.path if isinstance(target, Deployed) else Path()) / files.RESULTS
    return RecorderJob(info=job.info, ledger=out / LEDGER_NAME, market=job.market, field=job.field)


def operator_job(target: str | Deployed, brokers: Brokers) -> OperatorJob:
    """Those who have left are none of its business."""
    job = _onlooker_job(target, brokers, OPERATOR)
    if job.change is None or not job.change.has_come(job.info, time.time()):
        return job
    staying = {it: own for it, own in job.info.participants.items() if it not in job.change.leaving}
    return replace(job, info=job.info.model_copy(update={"participants": staying}), change=None)


def _onlooker_job(target: str | Deployed, brokers: Brokers, identity: str) -> OperatorJob:
    if isinstance(target, Deployed):
        outline = read_json(target.path / files.OUTLINE, files.GridInfo)
        links = target.links(brokers, identity)
        return OperatorJob(outline.info, *links, outline.heartbeat, outline.change)
    run_config, market, field = _open(target, brokers, is_onlooker=True)
    heartbeat, has_plant = Schedule.of(run_config.public.rules, None).heartbeat, run_config.plant
    return OperatorJob(run_config.info, market, field, heartbeat, may_rehearse=bool(has_plant))


def _default_state(market: Link) -> Path:
    return Path("minga-state", file_name(market.grid))


def _choose(names: Sequence[str], known: Collection[str], where: str) -> list[str]:
    chosen = [normalize("NFC", each) for each in names]
    for name in chosen:
        if name not in known:
            raise InputError(f"--name: {where} has no participant {name!r}. {suggest(name, known)}")
    return chosen


def _open(
    target: str, brokers: Brokers, is_onlooker: bool = False
) -> tuple["RunConfig", Link, Link]:
    from minga.launch.run_config import make_run_config
    from minga.scenario import load_scenario

    scenario = load_scenario(target)
    if is_onlooker:  # it is handed no events, and so needs no warning about them
        scenario = scenario.model_copy(update={"events": ()})
    run_config = make_run_config(scenario, live=True)
    return run_config, *_links(run_config, brokers)


def _links(run_config: "RunConfig", brokers: Brokers) -> tuple[Link, Link]:
    named = replace(brokers, market=brokers.market or [DEFAULT_BROKER])
    return named.links(run_config.info.name)
