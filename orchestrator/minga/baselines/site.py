"""A scenario's devices on the demand and weather that really happened."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from minga.scenario import Scenario
from minga_agent.market.rules import ordinary_price
from minga_model.curve import Curve
from minga_model.devices.base import Device, DeviceState, forecast_seed


def with_hindsight(scenario: Scenario, intervals: range) -> Scenario:
    """The scenario whose forecasts for these intervals are what the plant's meters read."""
    participants = {}
    for owner, member in scenario.participants.items():
        devices = {
            name: device.with_hindsight(forecast_seed(scenario.market.seed, owner, name), intervals)
            for name, device in member.devices.items()
        }
        participants[owner] = member.model_copy(update={"devices": devices})
    return scenario.model_copy(update={"participants": participants})


def is_shiftable(device: Device) -> bool:
    return device.traits.is_demand and device.opening_state.soc is not None


def answers_prices(device: Device) -> bool:
    """Whether only a price can say what it does: a flexible load, or storage with no capacity."""
    traits = device.traits
    is_free = traits.is_storage or (traits.is_demand and not traits.is_fixed)
    return is_free and device.opening_state.soc is None


@dataclass(frozen=True)
class Site:
    """Devices are by `participant.device`, and `scenario` has hindsight."""

    scenario: Scenario
    intervals: range
    devices: Mapping[str, Device]
    given: Mapping[str, Sequence[float]]  # the powers of those that answer prices
    socs: Mapping[str, float] = field(default_factory=dict)  # of storage, at the start

    @classmethod
    def of(cls, scenario: Scenario, intervals: range) -> Self:
        """Those that answer prices do so as if power always had its ordinary price."""
        real = with_hindsight(scenario, intervals)
        devices = {f"{owner}.{name}": device for owner, name, device in real.devices()}
        price = ordinary_price(real.market, devices.values()) or 0.0
        hours = real.market.interval / 3600
        given = {
            name: [
                Curve.through(it.bid(n, hours, DeviceState()).points).at(price)[0]
                for n in intervals
            ]
            for name, it in devices.items()
            if answers_prices(it)
        }
        socs = {name: it.opening_state.soc or 0.0 for name, it in devices.items() if it.store}
        return cls(real, intervals, devices, given, socs)

    @cached_property
    def hours(self) -> float:
        """The length of one interval."""
        return self.scenario.market.interval / 3600

    def those(self, test: Callable[[Device], object]) -> dict[str, Device]:
        return {name: device for name, device in self.devices.items() if test(device)}

    def diesel_only(self) -> Self | None:
        """Without its renewables and storage. None if that leaves no generator."""
        kept = self.those(
            lambda it: (
                not (
                    it.traits.is_renewable or it.traits.is_storage or it.runs_on.counts_as_renewable
                )
            )
        )
        if not any(device.traits.is_generator for device in kept.values()):
            return None
        given = {name: powers for name, powers in self.given.items() if name in kept}
        return replace(self, devices=kept, given=given, socs={})
