"""What there is to plan, and how a scenario states it. This needs the extra `dispatch`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from minga.cases.over_time import device_wires
from minga.commitment.identity import devices_of, network_fingerprint, reserve_fingerprint
from minga.commitment.plan import DeviceFacts
from minga.scenario import Scenario
from minga_agent.market.rules import outage_classes_of
from minga_dispatch.wires.devices import DeviceWires
from minga_model.commitment import Reserve
from minga_model.devices.base import Device
from minga_model.planning.devices import Horizon, requirements_of, reserve_for, resource_of, unit_of
from minga_model.planning.problem import Problem
from minga_model.prices import PriceLimits


@dataclass(frozen=True)
class PlanInputs:
    """A problem, with what a plan tells of it besides."""

    problem: Problem
    devices: list[DeviceFacts]
    name: str
    interval: float
    power_unit: str
    currency: str
    start: datetime | None = None
    reserve_fingerprint: str = ""
    warnings: tuple[str, ...] = ()
    models: Mapping[str, Device] = field(default_factory=dict)  # for true costs and litres
    wires: DeviceWires | None = None
    network_fingerprint: str = ""


def inputs_of(scenario: Scenario) -> PlanInputs:
    models = {f"{owner}.{name}": device for owner, name, device in scenario.devices()}
    return PlanInputs(
        _problem(scenario, models),
        devices=devices_of(scenario),
        models=models,
        name=scenario.name,
        interval=scenario.market.interval,
        power_unit=scenario.power_unit,
        currency=scenario.currency,
        start=scenario.market.start,
        reserve_fingerprint=reserve_fingerprint(scenario),
        warnings=tuple(_warnings(scenario)),
        wires=device_wires(scenario, range(scenario.intervals)),
        network_fingerprint=network_fingerprint(scenario),
    )


def _problem(scenario: Scenario, devices: Mapping[str, Device]) -> Problem:
    reserve, market, cap = scenario.reserve or Reserve(), scenario.market, scenario.price_cap
    horizon = Horizon(range(scenario.intervals), market.interval)
    units, resources = [], []
    for address, device in devices.items():
        if device.traits.is_generator:
            units.append(unit_of(address, device, horizon, reserve))
        else:
            resources.append(resource_of(address, device, horizon, reserve))
    needs = requirements_of(reserve, horizon, forms_grid=scenario.plant is not None)
    up = sum((reserve_for(device, horizon, reserve) for device in devices.values()), needs.up)
    classes = outage_classes_of(devices.values())
    return Problem(
        *(market.interval / 3600, tuple(units), tuple(resources), replace(needs, up=up)),
        limits=None if cap is None else PriceLimits(cap, market.price_floor, classes),
        # On a network, a surplus in one place may be what keeps power from another.
        may_spill=market.price_floor is not None or market.network is not None,
    )


def _warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.network and not scenario.market.network:
        yield "The plan takes the grid as one bus, and ignores the network's lines and losses."
    if scenario.market.mechanism == "spot":
        yield (
            "The plan takes the generators' own costs, and ignores the spot mechanism's terms "
            "and events."
        )
    yield from (f"{note.rstrip('.')}." for note in scenario.notes)
