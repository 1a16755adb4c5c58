"""The promises of live operation, checked from the outside on what a world did."""

import math
from collections import Counter
from itertools import count, pairwise

from minga_broker.core import NETWORK
from simulation import book_promises
from simulation.book_promises import Books
from support.central import terms

SLACK = 0.01
"""Seconds that a timer may take."""


def check(world, calm_from, physics=True):
    """Without `physics`, the caller checks the set-points."""
    counts = Counter()
    for life in world.lives:
        every_interval_ends_in_time(world, life)
        if physics:
            set_points_stay_within_limits(world, life)
        counts["second copies refused"] += life.error is not None
        assert life.error is None or "already running" in life.error, life.error
    books = {disk.id: Books(name, disk) for name, disk in world.all_disks}
    for each in books.values():
        outcomes_say_why(world, each)
        if physics:
            charge_and_ramps_carry_over(world, each)
        counts.update(f"outcome: {outcome.outcome}" for outcome in each.outcomes.values())
    survivors = [books[world.disks[name].id] for name in world.names]
    only_a_second_copy_is_refused(world)
    all_clear_once_it_is_calm(world, survivors, calm_from)
    return counts + book_promises.check(world, survivors, books)


def every_interval_ends_in_time(world, life):
    """From its first interval after a start or a leap of its clock, each is posted in time."""
    table, ended = life.timetable, min(life.ended, world.clock(life.machine))
    for (_, first, leap), (until, last, _) in pairwise([*life.leaps, (ended, None, None)]):
        posted = [
            (when, point.interval)
            for when, point in table.posted[first:last]
            if not point.revision and when not in table.withdrawals
        ]
        if not posted:
            continue
        intervals = [interval for _, interval in posted]
        off = world.off_roster[life.name]
        if off and leap:  # by its clock, the change of the roster lies elsewhere
            continue
        due = [
            it for it in range(intervals[0], intervals[-1] + 1) if it in intervals or it not in off
        ]
        assert intervals == due, f"{life.name}: {intervals}"
        upcoming = next(it for it in count(intervals[-1] + 1) if it not in off)
        for when, interval in [*posted, (until, upcoming)]:
            late = when - _after_pauses(life, world.schedule.start(interval) - leap)
            assert late <= SLACK, f"{life.name} ended {interval} {late:.3f} s late"


def _after_pauses(life, deadline):
    for start, end in sorted(life.pauses):
        deadline = end if start - SLACK <= deadline <= end else deadline
    return deadline


def limits(device, interval):
    """From nothing, which is a device shed or spilled, up to its greatest power."""
    low, high = terms(device, interval, cap=1)[0][:2]
    return min(low, 0), max(high, 0)


def set_points_stay_within_limits(world, life):
    devices = world.devices(life.name)
    for _, point in life.timetable.posted:
        for name, power in point.powers.items():
            low, high = limits(devices[name], point.interval % world.scenario.intervals)
            assert low <= power <= high, (
                f"{life.name}.{name} was set to {power} in {point.interval}"
            )


def watch_plant(world):
    """Look at the plant's inverters and frequency a few times a second."""
    if world.plant is not None and world.plant.energised:
        assert math.isfinite(world.plant.grid.frequency)
        powers = world.plant.grid.powers()
        for owner, name, device in world.scenario.devices():
            if device.type in ("pv", "battery") and owner in world.plant.grid.owned:
                low, high = limits(device, 0)
                assert low - 1e-9 <= powers[f"{owner}.{name}"] <= high + 1e-9, f"{owner}.{name}"
    if world.plan.plant:
        world.timeline.at(world.timeline.now + 0.3, watch_plant, world)


def outcomes_say_why(world, books):
    for interval, outcome in books.outcomes.items():
        place = f"{books.name} in {interval}"
        if outcome.outcome == "held":
            assert outcome.reason, f"{place} held for no reason"
            assert not outcome.contracts, f"{place} held, and yet traded"
            continue
        assert (outcome.outcome == "partial") == bool(outcome.absent), f"{place}: absentees"
        assert not {each.peer for each in outcome.contracts} & set(outcome.absent), place
        if books.name == NETWORK:
            continue
        devices = world.devices(books.name).values()
        size = sum(
            max(map(abs, limits(each, interval % world.scenario.intervals))) for each in devices
        )
        size += sum(abs(each.power) for each in outcome.contracts) * world.is_spot
        unsold = sum(each.power for each in outcome.devices) - sum(
            c.power for c in outcome.contracts
        )
        counted = sum(outcome.counted.values())  # an absent seller is relied on for up to double
        least, most = min(2 * counted, 0), max(counted, 0)
        dust = 1e-4 * (size + abs(counted))
        assert least - dust <= unsold <= most + dust, (
            f"{place}: its trades miss its set-points by {unsold}, and it counts {counted}"
        )


def charge_and_ramps_carry_over(world, books):
    """Through held intervals and restarts. A plant's meters may correct the charge on the way."""
    devices, hours = world.devices(books.name), world.schedule.length / 3600
    for interval, outcome in books.outcomes.items():
        earlier = books.outcomes.get(interval - 1)
        for before, now in zip(earlier.devices, outcome.devices, strict=True) if earlier else ():
            device, place = devices[now.device], f"{books.name}.{now.device} in {interval}"
            if device.type == "battery" and device.capacity:
                way = device.efficiency ** (-0.5 if now.power > 0 else 0.5)
                left = before.soc - now.power * way * hours / device.capacity
                assert world.plan.plant or abs(now.soc - left) < 1e-9, f"{place}: its charge jumps"
                assert device.soc_min - 1e-9 <= now.soc <= device.soc_max + 1e-9, place
            elif device.type == "generator" and device.ramp_up:
                change = now.power + now.spilled - before.power - before.spilled
                rise, fall = device.ramp_up * hours, device.ramp_down * hours
                if now.on != before.on:  # it can always start at its minimum, and stop from there
                    rise, fall = max(rise, device.min), max(fall, device.min) + 1e-3 * device.max
                assert -1.000001 * fall <= change <= 1.000001 * rise, f"{place} breaks its ramp"


def only_a_second_copy_is_refused(world):
    """A refused first copy would not be running. The simulator restarts none after an error."""
    twinned = {life.name for life in world.lives if life.machine != life.name}
    for life in world.lives:
        assert life.error is None or life.name in twinned, f"{life.name} ran alone, yet was refused"


def all_clear_once_it_is_calm(world, survivors, calm_from):
    last = world.schedule.next_to_start(world.timeline.now)
    for interval in range(world.schedule.next_to_open(calm_from), last + 1):
        outcomes = [books.outcomes.get(interval) for books in survivors]
        for books, outcome in zip(survivors, outcomes, strict=True):
            assert outcome is not None, f"{books.name} has not rejoined by {interval}"
            assert outcome.outcome == "cleared", f"{books.name} in {interval}: {outcome.reason}"
        powers = [device.power for outcome in outcomes for device in outcome.devices]
        powers += [-outcome.wires.losses for outcome in outcomes if outcome.wires]
        assert abs(sum(powers)) <= 1e-3 * sum(map(abs, powers)), f"{interval} does not balance"


def transcript(world):
    for name, disk in world.all_disks:
        for interval, outcome in Books(name, disk).outcomes.items():
            why = outcome.reason or ", ".join(outcome.absent)
            if outcome.plan:
                why += f" (plan: {outcome.plan}, from {outcome.plan_from})"
            yield f"{name} {disk.id} {interval}: {outcome.outcome}, {outcome.rounds} rounds {why}"
