"""What a way of running a site costs and burns. A run, a plan and a baseline are priced alike."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from minga.baselines.site import Site, is_shiftable
from minga.results.alternative_rows import Operation
from minga.results.totals import is_diesel
from minga_broker.messages.records import DevicePower
from minga_model.devices.base import Device


@dataclass
class Schedule:
    """What the devices did in each of a site's intervals. The totals are sums of powers.

    `powers` include what a generator spilled, and what a shiftable load was denied.
    """

    powers: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    on: dict[str, list[bool]] = field(default_factory=lambda: defaultdict(list))  # generators
    was_on: dict[str, bool] = field(default_factory=dict)  # before, if not as in the scenario
    socs: dict[str, float] = field(default_factory=dict)  # of storage, at the end
    unserved: float = 0.0
    curtailed: float = 0.0
    spilled: float = 0.0
    short_of_reserve: int | None = None
    losses: float | None = None  # on a network
    beyond_limits: int = 0  # intervals in which a limit of the network is broken


def account(name: str, site: Site, schedule: Schedule) -> Operation:
    """Charge left at the end counts as so much less from the cheapest generator or tie."""
    spent, starts, burnt = 0.0, 0, []
    for address, device in site.those(
        lambda it: it.traits.costs_money or it.traits.is_storage
    ).items():
        if address not in schedule.powers:
            continue
        on = schedule.on.get(address) or [True] * len(site.intervals)
        steps = zip(site.intervals, schedule.powers[address], on, strict=True)
        running = [(interval, power) for interval, power, is_on in steps if is_on]
        spent += site.hours * sum(device.running_cost(n, DevicePower("", p)) for n, p in running)
        if terms := device.switching:
            was_on = schedule.was_on.get(address, terms.initial.running)
            count = sum(now and not before for before, now in pairwise([was_on, *on]))
            starts, spent = starts + count, spent + count * terms.start_cost
        if is_diesel(device.runs_on.name):
            burnt.append(_litres(device, running, site.hours))
    litres = None if not burnt or None in burnt else sum(each or 0.0 for each in burnt)
    left, (price, rate) = _charge_left(site, schedule), _worth_of_charge(site)
    return Operation(
        name,
        cost=spent - price * left,
        litres=None if litres is None else litres - rate * left,
        spent=spent,
        burnt=litres,
        charge_left=left,
        unserved=schedule.unserved * site.hours,
        curtailed=schedule.curtailed * site.hours,
        spilled=schedule.spilled * site.hours,
        starts=starts,
        generator_hours=site.hours * sum(map(sum, schedule.on.values())),
        short_of_reserve=schedule.short_of_reserve,
        losses=None if schedule.losses is None else schedule.losses * site.hours,
        beyond_limits=None if schedule.losses is None else schedule.beyond_limits,
    )


def _litres(device: Device, running: Sequence[tuple[int, float]], hours: float) -> float | None:
    if device.litres(0, 0.0) is None:
        return None
    return hours * sum(device.litres(interval, power) or 0.0 for interval, power in running)


def _charge_left(site: Site, schedule: Schedule) -> float:
    """A shiftable load that is ahead in an unfinished window has stored energy too."""
    left = 0.0
    for address, powers in schedule.powers.items():
        device = site.devices[address]
        if store := device.store:
            left += (schedule.socs[address] - site.socs[address]) * store.capacity * store.one_way
        elif device.traits.is_storage:
            left -= sum(powers) * site.hours
        elif is_shiftable(device):
            needs = device.energy_needs(site.intervals.start, len(site.intervals), None)
            for need in needs[-1:]:
                left += max(-sum(powers[need.first :]) * site.hours - need.least, 0.0)
    return left


def _worth_of_charge(site: Site) -> tuple[float, float]:
    """The price and the litres of one more unit of energy from the cheapest source."""
    sources = [(price, it) for it in site.devices.values() if (price := it.cheapest_price)]
    if not sources:
        return 0.0, 0.0
    price, device = min(sources, key=lambda source: source[0])
    interval = next((n for n in site.intervals if device.is_on_line(n)), 0)
    full, idle = (device.litres(interval, power) or 0.0 for power in (device.largest_power, 0.0))
    burns = full and is_diesel(device.runs_on.name)
    return price, (full - idle) / device.largest_power if burns else 0.0
