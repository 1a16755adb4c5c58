"""Owners that are away: for a moment around a negotiation, or with many others on one host."""

from itertools import pairwise

from simulation.book_promises import Books
from simulation.world import EPOCH, STORM

BACK_BY = 5.0
"""Seconds before the deadline, of a lead of 8. Clocks differ a little, and a start takes time."""


def away_for_a_moment(world, draw, name, seconds):
    """It stalls, is killed or is restarted as the next negotiation opens, or in its midst."""
    schedule, timeline = world.schedule, world.timeline
    interval = schedule.next_to_open(timeline.now)
    leaves = schedule.opening(interval) + draw.choice([-1.0, 0.0, 0.0]) + draw.uniform(0, 0.1)
    if not timeline.now < leaves < EPOCH + STORM or name not in world.running:
        return
    back = schedule.start(interval) - BACK_BY - draw.choice([0.0, 0.0, 2.0])
    if (how := draw.choice(["stalls", "killed", "restarted"])) == "stalls":
        timeline.at(leaves, world.freeze, name, back - leaves)
    else:
        timeline.at(leaves, world.stop, name, how == "restarted")
        timeline.at(back, world.start, name)
    world.notes["back in time"].append(interval)


def host_dies(world, draw, name, seconds):
    names = draw.sample(world.names, max(len(world.names) // 2, 1))
    for each in names:
        world.stop(each)
    return lambda: [world.start(each) for each in names]


def check(world):
    everyone = [Books(name, disk) for name, disk in world.all_disks]
    for books in everyone if not world.is_spot else ():
        the_absent_are_counted(world, books)
    for interval in world.notes["back in time"] if world.is_quiet else ():
        for books in everyone:
            outcome = books.outcomes.get(interval)
            assert outcome, f"{books.name} was back in time for {interval}, and sat it out"
            assert outcome.outcome == "cleared", f"{books.name} did not wait: {outcome}"


def the_absent_are_counted(world, books):
    """As they last stood, through held intervals and restarts."""
    for before, now in pairwise(books.outcomes.values()):
        if before.interval + 1 != now.interval or before.revision or now.revision:
            continue
        stood = {it.peer: it.power for it in before.contracts} | before.counted
        away = {peer: it for peer, it in stood.items() if peer in now.absent or now.reason}
        for peer in away.keys() - now.counted.keys():  # a host that got a roster late counts on
            if now.interval in world.off_roster[peer]:
                del away[peer]
        assert now.counted == away, f"{books.name} in {now.interval} must count {away}"


FAULTS = [away_for_a_moment, away_for_a_moment, host_dies]
