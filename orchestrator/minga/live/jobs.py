"""What each live command is to do, from the scenario and the brokers that it is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from unicodedata import normalize

from minga.errors import InputError
from minga.launch.buses import Brokers
from minga.launch.plan import Plan, make_plan
from minga.record.database import LEDGER_NAME
from minga.record.info import RunInfo
from minga.record.process import RecorderJob
from minga.scenario import load_scenario
from minga.scenario.faults import listing, suggest
from minga_agent.process import AgentJob
from minga_agent.schedule import Schedule
from minga_broker.bus import Bus
from minga_broker.topics import file_name
from minga_plant.process import PlantJob

DEFAULT_BROKER = "mqtt://127.0.0.1:1883"


@dataclass(frozen=True)
class OperatorJob:
    """What `status` and `event` need. `heartbeat` is the participants', in seconds."""

    info: RunInfo
    market: Bus
    field: Bus
    heartbeat: float


def agent_job(target: str, brokers: Brokers, names: Sequence[str], state: Path | None) -> AgentJob:
    plan, market, field = _open(target, brokers)
    if not names:
        raise InputError(f"Say who this is with --name: one of {listing(plan.participants)}.")
    own = {}
    for name in (normalize("NFC", each) for each in names):
        if name not in plan.participants:
            remedy = suggest(name, plan.participants)
            raise InputError(f"--name: {target} has no participant {name!r}. {remedy}")
        own[name] = plan.participants[name]
    state = state or Path("minga-state", file_name(market.grid))
    return AgentJob(public=plan.public, participants=own, market=market, field=field, state=state)


def plant_job(target: str, brokers: Brokers) -> PlantJob:
    plan, _, field = _open(target, brokers)
    if plan.plant is None:
        raise InputError(f"{target} has no `plant` section. Add one, and a generator's `machine`.")
    return PlantJob(brief=plan.plant, field=field, live=True)


def recorder_job(target: str, brokers: Brokers, out: Path) -> RecorderJob:
    plan, market, field = _open(target, brokers)
    return RecorderJob(info=plan.info, ledger=out / LEDGER_NAME, market=market, field=field)


def operator_job(target: str, brokers: Brokers) -> OperatorJob:
    plan, market, field = _open(target, brokers)
    return OperatorJob(plan.info, market, field, Schedule.of(plan.public.rules, None).heartbeat)


def _open(target: str, brokers: Brokers) -> tuple[Plan, Bus, Bus]:
    plan = make_plan(load_scenario(target), live=True)
    named = replace(brokers, market=brokers.market or [DEFAULT_BROKER])
    return plan, *named.buses(plan.info.name)
