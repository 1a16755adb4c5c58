"""The scenario in which the market and the plant respect a plan.

The plan's own dispatch stays open to the market, and whatever else it chooses keeps the plan's
reserve and ramps. So its limits need no memory, and the participants no knowledge of the plan.
"""

import math
from collections.abc import Iterator
from typing import Any

from minga.commitment.generators import hourly_ramps, initial_state
from minga.commitment.identity import require_same_data
from minga.commitment.intervals import resampled
from minga.commitment.plan import CommitmentPlan, PlannedDevice, PlanSource, read_plan
from minga.errors import InputError
from minga.scenario import Battery, FlexibleLoad, Generator, Scenario, parse_scenario
from minga_broker.schema import format_duration
from minga_model.devices import value_at

LEEWAY = 0.01
"""The share of its rating by which a battery that sets the price may leave its planned power."""

Band = tuple[float, float]
"""The least and the greatest set-point in one interval."""

_Changes = dict[str, Any]


def follow_plan(scenario: Scenario, plan: PlanSource) -> Scenario:
    """The scenario at the plan's intervals, with its units off and its reserve held back."""
    plan = read_plan(plan)
    scenario = _matching(scenario, plan)
    devices = {f"{owner}.{name}": device for owner, name, device in scenario.devices()}
    changes: dict[str, _Changes] = {address: {} for address in devices}
    # The intervals in which something other than a battery sets the price.
    priced = {row.interval for row in plan.intervals if row.unserved}
    for address, device in devices.items():
        planned = plan.devices[address]
        if isinstance(device, Generator):
            bands = list(_generator_bands(device, planned, plan, scenario))
            changes[address] = _generator(device, planned, bands, scenario)
            priced.update(_inside(bands, planned))
        elif isinstance(device, FlexibleLoad):
            limits = [(-value_at(device.max, t), -value_at(device.min, t)) for t in _times(planned)]
            priced.update(_inside(limits, planned))
        priced.update(t for t in _times(planned) if planned.curtailed[t] and planned.type == "pv")
    for address, device in devices.items():
        if isinstance(device, Battery):
            changes[address] = _battery(device, plan.devices[address], plan, priced)
    participants = {
        owner: dict(member) | {"devices": dict(member.devices)}
        for owner, member in scenario.participants.items()
    }
    for owner, name, device in scenario.devices():
        participants[owner]["devices"][name] = device.model_copy(update=changes[f"{owner}.{name}"])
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


def _times(planned: PlannedDevice) -> range:
    return range(len(planned.power))


def _inside(bands: list[Band], planned: PlannedDevice) -> Iterator[int]:
    for interval, ((low, high), power) in enumerate(zip(bands, planned.power, strict=True)):
        if planned.on[interval] and min(power - low, high - power) > 1e-6 * abs(power):
            yield interval


def _rooms(bands: list[Band], limits: list[Band]) -> _Changes:
    pairs = list(zip(bands, limits, strict=True))
    return {
        "footroom": tuple(max(band[0] - limit[0], 0.0) for band, limit in pairs),
        "headroom": tuple(max(limit[1] - band[1], 0.0) for band, limit in pairs),
    }


def _generator(
    generator: Generator, planned: PlannedDevice, bands: list[Band], scenario: Scenario
) -> _Changes:
    """The bands stand in for its ramps."""
    limits = [(value_at(generator.min, t), value_at(generator.max, t)) for t in _times(planned)]
    changes = _rooms(bands, limits) | {"ramp_up": None, "ramp_down": None, "commitment": None}
    changes["available"] = tuple(map(float, planned.on))
    if generator.machine and (generator.commitment or scenario.reserve):
        changes["machine"] = generator.machine.model_copy(update={"when_idle": "spins"})
    return changes


def _generator_bands(
    generator: Generator, planned: PlannedDevice, plan: CommitmentPlan, scenario: Scenario
) -> Iterator[Band]:
    """Two neighbouring intervals each get half of the ramp that the plan leaves unused."""
    rise, fall = (each * plan.hours for each in hourly_ramps(generator))
    initial = initial_state(generator)
    on, powers = [initial.running, *planned.on, True], [initial.power, *planned.power, None]
    for interval, power in enumerate(planned.power):
        least, most = generator.limits_at(interval)
        low, high = least + planned.reserve_down[interval], most - planned.reserve_up[interval]
        if scenario.reserve and scenario.reserve.largest_unit:
            high = min(high, plan.intervals[interval].reserve_up - planned.reserve_up[interval])
        for neighbour, over, under in ((interval, rise, fall), (interval + 2, fall, rise)):
            if not on[neighbour]:
                high = min(high, max(least, over))
            elif (other := powers[neighbour]) is not None:
                low = max(low, (power + other - under) / 2)
                high = min(high, (power + other + over) / 2)
        yield (min(low, power), max(high, power)) if planned.on[interval] else (0.0, math.inf)


def _battery(
    battery: Battery, planned: PlannedDevice, plan: CommitmentPlan, priced: set[int]
) -> _Changes:
    """One with a capacity keeps to the plan, since the market cannot see what it is saved for.

    Where every other device is at a limit, any price would then clear. There it bids the plan's.
    """
    bands, valuations, socs = [], [], [battery.soc, *(planned.soc or ())]
    for interval, power in enumerate(planned.power):
        low, high = battery.limits_at(interval)
        low, high = low + planned.reserve_down[interval], high - planned.reserve_up[interval]
        valuations.append(value_at(battery.valuation, interval))
        if planned.soc is not None and interval in priced:
            low = high = power
        elif planned.soc is not None:
            leeway = LEEWAY * battery.max_discharge
            low, high = max(low, power - leeway), min(high, power + leeway)
            bid = battery.valuation_at(interval, socs[interval]) + power / battery.elasticity
            valuations[-1] += plan.intervals[interval].price - bid
        bands.append((min(low, power), max(high, power)))
    limits = [(-battery.max_charge, battery.max_discharge)] * len(bands)
    return _rooms(bands, limits) | {"valuation": tuple(valuations)}
