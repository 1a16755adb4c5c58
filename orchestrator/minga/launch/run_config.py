"""A scenario, cut into what each process may know."""

import logging
from dataclasses import dataclass, replace

from minga.errors import InputError
from minga.network.config import NetworkConfig
from minga.record.info import RunInfo, Source
from minga.scenario import Scenario
from minga.scenario.checks.loops import control_brief, switched_generators
from minga.scenario.connections import needs_plant
from minga.scenario.instants import instants_of, placed_events
from minga.scenario.own import OPERATORS_FIELDS
from minga_agent.market.config import PublicConfig
from minga_agent.market.local_time import local_clock
from minga_agent.market.participant import Participant
from minga_agent.market.rules import make_rules
from minga_agent.market.spot_terms import SpotEvent
from minga_broker.core import NETWORK
from minga_broker.schema import format_duration
from minga_model.clock import LocalClock
from minga_model.devices.base import Device, forecast_seed
from minga_model.equipment import Equipment
from minga_model.prices import PriceLimits
from minga_plant.equipment import PlantConfig
from minga_plant.settings import Event, PlantSettings, Study

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunConfig:
    """A participant gets its own devices, the plant no costs, and the recorder only names."""

    public: PublicConfig
    participants: dict[str, Participant]
    plant: PlantConfig | None
    info: RunInfo
    network: NetworkConfig | None = None

    @property
    def starts_plant(self) -> bool:
        """Live, a grid of real devices has none. Its `plant` is then only for a rehearsal."""
        return self.info.nominal_frequency is not None


def make_run_config(scenario: Scenario, live: bool) -> RunConfig:
    devices = {name: each.devices.values() for name, each in scenario.participants.items()}
    is_spot = scenario.market.mechanism == "spot"
    cap = _spot_price_cap(scenario) if is_spot else None
    rules = make_rules(
        scenario.market,
        devices,
        scenario.power_unit,
        scenario.currency,
        cap,
        reserve=scenario.reserve,
        needs_forming=scenario.plant is not None or (live and _has_real_former(scenario)),
    )
    instants = instants_of(scenario) if is_spot and not live else ()
    plant = _plant_config(scenario, live, rules.price_limits)
    emulated = plant if not live or needs_plant(scenario) else None
    public = PublicConfig(
        rules=rules,
        control=control_brief(scenario, plant) if plant else None,
        intervals=None if live else len(instants[1:]) or scenario.intervals,
        instants=instants,
        metered=emulated is not None and (live or emulated.deliveries > 0),
    )
    events = _own_events(scenario, live)
    own = {name: _own_part(scenario, name, events[name]) for name in scenario.participants}
    config = RunConfig(public, own, plant, _run_info(scenario, public, emulated))
    return _on_network(config, scenario) if scenario.market.network else config


def _has_real_former(scenario: Scenario) -> bool:
    return any(device.connection and device.forms_grid for *_, device in scenario.devices())


def _on_network(config: RunConfig, scenario: Scenario) -> RunConfig:
    from minga.network.shares import network_config, own_terminals  # with every reader of cases

    own = {
        name: each.model_copy(update={"terminals": own_terminals(scenario, name)})
        for name, each in config.participants.items()
    }
    return replace(config, participants=own, network=network_config(scenario, config.public))


def _spot_price_cap(scenario: Scenario) -> float:
    """It only says which prices are absurd."""
    terms = (each.spot for each in scenario.participants.values() if each.spot)
    return 20 * max((each.highest_price for each in terms), default=0.0) or 1.0


def _own_events(scenario: Scenario, live: bool) -> dict[str, list[SpotEvent]]:
    events: dict[str, list[SpotEvent]] = {name: [] for name in scenario.participants}
    for _, owner, event in placed_events(scenario):
        if live and scenario.market.start is None:
            _log.warning(
                "The scenario's events are left out: live they count from market.start, and there "
                "is none. Set it, or send them with `minga event`."
            )
            break
        events[owner].append(event)
    return events


def _own_part(scenario: Scenario, name: str, events: list[SpotEvent]) -> Participant:
    member = scenario.participants[name]
    devices = {
        key: each.model_dump(exclude=OPERATORS_FIELDS) for key, each in member.devices.items()
    }
    terms = {"preferences": member.preferences, "share_costs": member.share_costs}
    spot = {"spot": member.spot, "events": events}
    return Participant.model_validate({"devices": devices, **terms, **spot})


def _plant_config(scenario: Scenario, live: bool, limits: PriceLimits) -> PlantConfig | None:
    """There is a plant's process only if it has something to do."""
    settings = scenario.plant
    erring = [
        f"{owner}.{name}"
        for owner, name, device in scenario.devices()
        if device.differs_from_forecast and not (live and device.connection)
    ]
    if live and erring and settings is None:
        raise InputError(
            f"{erring[0]} differs from its forecast, and live only a plant can meet the "
            "difference. Add the section plant, or remove actual and noise."
        )
    if not erring and not (settings and (live or settings.studies)):
        return None
    seed, clock = scenario.market.seed, local_clock(scenario.market) if live else None
    return PlantConfig(
        power_unit=scenario.power_unit,
        settings=settings or PlantSettings(),
        interval=scenario.market.interval,
        equipment={
            owner: {
                name: _equipment(
                    device, forecast_seed(seed, owner, name), settings is None, limits, clock
                )
                for name, device in member.devices.items()
            }
            for owner, member in scenario.participants.items()
        },
        deliveries=scenario.intervals if erring and not live else 0,
        stand_in=settings is None,
        has_losses=scenario.market.network is not None,
        switched=switched_generators(scenario),
    )


def _equipment(
    device: Device, seed: str, stand_in: bool, limits: PriceLimits, clock: LocalClock | None
) -> Equipment:
    """A grid that only stands in has no machines. Of outage costs, the plant learns the order."""
    data = device.live_equipment(seed, clock)
    if data.kind == "load" and device.outage_costs:
        return data.model_copy(update={"priority": limits.rank(*device.outage_costs)})
    is_bare = stand_in and data.kind == "generator"
    return data.model_copy(update={"machine": None}) if is_bare else data


def _run_info(scenario: Scenario, public: PublicConfig, config: PlantConfig | None) -> RunInfo:
    live, plant = public.intervals is None, scenario.plant if config else None
    studies = plant.studies if plant and not live else {}
    is_p2p = scenario.market.mechanism == "p2p"
    return RunInfo(
        name=scenario.name,
        power_unit=scenario.power_unit,
        currency=scenario.currency,
        interval=scenario.market.interval,
        start=scenario.market.start,
        method=scenario.market.method if is_p2p else "spot",
        timezone=scenario.market.timezone,
        mechanism=scenario.market.mechanism,
        instants=public.instants,
        price_cap=None if is_p2p else scenario.market.price_cap,
        participants={
            owner: {name: device.type for name, device in member.devices.items()}
            for owner, member in scenario.participants.items()
        }
        | ({NETWORK: {}} if scenario.market.network else {}),
        network=scenario.market.network,
        sources=_sources(scenario),
        nominal_frequency=config.settings.frequency if config else None,
        intervals=public.intervals,
        studies=tuple(studies),
        laws=() if plant is None else plant.laws if studies else (plant.law,),
        study_notes={name: _describe(each, scenario.power_unit) for name, each in studies.items()},
        metered=public.metered,
        live=live,
        rules=public.rules.digest,
        make_whole=scenario.market.make_whole,
    )


def _sources(scenario: Scenario) -> dict[str, dict[str, Source]]:
    sources: dict[str, dict[str, Source]] = {}
    for owner, name, device in scenario.devices():
        if (fuel := device.runs_on).name or fuel.is_renewable:
            sources.setdefault(owner, {})[name] = Source(
                fuel=fuel.name or "renewable",
                renewable=fuel.counts_as_renewable,
                fuel_rate=fuel.rate if scenario.participants[owner].share_costs else None,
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
