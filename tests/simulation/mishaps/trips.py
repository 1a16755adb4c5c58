"""Devices that the plant trips, and that are restored later."""

from minga_broker.core import OPERATOR
from minga_broker.messages.field import Disturbance
from minga_broker.messages.records import IntervalEnded
from simulation.world import EPOCH, STORM

TOLD_WITHIN = 2.5
"""Seconds from a trip to new set-points, while nothing else goes wrong."""


def unit_trips(world, draw, name, seconds):
    """For long enough to be negotiated, and once the grid is energised."""
    now = world.timeline.now
    if not world.plan.plant or now > EPOCH + STORM:
        return None
    if not (world.plant and world.plant.energised):
        return world.timeline.at(now + 3, unit_trips, world, draw, name, seconds)
    device = draw.choice([it for it in world.plant.grid.units if not it.startswith("biomass")])
    if not tell_plant(world, device, "trip"):
        return None
    note = {"device": device, "from": world.timeline.now}
    world.notes["trips"].append(note)

    def mend():
        tell_plant(world, device, "restore")
        note["until"] = world.timeline.now

    return world.timeline.at(min(now + max(seconds, 7), EPOCH + STORM + 1), mend)


def tell_plant(world, device, action):
    event = Disturbance(f"{device} {action} {world.timeline.now}", device, action)
    ((_, receipt),) = world.plant.receive(OPERATOR, event, world.timeline.now)
    return receipt.accepted


def check(world):
    for note in world.notes["trips"] if world.is_quiet else ():
        nothing_is_sold_from_it(world, note)
    for name in world.names if world.notes["trips"] else ():
        assert not world.running[name].timetable.tripped, f"{name} never learned of a return"


def nothing_is_sold_from_it(world, note):
    """Looked at four times a second, by the outcome that is in force then."""
    owner, device = note["device"].split(".")
    outcomes = [it for it in world.disks[owner].entries() if isinstance(it, IntervalEnded)]
    schedule = world.schedule
    begins = [schedule.start(it.interval) + it.since * schedule.length for it in outcomes]
    for quarter in range(int(4 * (note["until"] - note["from"] - TOLD_WITHIN - 1))):
        moment = note["from"] + TOLD_WITHIN + quarter / 4
        begun = [it for it, start in zip(outcomes, begins, strict=True) if start <= moment]
        in_force = max(begun, key=lambda it: (it.interval, it.revision))
        power = next(it.power for it in in_force.devices if it.device == device)
        assert not power, f"{note['device']} has tripped, and is traded in {in_force.interval}"


FAULTS = [unit_trips]
