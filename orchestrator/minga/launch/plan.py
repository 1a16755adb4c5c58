"""A scenario, cut into what each process may know."""

from dataclasses import dataclass

from minga.errors import InputError
from minga.record.info import RunInfo
from minga.scenario import PV, Battery, Generator, Scenario
from minga.scenario.sections import Device
from minga_agent.brief import Public
from minga_agent.participant import Participant
from minga_agent.rules import Rules, make_rules
from minga_broker.schema import format_duration
from minga_plant.equipment import Equipment, PlantBrief, equipment_of
from minga_plant.settings import Event, PlantSettings, Study

_OPERATOR_FIELDS = {"machine", "commitment", "inverter"}


@dataclass(frozen=True)
class Plan:
    """A participant gets its own devices, the plant no costs, and the recorder only names."""

    public: Public
    participants: dict[str, Participant]
    plant: PlantBrief | None
    info: RunInfo


def make_plan(scenario: Scenario, live: bool) -> Plan:
    if scenario.market.mechanism != "p2p":
        raise InputError(
            "market.mechanism: this release checks spot scenarios but cannot run them. "
            "Use the mechanism p2p."
        )
    devices = {name: each.devices.values() for name, each in scenario.participants.items()}
    rules = make_rules(scenario.market, devices, scenario.power_unit, scenario.currency)
    settings = scenario.plant if scenario.plant and (live or scenario.plant.studies) else None
    plant = _plant_brief(scenario, settings) if settings else None
    public = Public(
        rules=rules,
        control=plant.control_brief() if plant else None,
        intervals=None if live else scenario.intervals,
    )
    own = {name: _own_part(scenario, name) for name in scenario.participants}
    return Plan(public, own, plant, _run_info(scenario, rules, settings, live))


def _own_part(scenario: Scenario, name: str) -> Participant:
    member = scenario.participants[name]
    devices = {
        key: each.model_dump(exclude=_OPERATOR_FIELDS) for key, each in member.devices.items()
    }
    return Participant.model_validate({"devices": devices, "preferences": member.preferences})


def _plant_brief(scenario: Scenario, settings: PlantSettings) -> PlantBrief:
    return PlantBrief(
        power_unit=scenario.power_unit,
        settings=settings,
        interval=scenario.market.interval,
        equipment={
            owner: {name: _equipment(device) for name, device in member.devices.items()}
            for owner, member in scenario.participants.items()
        },
    )


def _equipment(device: Device) -> Equipment:
    if isinstance(device, Generator):
        return equipment_of(device, machine=device.machine)
    return equipment_of(
        device, inverter=device.inverter if isinstance(device, PV | Battery) else None
    )


def _run_info(scenario: Scenario, rules: Rules, plant: PlantSettings | None, live: bool) -> RunInfo:
    studies = plant.studies if plant and not live else {}
    return RunInfo(
        name=scenario.name,
        power_unit=scenario.power_unit,
        currency=scenario.currency,
        interval=scenario.market.interval,
        start=scenario.market.start,
        method=scenario.market.method,
        participants={
            owner: {name: device.type for name, device in member.devices.items()}
            for owner, member in scenario.participants.items()
        },
        nominal_frequency=plant.frequency if plant else None,
        intervals=None if live else scenario.intervals,
        studies=tuple(studies),
        laws=() if plant is None else (plant.law,) if live else plant.laws,
        study_notes={name: _describe(each, scenario.power_unit) for name, each in studies.items()},
        live=live,
        rules=rules.digest,
    )


def _describe(study: Study, unit: str) -> str:
    happenings = "; ".join(_describe_event(event, unit) for event in study.events)
    return f"From the dispatch of interval {study.interval}, {happenings or 'nothing happens'}."


def _describe_event(event: Event, unit: str) -> str:
    what = "trips"
    if event.change is not None:
        what = f"{'rises' if event.change >= 0 else 'falls'} by {abs(event.change):g} {unit}"
    return f"{event.device} {what} at {format_duration(event.at)}"
