"""A scenario, cut into what each process may know."""

import unicodedata
from dataclasses import dataclass

from minga.errors import InputError
from minga.record.info import RunInfo, Source
from minga.scenario import PV, Battery, Generator, Load, Scenario
from minga.scenario.sections import Device
from minga_agent.brief import Public
from minga_agent.participant import Participant
from minga_agent.rules import make_rules
from minga_broker.schema import format_duration
from minga_plant.equipment import Equipment, PlantBrief, equipment_of
from minga_plant.settings import Event, PlantSettings, Study

_OPERATOR_FIELDS = {"machine", "commitment", "inverter"}
_RENEWABLE_FUELS = {
    *("biomass", "biogas", "hydro", "wind", "solar", "geothermal"),
    *("biomasa", "hidro", "hidraulica", "eolica", "geotermica"),
}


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
    plant = _plant_brief(scenario, live)
    public = Public(
        rules=rules,
        control=plant.control_brief() if plant else None,
        intervals=None if live else scenario.intervals,
        metered=plant is not None and (live or plant.deliveries > 0),
    )
    own = {name: _own_part(scenario, name) for name in scenario.participants}
    return Plan(public, own, plant, _run_info(scenario, public, plant))


def _own_part(scenario: Scenario, name: str) -> Participant:
    member = scenario.participants[name]
    devices = {
        key: each.model_dump(exclude=_OPERATOR_FIELDS) for key, each in member.devices.items()
    }
    terms = {"preferences": member.preferences, "share_costs": member.share_costs}
    return Participant.model_validate({"devices": devices, **terms})


def _plant_brief(scenario: Scenario, live: bool) -> PlantBrief | None:
    """There is a plant's process only if it has something to do."""
    settings = scenario.plant
    erring = [f"{owner}.{name}" for owner, name, device in scenario.devices() if _errs(device)]
    if live and erring and settings is None:
        raise InputError(
            f"{erring[0]} differs from its forecast, and live only a plant can meet the "
            "difference. Add the section plant, or remove actual and noise."
        )
    if not erring and not (settings and (live or settings.studies)):
        return None
    return PlantBrief(
        power_unit=scenario.power_unit,
        settings=settings or PlantSettings(),
        interval=scenario.market.interval,
        equipment={
            owner: {
                name: _equipment(device, f"{scenario.market.seed} {owner}.{name}", settings is None)
                for name, device in member.devices.items()
            }
            for owner, member in scenario.participants.items()
        },
        deliveries=scenario.intervals if erring and not live else 0,
        stand_in=settings is None,
    )


def _errs(device: Device) -> bool:
    return isinstance(device, Load | PV) and (device.actual is not None or device.noise > 0)


def _equipment(device: Device, key: str, stand_in: bool) -> Equipment:
    if isinstance(device, Generator):
        return equipment_of(device, machine=None if stand_in else device.machine)
    inverter = device.inverter if isinstance(device, PV | Battery) else None
    return equipment_of(device, inverter=inverter, key=key)


def _run_info(scenario: Scenario, public: Public, brief: PlantBrief | None) -> RunInfo:
    live, plant = public.intervals is None, scenario.plant if brief else None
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
        sources=_sources(scenario),
        nominal_frequency=brief.settings.frequency if brief else None,
        intervals=public.intervals,
        studies=tuple(studies),
        laws=() if plant is None else plant.laws if studies else (plant.law,),
        study_notes={name: _describe(each, scenario.power_unit) for name, each in studies.items()},
        metered=public.metered,
        live=live,
        rules=public.rules.digest,
    )


def _sources(scenario: Scenario) -> dict[str, dict[str, Source]]:
    sources: dict[str, dict[str, Source]] = {}
    for owner, name, device in scenario.devices():
        if isinstance(device, Generator) and (device.fuel or device.renewable):
            plain = unicodedata.normalize("NFKD", device.fuel or "").encode("ascii", "ignore")
            by_fuel = plain.decode().lower() in _RENEWABLE_FUELS
            sources.setdefault(owner, {})[name] = Source(
                fuel=device.fuel or "renewable",
                renewable=by_fuel if device.renewable is None else device.renewable,
                fuel_rate=device.fuel_rate if scenario.participants[owner].share_costs else None,
            )
    return sources


def _describe(study: Study, unit: str) -> str:
    happenings = "; ".join(_describe_event(event, unit) for event in study.events)
    return f"From the dispatch of interval {study.interval}, {happenings or 'nothing happens'}."


def _describe_event(event: Event, unit: str) -> str:
    what = "trips"
    if event.change is not None:
        what = f"{'rises' if event.change >= 0 else 'falls'} by {abs(event.change):g} {unit}"
    return f"{event.device} {what} at {format_duration(event.at)}"
