"""Clocks that are set wrong by an hour or a day, and then right again."""

from minga_broker.core import PLANT, RECORDER
from minga_broker.messages.records import IntervalEnded
from simulation.book_promises import Books
from simulation.world import EPOCH

LEAPS = (3600.0, 86_400.0, -3600.0, -86_400.0)


def one_clock_leaps(world, draw, name, seconds):
    machine = PLANT if world.plan.plant and draw.random() < 0.3 else name
    return leap(world, [machine], draw.choice(LEAPS) + draw.uniform(-9, 9))


def all_clocks_leap(world, draw, name, seconds):
    return leap(world, [*world.names, PLANT, RECORDER], draw.choice(LEAPS) + draw.uniform(-9, 9))


def leap(world, machines, amount):
    def mend():
        for machine in machines:
            world.leap(machine, 0.0)
        note["until"] = world.timeline.now

    def watch(host, status):
        start = world.schedule.start(status.interval or 0)
        if status.outcome and not -2 < (status.clock - start) / world.schedule.length < 1.001:
            world.notes["stale"].append(f"{host.core.name} shows {status}")

    note = {"amount": amount, "from": world.timeline.now}
    world.notes["leaps"].append(note)
    world.market.taps["status"] = watch
    for machine in machines:
        world.leap(machine, amount)
    return mend


def check(world):
    if not world.notes["leaps"]:
        return
    assert not world.notes["stale"], world.notes["stale"][0]
    lived = range(world.schedule.next_to_start(EPOCH) - 2, _upcoming(world) + 2)
    for name, disk in world.all_disks:
        held = Books(name, disk).outcomes.keys()
        written = {it.interval for it in disk.written() if isinstance(it, IntervalEnded)}
        assert not (lost := written.intersection(lived) - held), f"{name} withdrew {lost}"
        if disk is world.disks[name]:
            assert max(held, default=0) < lived.stop, f"{name} holds the future"
    if world.is_quiet:
        all_trade_again_within_two_intervals(world)


def _upcoming(world):
    return world.schedule.next_to_start(world.timeline.now)


def all_trade_again_within_two_intervals(world):
    (note,) = world.notes["leaps"]
    first = world.schedule.next_to_start(note["until"]) + 1
    for name in world.names:
        outcomes = Books(name, world.disks[name]).outcomes
        for interval in range(first, _upcoming(world)):
            assert interval in outcomes, f"{name} sits out {interval}"
            assert outcomes[interval].outcome == "cleared", f"{name}: {outcomes[interval]}"
    if world.plant is not None:
        assert not world.plant._problems(world.timeline.now), "the plant is stuck"


FAULTS = [one_clock_leaps, all_clocks_leap]
