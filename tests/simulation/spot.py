"""Schedules of the spot mechanism: its markets, an operator's events, and its own promises."""

import contextlib
from collections import Counter

from minga_broker.core import OPERATOR, Core, PeriodicTimer, Subscription
from minga_broker.messages.field import Disturbance
from minga_broker.messages.records import LOSSES, Adjusted, SpotRecord
from simulation import promises
from simulation.network import Host
from support.microgrids import random_microgrids, spot_scenario


def make_scenario(seed):
    return spot_scenario(random_microgrids(seed, steps=4), interval="10s")


class Operator(Core):
    """Repeats each event until it is accepted, as `minga event` does."""

    name = OPERATOR
    subscriptions = (Subscription("answer", OPERATOR),)

    def __init__(self):
        self.events, self.accepted, self._repeat = {}, set(), PeriodicTimer(0.5)

    @property
    def due(self):
        return self._repeat.due

    def wake(self, now):
        waiting = [event for key, event in self.events.items() if key not in self.accepted]
        return [(it.device.split(".")[0], it) for it in waiting] if self._repeat.fires(now) else []

    def receive(self, sender, message, now):
        self.accepted |= {message.id} if message.accepted else set()
        return []


def start_operator(world, draw, seconds):
    operator = Operator()
    Host(operator, world.market, world.timeline, OPERATOR, world.skews, None)
    for key in map(str, range(draw.randint(0, 4))):
        name, device = draw.choice(world.names), draw.choice(["plant", "load"])
        size = max(world.plan.participants[name].devices["load"].power)
        action = draw.choice(["change", "change", "trip", "restore"])
        event = Disturbance(key, f"{name}.{device}", action, draw.uniform(-1, 1) * size)
        moment = world.timeline.now + draw.uniform(0, seconds)
        world.timeline.at(moment, operator.events.__setitem__, key, event)
    return operator


def check(world, operator, calm_from):
    counts = promises.check(world, calm_from, physics=False)
    journalled = set()
    for name, disk in world.all_disks:
        entries, books = disk.entries(), promises.Books(name, disk)
        applied = [entry for entry in entries if isinstance(entry, Adjusted)]
        events = [(entry, operator.events[entry.ids[-1]]) for entry in applied]
        assert len({it.id for _, it in events}) == len(events), f"{name} applied an event twice"
        journalled |= {it.id for _, it in events}
        for outcome in books.outcomes.values():
            follows_the_events_before_it(world, name, outcome, events)
        logs = (entry.log for entry in entries if isinstance(entry, SpotRecord))
        counts.update(f"spot: {action.kind}" for log in logs for action in log)
    assert operator.accepted == journalled == set(operator.events), "an event is lost"
    nobody_sheds_beside_spare(world, calm_from)
    return counts + Counter({"spot: operator's event": len(journalled)})


def follows_the_events_before_it(world, name, outcome, events):
    """One that came during its negotiation counts only if a restart began that anew."""
    before = [(entry.interval, it) for entry, it in events if entry.number < outcome.number]
    due = [it for first, it in before if first != outcome.interval + 1]
    for count in range(len(due), len(before)) if was_begun_anew(world, name, outcome) else ():
        with contextlib.suppress(AssertionError):
            return keeps_to_its_limits(world, name, outcome, [it for _, it in before[: count + 1]])
    return keeps_to_its_limits(world, name, outcome, due)


def was_begun_anew(world, name, outcome):
    starts = (when + leap for it in world.lives if it.name == name for when, _, leap in it.leaps)
    opening = world.schedule.opening(outcome.interval)
    return any(opening <= it <= world.schedule.start(outcome.interval) for it in starts)


def level_of(device, name, interval, events):
    profile = device.power if device.type == "load" else device.max
    level, is_tripped = profile[interval % len(profile)], False
    for event in events:
        if event.device == name:
            level += event.change if event.action == "change" else 0
            is_tripped = is_tripped if event.action == "change" else event.action == "trip"
    return 0.0 if is_tripped else max(level, 0.0)


def keeps_to_its_limits(world, name, outcome, events):
    """It balances within its usable capacity, held or not. So it is never oversold."""
    own, place = world.plan.participants[name], f"{name} in {outcome.interval}"
    capacity, load = (
        level_of(own.devices[key], f"{name}.{key}", outcome.interval, events)
        for key in ("plant", "load")
    )
    points = {each.device: each for each in outcome.devices}
    dust = 1e-8 * (capacity + load + sum(abs(each.power) for each in outcome.contracts))
    assert 0 <= points["plant"].power <= own.spot.usable * capacity + dust, place
    assert abs(points["load"].unserved - points["load"].power - load) <= dust, place
    losses = points[LOSSES].power if own.spot.losses else 0.0
    assert abs(losses - own.spot.losses * points["load"].power) <= dust, place
    sold = sum(each.power for each in outcome.contracts)
    assert abs(sum(each.power for each in outcome.devices) - sold) <= dust, f"{place}: oversold"


def nobody_sheds_beside_spare(world, calm_from):
    records = [
        entry
        for name in world.names
        for entry in world.disks[name].entries()
        if isinstance(entry, SpotRecord)
        and entry.interval >= world.schedule.next_to_open(calm_from)
    ]
    short = {it.interval for it in records if any(action.kind == "abort" for action in it.log)}
    assert not any(it.spare for it in records if it.interval in short), "load is shed needlessly"
