"""A participant that the operator takes off the roster at one interval, and adds at a later one."""

from minga_agent.market.config import PublicConfig
from minga_agent.market.roster import Roster, RosterChange
from minga_agent.market.rules import Rules
from minga_broker.core import NETWORK
from minga_plant.roster import PlantRoster
from simulation.book_promises import Books

NOTICE = 1.5
"""The least seconds from the files' arrival to the opening. Clocks differ a little."""


def leaves_and_returns(world, draw, name, seconds):
    if world.notes["rosters"] or (world.plan.plant and name in world.plan.plant.forming_owners()):
        return
    if name == NETWORK:  # it is on every roster
        return
    leaves = world.schedule.next_to_open(world.timeline.now + NOTICE)
    returns = leaves + 1
    world.notes["rosters"].append((name, leaves))
    world.off_roster[name].add(leaves)
    announce(world, 1, leaves, leaving=[name])
    world.timeline.at(world.schedule.start(leaves) + 0.6, announce, world, 2, returns, [name])


def announce(world, number, interval, joining=(), leaving=(), to=None):
    """Hand out the files of a change, `to` some hosts or else to all. The world has everyone."""
    change = RosterChange(number=number, interval=interval, before=without(world, joining))
    roster = Roster(without(world, leaving), change)
    world.rosters |= dict.fromkeys(world.names if to is None else to, roster)
    for life in world.running.values():
        if life.follows_roster and world.rosters.get(life.name) is roster:
            life.trader.membership.post(roster)
    if world.plan.plant:
        configs = (_plant_without(world, names) for names in (joining, leaving))
        world.plant_roster = PlantRoster(*configs, roster.start)
        if world.plant:
            world.plant.rosters.append(world.plant_roster)


def without(world, names):
    public = world.plan.public
    rules = {field: getattr(public.rules, field) for field in Rules.model_fields}
    rules["roles"] = {name: role for name, role in rules["roles"].items() if name not in names}
    if isinstance(pairs := public.rules.market.graph, tuple | list):
        kept = tuple(pair for pair in pairs if not set(pair) & set(names))
        rules["market"] = public.rules.market.model_copy(update={"graph": kept})
    control = public.control and _plant_without(world, names).control_config()
    return PublicConfig(**dict(public) | {"rules": Rules(**rules), "control": control})


def _plant_without(world, names):
    plant = world.plan.plant
    equipment = {name: own for name, own in plant.equipment.items() if name not in names}
    return plant.model_copy(update={"equipment": equipment})


def check(world):
    for name, interval in world.notes["rosters"] if world.is_quiet else ():
        for books in (Books(*each) for each in world.all_disks):
            nothing_is_lost_to_the_change(books, name, interval)


def nothing_is_lost_to_the_change(books, name, interval):
    assert (interval in books.outcomes) == (books.name != name), f"{books.name} in {interval}"
    assert interval + 1 in books.outcomes, f"{books.name} sat out the return of {name}"
    for outcome in (books.outcomes[it] for it in (interval, interval + 1) if it in books.outcomes):
        assert outcome.outcome == "cleared", f"{books.name} lost an interval: {outcome}"
    assert not any(key[:2] == (interval, name) for key in books.contracts), books.name


FAULTS = [leaves_and_returns]
