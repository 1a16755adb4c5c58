"""What each live command is to do, from a deployed folder or from a scenario.

Each imports only what its own process needs, which keeps an agent small and quick to start.
"""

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
from minga.live.deployed import Deployed
from minga.record.info import RunInfo
from minga_agent.market.schedule import Schedule
from minga_broker.core import OPERATOR, PLANT, RECORDER
from minga_broker.mqtt.link import Link
from minga_broker.mqtt.topics import file_name

if TYPE_CHECKING:
    from minga.launch.plan import Plan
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


def agent_job(
    target: str | Deployed, brokers: Brokers, names: Sequence[str], state: Path | None
) -> "AgentJob":
    from minga_agent.process import AgentJob

    if isinstance(target, Deployed):
        members = target.settings.participants
        chosen = _choose(names, members, str(target.path)) or list(members)
        return target.agent_job(brokers, chosen, state)
    plan, market, field = _open(target, brokers)
    if not names:
        raise InputError(f"Say who this is with --name: one of {listing(plan.participants)}.")
    own = {name: plan.participants[name] for name in _choose(names, plan.participants, target)}
    state = state or Path("minga-state", file_name(market.grid))
    return AgentJob(public=plan.public, participants=own, market=market, field=field, state=state)


def plant_job(target: str | Deployed, brokers: Brokers) -> "PlantJob":
    from minga_plant.equipment import PlantConfig
    from minga_plant.process import PlantJob

    if isinstance(target, Deployed):
        config = read_json(target.path / files.PLANT_CONFIG, PlantConfig)
        return PlantJob(config=config, field=target.buses(brokers, PLANT)[1], live=True)
    plan, _, field = _open(target, brokers)
    if plan.plant is None:
        raise InputError(f"{target} has no `plant` section. Add one, and a generator's `machine`.")
    return PlantJob(config=plan.plant, field=field, live=True)


def recorder_job(target: str | Deployed, brokers: Brokers, out: Path | None) -> "RecorderJob":
    from minga.record.database import LEDGER_NAME
    from minga.record.process import RecorderJob

    job = _onlooker_job(target, brokers, RECORDER)
    out = out or (target.path if isinstance(target, Deployed) else Path()) / files.RESULTS
    return RecorderJob(info=job.info, ledger=out / LEDGER_NAME, market=job.market, field=job.field)


def operator_job(target: str | Deployed, brokers: Brokers) -> OperatorJob:
    return _onlooker_job(target, brokers, OPERATOR)


def _onlooker_job(target: str | Deployed, brokers: Brokers, identity: str) -> OperatorJob:
    if isinstance(target, Deployed):
        outline = read_json(target.path / files.OUTLINE, files.Outline)
        return OperatorJob(outline.info, *target.buses(brokers, identity), outline.heartbeat)
    plan, market, field = _open(target, brokers, is_onlooker=True)
    return OperatorJob(plan.info, market, field, Schedule.of(plan.public.rules, None).heartbeat)


def _choose(names: Sequence[str], known: Collection[str], where: str) -> list[str]:
    chosen = [normalize("NFC", each) for each in names]
    for name in chosen:
        if name not in known:
            raise InputError(f"--name: {where} has no participant {name!r}. {suggest(name, known)}")
    return chosen


def _open(target: str, brokers: Brokers, is_onlooker: bool = False) -> tuple["Plan", Link, Link]:
    from minga.launch.plan import make_plan
    from minga.scenario import load_scenario

    scenario = load_scenario(target)
    if is_onlooker:  # it is handed no events, and so needs no warning about them
        scenario = scenario.model_copy(update={"events": ()})
    plan = make_plan(scenario, live=True)
    named = replace(brokers, market=brokers.market or [DEFAULT_BROKER])
    return plan, *named.buses(plan.info.name)
