"""A forecast is left in place past its dates, and the clocks change for summer or for winter."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import minga
from minga_broker.core import NETWORK
from minga_model.dates import Dates
from simulation.world import EPOCH, STORM, World

HOUR, DAY = 3600, 86400
FILE = "last-month.csv"
CHANGES = [
    ("Europe/Madrid", "2027-03-28T01:00Z"),
    ("Europe/Madrid", "2027-10-31T01:00Z"),
    ("America/St_Johns", "2027-03-14T05:30Z"),  # 3.5 hours from UTC
    ("Australia/Adelaide", "2027-04-03T16:30Z"),
    ("Australia/Lord_Howe", "2027-10-02T15:30Z"),  # by half an hour
    ("America/Santiago", "2027-04-04T03:00Z"),  # at midnight
]


def forecast_left_in_place(world, draw, name, seconds):
    """It has run out, or does so during the storm. Half the time a fresh one comes."""
    if name == NETWORK:  # it has no forecast
        return None
    end = draw.choice([EPOCH - 30 * DAY, draw.uniform(EPOCH, EPOCH + STORM)])
    _save(world, name, end)
    return (lambda: _save(world, name, EPOCH + 30 * DAY)) if draw.random() < 0.5 else None


def _save(world, name, end):
    """The values stay as they were, so that the other promises can still be checked."""
    end = datetime.fromtimestamp(end, UTC)
    dates = Dates(start=end - timedelta(days=60), end=end, files=(FILE,))
    own = world.plan.participants[name]
    devices = {key: it.model_copy(update={"dates": dates}) for key, it in own.devices.items()}
    own = world.plan.participants[name] = own.model_copy(update={"devices": devices})
    if name not in world.running:
        return
    if world.scenario.market.lookahead:  # the checks of plans know of restarts, and not of reloads
        world.stop(name, cleanly=True)
        world.start(name)
    else:
        world.running[name].trader.reloads.post(world.plan.public.for_agent(name, own))


def clocks_change(world, draw, name, seconds):
    """A schedule is too short for it, so a small grid of its own runs in that night.

    It runs through the change itself, or through the opening of a window soon after.
    """
    zone, change = draw.choice(CHANGES)
    interval, moment = draw.choice([5, 8, 15, 16]) * 60, datetime.fromisoformat(change)
    if draw.random() < 0.5:
        moment = (moment + timedelta(hours=2)).astimezone(ZoneInfo(zone)).replace(hour=4, minute=0)
    night = World(_village(zone, interval, draw), draw.random(), world.folder)
    night.timeline.now = moment.timestamp() - 3 * interval
    for each in night.names:
        night.start(each)
    night.run_for(early := draw.uniform(1, 4) * interval)
    night.stop("town", cleanly=draw.random() < 0.5)
    night.start("town")
    night.run_for(5 * interval - early)
    night.close()
    _town_keeps_local_time(night, ZoneInfo(zone))


def _village(zone, interval, draw):
    """The homes draw as many kW as the number of their row, counted from 1."""
    start = draw.choice([None, "2026-01-05 00:00", "2026-07-06 00:00"])
    timing = {"lead": f"{interval // 2}s", "patience": f"{interval // 5}s"}
    market = {"interval": f"{interval}s", "timezone": zone, "start": start, "live": timing}
    town = {
        "homes": {"type": "load", "power": list(range(1, DAY // interval + 1))},
        "pump": {"type": "shiftable_load", "max": 10, "energy": 20, "window": "04:00-06:00"},
    }
    utility = {"genset": {"type": "generator", "max": 400, "marginal_cost": 0.2}}
    participants = {"town": {"devices": town}, "utility": {"devices": utility}}
    return minga.parse_scenario({"market": market, "participants": participants})


def _town_keeps_local_time(night, zone):
    length, town = night.schedule.length, night.disks["town"]
    outcomes = [it for it in town.entries() if it.kind == "interval" and it.outcome == "cleared"]
    assert len(outcomes) >= 2, "the town hardly traded"
    for outcome in outcomes:
        middle = datetime.fromtimestamp(night.schedule.start(outcome.interval + 0.5), zone)
        shown = middle.hour * HOUR + middle.minute * 60 + middle.second
        homes, pump = (-each.power for each in outcome.devices)
        assert round(homes) == shown // length + 1, f"the homes drew {homes} at {middle}"
        overlap = min(shown + length / 2, 6 * HOUR) - max(shown - length / 2, 4 * HOUR)
        wanted = 10 * max(overlap, 0) / length
        assert abs(pump - wanted) < 0.01, f"the pump drew {pump} at {middle}"


FAULTS = [forecast_left_in_place, clocks_change]


def check(world):
    """Whoever trades on a file that has run out says so, and nobody else speaks of one."""
    for life in filter(None, map(world.running.get, world.plan.participants)):
        device, *_ = devices = world.plan.participants[life.name].devices
        dates = devices[device].dates
        said = [each for each in life.trader.health.problems if FILE in each]
        if dates and dates.end.timestamp() < world.timeline.now:
            wanted = device, f"ran out at {dates.end:%Y-%m-%d %H:%M}", "Save a newer file"
            assert any(all(it in text for it in wanted) for text in said), (
                f"{life.name} does not name its stale forecast"
            )
        else:
            assert not said, f"{life.name} calls a fresh forecast stale"
