"""Schedules under a lookahead: small islands, and the promises of planning."""

import itertools
import math
from collections import Counter

import minga
from minga_agent.market.lookahead import replan_steps
from minga_broker.messages.records import IntervalEnded, Planned
from simulation import promises

SWITCHED_SHARE = 0.2
"""Of the islands. A plan that decides which units run takes several times as many rounds."""
DUST = 0.2
"""In kW, of a peak of about 100."""


def make_scenario(draw, interval):
    """Two to four owners of made-up devices. The load swings, so that units start and stop."""
    hours, is_switched = interval / 3600, draw.random() < SWITCHED_SHARE
    levels = [draw.uniform(*span) for span in [(25, 50), (75, 110)] * 2]
    load = [level for level in levels for _ in range(draw.randint(2, 3))]
    load = (load * 2)[:12]
    devices = [
        _diesel(draw, interval, is_switched),
        {"type": "load", "power": load},
        _diesel(draw, interval, is_switched),
    ]
    if draw.random() < 0.5:
        devices.append(_battery(draw, hours))
    if draw.random() < 0.3:
        devices.append(
            {"type": "pv", "rating": 50, "available": [draw.uniform(0, 50) for _ in load]}
        )
    names = [
        f"p{place}" for place in range(min(draw.choice([2, 2, 2, 2, 2, 3, 3, 4]), len(devices)))
    ]
    owners = {name: {"devices": {}} for name in names}
    for place, device in enumerate(devices):
        owners[names[place % len(names)]]["devices"][f"{device['type']}{place}"] = device
    market = {"interval": f"{interval:g}s", "lookahead": f"{5 * interval:g}s"}
    market["replan"] = f"{4 * interval:g}s"
    if draw.random() < 0.2:
        market |= {"graph": [list(pair) for pair in itertools.pairwise(names)], "pass_on": True}
    reserve = {"load_share": 0.1, "down": draw.choice([0, 5]), "duration": market["interval"]}
    return minga.parse_scenario(
        {"power_unit": "kW", "market": market, "participants": owners}
        | ({"reserve": reserve} if draw.random() < 0.5 else {})
    )


def _diesel(draw, interval, is_switched):
    size, hours = draw.uniform(60, 90), interval / 3600
    unit = {"type": "generator", "max": size, "marginal_cost": draw.uniform(0.2, 0.35)}
    unit["cost_slope"] = draw.uniform(0.02, 0.1) / size
    if draw.random() < 0.3:
        unit |= {key: size / hours * draw.uniform(0.4, 0.9) for key in ("ramp_up", "ramp_down")}
    if not is_switched:
        return unit
    terms = {key: f"{draw.randint(1, 3) * interval:g}s" for key in ("min_up", "min_down")}
    terms |= {"start_cost": draw.uniform(0, 3) * hours, "initial": {"running": draw.random() < 0.5}}
    return unit | {"min": 0.3 * size, "fixed_cost": 0.07 * size, "commitment": terms}


def _battery(draw, hours):
    power = draw.uniform(10, 30)
    return {
        **{"type": "battery", "max_charge": power, "max_discharge": power},
        **{"capacity": power * hours * draw.uniform(2, 6), "efficiency": draw.uniform(0.8, 1)},
        **{"soc_min": 0.1, "soc_max": 0.9},
    }


def check(world, calm_from):
    counts = promises.check(world, calm_from)
    for name, disk in world.all_disks:
        outcomes = promises.Books(name, disk).outcomes
        counts += outcomes_say_which_plan(world, name, disk)
        counts += units_keep_their_terms(world, name, outcomes)
    for life in world.lives:
        a_restart_switches_nothing(life)
    survivors = [promises.Books(name, world.disks[name]) for name in world.names]
    all_follow_one_plan_once_it_is_calm(world, survivors, calm_from)
    return counts + nothing_is_shed_beside_a_free_unit(world, survivors)


def outcomes_say_which_plan(world, name, disk):
    """An outcome follows the newest plan that its journal held before it, if that reaches it."""
    counts, plan, replan = Counter(), None, replan_steps(world.scenario.market)
    for entry in disk.entries():
        if isinstance(entry, Planned):
            plan = entry
            counts["plan: made"] += 1
        elif isinstance(entry, IntervalEnded):
            counts[f"plan: {entry.plan}"] += 1
            said = f"{name} says {entry.plan} from {entry.plan_from} in {entry.interval}"
            if plan is None or not plan.covers(entry.interval):
                assert (entry.plan, entry.plan_from) == ("none", None), f"{said}, and holds no plan"
                continue
            assert entry.plan_from == plan.interval, said
            age = entry.interval - plan.interval
            is_old = age >= replan or entry.absent != plan.absent
            if entry.plan == "current":
                assert not is_old, f"{said}, of a plan that is out of date"
            else:
                assert entry.plan == "kept", said
                is_overtaken = _roster_changed(world, entry) or _restarted(world, disk, entry)
                assert age or is_old or is_overtaken, f"{said}: why?"
    return counts


def _roster_changed(world, outcome):
    """Its files may have come after a plan from that interval was made."""
    return any(outcome.interval - leaves in (0, 1) for _, leaves in world.notes["rosters"])


def _restarted(world, disk, outcome):
    """Since the interval before. A process wants a new plan after its start, or a leap."""
    since = world.schedule.opening(outcome.interval - 1) - 5 * world.schedule.max_skew
    until = world.schedule.start(outcome.interval)
    lives = (life for life in world.lives if life.disk is disk)
    starts = (when + leap for life in lives for when, _, leap in life.leaps)  # by its own clock
    return any(since <= when <= until for when in starts)


def _units(world, name):
    devices = world.plan.participants[name].devices
    return {key: device for key, device in devices.items() if device.type == "generator"}


def _points(outcomes, device):
    return {
        interval: next(point for point in outcome.devices if point.device == device)
        for interval, outcome in outcomes.items()
    }


def _may_switch_from(world, unit, points, interval):
    """The first interval in which it may leave the state that it had before `interval`."""
    before = [(at, point.on) for at, point in points.items() if at < interval]
    states = [(-math.inf, unit.commitment.initial.running), *before]
    is_on, run = next(itertools.groupby(reversed(states), key=lambda state: state[1]))
    least = unit.commitment.min_up if is_on else unit.commitment.min_down
    return is_on, min(run)[0] + least / world.schedule.length


def units_keep_their_terms(world, name, outcomes):
    """While its process is away, a unit stays as it was."""
    counts = Counter()
    for key, unit in _units(world, name).items():
        points = _points(outcomes, key)
        for interval, point in points.items():
            place, output = f"{name}.{key} in {interval}", point.power + point.spilled
            least, most = (unit.min, unit.max) if point.on else (0, 0)
            assert least - 1e-6 <= output <= most + 1e-6, f"{place} is {point}"
            if unit.commitment is None:
                assert point.on, f"{place} is off, and nothing may switch it"
                continue
            was_on, free_from = _may_switch_from(world, unit, points, interval)
            assert point.started == (point.on and not was_on), f"{place}: its start is not counted"
            if point.on != was_on:
                assert interval >= free_from, f"{place} breaks its least time"
                counts["unit: start" if point.on else "unit: stop"] += 1
    return counts


def a_restart_switches_nothing(life):
    outcomes = promises.Books(life.name, life.disk).outcomes
    for _, posted in life.timetable.posted[: life.restored]:
        if outcome := outcomes.get(posted.interval):
            on = {point.device: point.on for point in outcome.devices if point.on is not None}
            assert posted.on == on, f"{life.name} in {posted.interval}"


def all_follow_one_plan_once_it_is_calm(world, survivors, calm_from):
    last = world.schedule.next_to_start(world.timeline.now)
    for interval in range(world.schedule.next_to_open(calm_from), last + 1):
        said = {(it.outcomes[interval].plan, it.outcomes[interval].plan_from) for it in survivors}
        assert [status for status, _ in said] == ["current"], f"plans in {interval}: {said}"


def nothing_is_shed_beside_a_free_unit(world, survivors):
    counts = Counter()
    for interval in set.intersection(*(set(books.outcomes) for books in survivors)):
        outcomes = [books.outcomes[interval] for books in survivors]
        statuses = {
            it for books in survivors for (at, *_), it in books.verdicts.items() if at == interval
        }
        if {each.outcome for each in outcomes} != {"cleared"} or "void" in statuses:
            continue
        if (shed := sum(point.unserved for it in outcomes for point in it.devices)) > DUST:
            counts["intervals with load shed"] += 1
            spare = sum(_spare(world, books, interval) for books in survivors)
            assert spare <= DUST, f"{shed} is shed in {interval}, beside {spare} to spare"
    return counts


def _spare(world, books, interval):
    """What an owner's units could have given on top, within their least times and ramps."""
    spare = 0.0
    for key, unit in _units(world, books.name).items():
        points, most = _points(books.outcomes, key), unit.max
        if unit.commitment:
            was_on, free_from = _may_switch_from(world, unit, points, interval)
            most = most if was_on or interval >= free_from else 0.0
        if unit.ramp_up:
            earlier = [point for at, point in points.items() if at < interval]
            before = earlier[-1].power + earlier[-1].spilled if earlier else 0.0
            most = min(most, max(before + unit.ramp_up * world.schedule.length / 3600, unit.min))
        spare += max(most - points[interval].power, 0.0)
    return spare
