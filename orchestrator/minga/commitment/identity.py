"""Whether a plan was made for a scenario. What the solver never reads may differ."""

import hashlib
import json
import math
from collections.abc import Collection, Iterable
from typing import Any

from minga.commitment.plan import CommitmentPlan, DeviceFacts
from minga.errors import InputError
from minga.faults import listing
from minga.scenario import Scenario
from minga_broker.schema import format_duration
from minga_model.devices.base import Device

_NOT_READ = {
    *("type", "fuel", "renewable", "fuel_rate", "machine", "inverter", "gain"),
    *("actual", "noise", "outage_cost", "benefit", "valuation_slope", "dates", "connection"),
}


def devices_of(scenario: Scenario) -> list[DeviceFacts]:
    return [_facts(*each, scenario.intervals) for each in scenario.devices()]


def _facts(owner: str, name: str, device: Device, intervals: int) -> DeviceFacts:
    read = device.model_dump(mode="json", exclude=_NOT_READ, exclude_defaults=True)
    if "fuel_price" in read:
        read["fuel_rate"] = device.runs_on.rate
    if device.energy_needs(0, intervals, None):  # its window moves with the market's start
        read["limits"] = [device.limits_at(each) for each in range(intervals)]
    if device.kinetic_energy:
        read["inertia"] = device.kinetic_energy
    return DeviceFacts(
        participant=owner,
        device=name,
        type=device.type,
        switched=device.switching is not None,
        fuel=device.runs_on.name,
        fuel_rate=device.runs_on.rate,
        fingerprint=_digest(read),
    )


def reserve_fingerprint(scenario: Scenario) -> str:
    reserve = scenario.reserve
    return _digest(reserve.model_dump(mode="json", exclude_defaults=True) if reserve else {})


def network_fingerprint(scenario: Scenario) -> str:
    """Empty unless the market is on the network."""
    if scenario.market.network is None or scenario.network is None:
        return ""
    return _digest(
        {
            "model": scenario.market.network,
            "network": scenario.network.model_dump(mode="json", exclude_defaults=True),
            "buses": {name: member.bus for name, member in scenario.participants.items()},
        }
    )


def require_same_grid(
    plan: CommitmentPlan, devices: Iterable[DeviceFacts], intervals: int, units: tuple[str, str]
) -> None:
    """The same devices, intervals and units. Forecasts and costs may have changed."""
    ours = {each.address: each.type for each in devices}
    theirs = {address: each.type for address, each in plan.devices.items()}
    if odd := sorted({name for name, _ in ours.items() ^ theirs.items()}):
        raise _foreign(plan, f"they do not both have {listing(odd, 3)}")
    if intervals != len(plan.intervals):
        raise _foreign(plan, f"it has {len(plan.intervals):,} intervals, not {intervals:,}")
    if units != (plan.power_unit, plan.currency):
        raise _foreign(plan, f"it is in {plan.power_unit} and {plan.currency}")


def require_same_length(plan: CommitmentPlan, scenario: Scenario) -> None:
    """The same time from start to end, in intervals of any length."""
    planned = len(plan.intervals) * plan.interval_seconds
    if not math.isclose(planned, own := scenario.intervals * scenario.market.interval):
        raise _foreign(plan, f"it lasts {format_duration(planned)}, not {format_duration(own)}")


def require_same_data(plan: CommitmentPlan, scenario: Scenario) -> None:
    devices = devices_of(scenario)
    require_same_grid(plan, devices, scenario.intervals, (scenario.power_unit, scenario.currency))
    require_same_footing(plan, scenario.market.network is not None)
    wired = plan.network.fingerprint if plan.network else ""
    changed: Collection[str] = [
        *(it.address for it in devices if it.fingerprint != plan.devices[it.address].fingerprint),
        *(["reserve"] if reserve_fingerprint(scenario) != plan.reserve_fingerprint else []),
        *(["network"] if network_fingerprint(scenario) != wired else []),
    ]
    if changed:
        raise InputError(
            f"{_title(plan)} was made with other data for {listing(changed, 3)}. Make it again "
            "with `minga commit`, and if either command takes a --reduction, give both the same."
        )


def require_same_footing(plan: CommitmentPlan, is_on_network: bool) -> None:
    """Both are on the network, or both take the grid as one bus."""
    if is_on_network and plan.network is None:
        raise _foreign(plan, "it takes the grid as one bus, and the scenario has market.network")
    if plan.network and not is_on_network:
        raise _foreign(plan, "it pays for losses, and the scenario has no market.network")


def _foreign(plan: CommitmentPlan, reason: str) -> InputError:
    return InputError(
        f"{_title(plan)} was not made for this scenario: {reason}. "
        "Name another plan, or make one with `minga commit`."
    )


def _title(plan: CommitmentPlan) -> str:
    return "The plan" if plan.directory is None else f"The plan in {plan.directory}"


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
