"""The scenario in which the market and the plant respect a plan.

The plan's own dispatch stays open to the market, and whatever else it chooses keeps the plan's
reserve and ramps. So its limits need no memory, and the participants no knowledge of the plan.
"""

import logging
import math
from collections.abc import Collection, Iterator, Mapping

from minga.commitment.identity import require_same_data
from minga.commitment.intervals import resampled, without_lookahead
from minga.commitment.plan import CommitmentPlan, PlannedDevice, PlanSource, gross_power, read_plan
from minga.errors import InputError
from minga.scenario import Scenario, parse_scenario
from minga_broker.schema import format_duration
from minga_model.bounds import clip
from minga_model.devices.base import Band, Device, DeviceState, PlannedOperation
from minga_model.following import LEEWAY, prices_that_keep

log = logging.getLogger(__name__)


def follow_plan(scenario: Scenario, plan: PlanSource) -> Scenario:
    """The scenario at the plan's intervals, with its units off and its reserve held back.

    The plan takes the place of any lookahead.
    """
    plan = read_plan(plan)
    if scenario.market.lookahead:
        log.warning("The given plan takes the place of market.lookahead, so none is negotiated.")
    scenario = _matching(without_lookahead(scenario), plan)
    devices = {f"{owner}.{name}": device for owner, name, device in scenario.devices()}
    spins = bool(scenario.reserve) or bool(scenario.plant and _idles_to_form(devices, plan))
    orders = {
        address: PlannedOperation(
            own.on, gross_power(own), [*_bands(devices[address], own, plan, scenario)], spins
        )
        for address, own in plan.devices.items()
    }
    orders |= _for_stores(devices, orders, plan, _price_margin(scenario))
    participants = {
        owner: dict(member) | {"devices": dict(member.devices)}
        for owner, member in scenario.participants.items()
    }
    for owner, name, device in scenario.devices():
        participants[owner]["devices"][name] = device.following(orders[f"{owner}.{name}"])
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


def _idles_to_form(devices: Mapping[str, Device], plan: CommitmentPlan) -> bool:
    """Whether there is an interval in which all that forms the grid has a power of 0."""
    powers = (gross_power(plan.devices[name]) for name, it in devices.items() if it.forms_grid)
    return not all(map(any, zip(*powers, strict=True)))


def _price_margin(scenario: Scenario) -> float:
    """The most by which fees, preferences and the tolerance part two participants' prices."""
    members = scenario.participants.values()
    liking = max((cost for member in members for cost in member.preferences.values()), default=0.0)
    hops = 2 if scenario.market.graph == "full" else len(members)
    return 2 * hops * (scenario.market.fee + liking) + 1e-6 * (scenario.price_cap or 0.0)


def _for_stores(
    devices: Mapping[str, Device],
    orders: Mapping[str, PlannedOperation],
    plan: CommitmentPlan,
    margin: float,
) -> dict[str, PlannedOperation]:
    """Each keeps to its power. Where many prices would clear, the freest one bids the plan's.

    It bids only a price at which no other device would move, so it is not moved itself. On a
    network, one that alone holds a limit must set the price behind it too.
    """
    bands = {name: list(orders[name].bands) for name, it in devices.items() if it.store}
    others = {it: devices[it].following(orders[it]) for it in devices if it not in bands}
    prices: dict[str, list[float]] = {name: [] for name in bands}
    ceiling = _dearest_stored(devices.values())
    for at, row in enumerate(plan.intervals if bands else ()):
        charges = _charges(plan, at)
        spans = {
            name: prices_that_keep(it.bid(at, plan.hours, DeviceState()), orders[name].powers[at])
            for name, it in others.items()
        }
        low, high = _common_prices(spans, charges)
        is_calm = not (row.unserved or row.spilled)
        is_open = low + margin < high - margin and is_calm
        price = clip(row.price, 0.0, ceiling) if is_calm else 0.0
        price = clip(price, low + margin, high - margin) if is_open else price
        rooms = {it: _room(devices[it], plan.devices[it], bands[it][at], at, plan) for it in bands}
        free = {max(rooms, key=lambda it: sorted(rooms[it]))} if is_open else set()
        if is_calm and plan.network and at in plan.network.binding:
            free |= {it for it in bands if not _is_priced(charges[it], spans, charges)}
        for name, own in bands.items():
            under, over = rooms[name] if name in free else (0.0, 0.0)
            own[at] = orders[name].powers[at] - under, orders[name].powers[at] + over
            prices[name].append(price + charges[name] * is_calm)
    return {it: orders[it]._replace(bands=own, prices=prices[it]) for it, own in bands.items()}


def _charges(plan: CommitmentPlan, interval: int) -> dict[str, float]:
    """What the network adds to the price at each device."""
    energy = plan.intervals[interval].price
    return {
        it: plan.price_at(own.participant, interval) - energy for it, own in plan.devices.items()
    }


def _is_priced(charge: float, spans: Mapping[str, Band], charges: Mapping[str, float]) -> bool:
    """Whether a device that is free to move lies at least as far behind the network's limits."""
    moving = (charges[name] for name, span in spans.items() if all(map(math.isfinite, span)))
    return any(other * charge >= charge**2 * (1 - LEEWAY) for other in moving)


def _dearest_stored(devices: Collection[Device]) -> float:
    """What energy from the dearest source costs after a store. A plan may value it higher."""
    costs = (it.highest_price for it in devices if it.traits.costs_money)
    dearest = max(costs, default=math.inf)
    stored = (
        dearest / it.store.efficiency + it.planning_cost(0).of_next(0.0)
        for it in devices
        if it.store
    )
    return max(stored, default=dearest)


def _common_prices(spans: Mapping[str, Band], charges: Mapping[str, float]) -> Band:
    """The prices of energy at which each device keeps its power, with its charge on top."""
    own = ((low - charges[name], high - charges[name]) for name, (low, high) in spans.items())
    lows, highs = zip((-math.inf, math.inf), *own, strict=True)
    return max(lows), min(highs)


def _room(
    store: Device, planned: PlannedDevice, band: Band, interval: int, plan: CommitmentPlan
) -> tuple[float, float]:
    """How far its band and its charge let it go under and over its planned power."""
    soc = planned.soc[interval - 1] if interval and planned.soc else store.opening_state.soc
    bid, power = store.bid(interval, plan.hours, DeviceState(soc)), planned.power[interval]
    leeway = LEEWAY * store.largest_power
    under, over = power - max(bid.low, band[0]), min(bid.high, band[1]) - power
    return clip(under, 0.0, leeway), clip(over, 0.0, leeway)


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
