"""The scenario in which the market and the plant respect a plan.

The plan's own dispatch stays open to the market, and whatever else it chooses keeps the plan's
reserve and ramps. So its limits need no memory, and the participants no knowledge of the plan.
"""

import math
from collections.abc import Iterator

from minga.commitment.identity import require_same_data
from minga.commitment.intervals import resampled
from minga.commitment.plan import CommitmentPlan, PlannedDevice, PlanSource, gross_power, read_plan
from minga.errors import InputError
from minga.scenario import Scenario, parse_scenario
from minga_broker.schema import format_duration
from minga_model.devices.base import Band, Device, Instructions


def follow_plan(scenario: Scenario, plan: PlanSource) -> Scenario:
    """The scenario at the plan's intervals, with its units off and its reserve held back."""
    plan = read_plan(plan)
    scenario = _matching(scenario, plan)
    devices = {f"{owner}.{name}": device for owner, name, device in scenario.devices()}
    bands = {it: list(_bands(devices[it], plan.devices[it], plan, scenario)) for it in devices}
    prices: list[float | None] = [None if row.unserved else row.price for row in plan.intervals]
    for address, device in devices.items():
        for interval in _free_intervals(device, bands[address], plan.devices[address]):
            prices[interval] = None
    participants = {
        owner: dict(member) | {"devices": dict(member.devices)}
        for owner, member in scenario.participants.items()
    }
    for owner, name, device in scenario.devices():
        planned, soc = plan.devices[address := f"{owner}.{name}"], device.opening_state.soc
        socs = None if soc is None else (soc, *(planned.soc or ()))
        participants[owner]["devices"][name] = device.following(
            Instructions(
                planned.on,
                gross_power(planned),
                bands[address],
                socs,
                prices,
                bool(scenario.reserve),
            )
        )
    market = scenario.market.model_copy(update={"price_cap": scenario.price_cap})
    return parse_scenario(dict(scenario) | {"participants": participants, "market": market})


def _matching(scenario: Scenario, plan: CommitmentPlan) -> Scenario:
    length, own = plan.interval_seconds, scenario.market.interval
    fits = math.isclose(scenario.intervals * own, len(plan.intervals) * length)
    scenario = resampled(scenario, length, plan.resample) if fits else scenario
    require_same_data(plan, scenario)
    if not fits:
        raise InputError(
            f"The plan has intervals of {format_duration(length)}, but the scenario has as many "
            f"of {format_duration(own)}. Make it again with `minga commit`."
        )
    return scenario


def _free_intervals(device: Device, bands: list[Band], planned: PlannedDevice) -> Iterator[int]:
    """Those in which it is off its limits, and so sets the price. Storage is left to follow."""
    for interval, ((low, high), power) in enumerate(zip(bands, planned.power, strict=True)):
        if device.traits.is_renewable:
            is_free = planned.curtailed[interval] > 0
        else:
            is_free = planned.on[interval] and min(power - low, high - power) > 1e-6 * abs(power)
        if is_free and not device.traits.is_storage:
            yield interval


def _bands(
    device: Device, planned: PlannedDevice, plan: CommitmentPlan, scenario: Scenario
) -> Iterator[Band]:
    """Two neighbouring intervals each get half of the ramp that the plan leaves unused."""
    rise, fall = (each * plan.hours for each in device.hourly_ramps)
    initial = device.initial_state
    gross = gross_power(planned)
    on, powers = [initial.running, *planned.on, True], [initial.power, *gross, None]
    for interval, power in enumerate(gross):
        least, most = device.limits_at(interval)
        low, high = least + planned.reserve_down[interval], most - planned.reserve_up[interval]
        if device.traits.is_generator and scenario.reserve and scenario.reserve.largest_unit:
            high = min(high, plan.intervals[interval].reserve_up - planned.reserve_up[interval])
        for neighbour, over, under in ((interval, rise, fall), (interval + 2, fall, rise)):
            if not on[neighbour]:
                high = min(high, max(least, over))
            elif (other := powers[neighbour]) is not None:
                low = max(low, (power + other - under) / 2)
                high = min(high, (power + other + over) / 2)
        yield (min(low, power), max(high, power)) if planned.on[interval] else (0.0, math.inf)
