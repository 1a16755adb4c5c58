"""From a seed to a market, a storm of faults and the calm after it."""

import itertools
import random
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import minga
from minga_broker.core import NETWORK
from simulation import forgery, lookahead, promises, wires
from simulation import spot as spots
from simulation.faults import FAULTS
from simulation.mishaps import MISHAPS, MODULES
from simulation.world import EPOCH, STORM, World
from support.markets import random_devices

INTERVAL = 10.0
CALM = 44.0
"""Long enough for the latest straggler, a restart, and two intervals undisturbed."""
QUIET_EVERY = 7
"""So often one mishap strikes alone, so that what must follow from it can be checked exactly."""


def make_scenario(seed, draw):
    """Puerto Carreño with its plant, or 3 to 6 random participants on some graph."""
    if seed % 5 == 0:
        fields = minga.load_scenario("live").model_dump(mode="json", exclude_unset=True)
        for name in ("mg1", "mg2") if seed % 10 else ():
            battery = fields["participants"][name]["devices"]["battery"]
            battery |= {"capacity": 0.002, "soc_min": 0.1, "efficiency": 0.9}
        plant = {"sample": "100ms", "step": "20ms", "law": "droop"}
        return minga.parse_scenario(fields | {"market": {"interval": "10s"}, "plant": plant})
    devices = random_devices(seed, count=draw.randint(3, 6))
    extra = random.Random(f"memory {seed}")
    for device in (each for own in devices.values() for each in own):
        for key in {"power", "available"} & device.keys():
            device[key] = [device[key] * draw.uniform(0.3, 1) for _ in range(3)]
        _give_a_memory(device, extra)
    names = list(devices)
    chain = {"graph": [list(pair) for pair in itertools.pairwise(names)], "pass_on": True}
    market = draw.choice([{}, {}, {"graph": {"mesh": 2}}, chain])
    participants = {
        name: {"devices": {f"d{index}": device for index, device in enumerate(own)}}
        for name, own in devices.items()
    }
    return minga.parse_scenario(
        {"market": {"interval": "10s", **market}, "participants": participants}
    )


def _give_a_memory(device, draw):
    """Batteries that run empty, and generators that take a few intervals to cross their range."""
    hours = INTERVAL / 3600
    if device["type"] == "battery":
        device["capacity"] = device["max_discharge"] * hours * draw.uniform(1, 8)
        device |= {"soc_min": 0.1, "soc_max": 0.9, "efficiency": draw.uniform(0.7, 1)}
        device["valuation_slope"] = device["valuation"] * draw.random()
    elif device["type"] == "generator" and draw.random() < 0.5:
        for key in ("ramp_up", "ramp_down"):
            device[key] = device["max"] / hours * draw.uniform(0.1, 0.5)


def run_schedule(seed, tell=lambda line: None, mode=None, mishaps=MISHAPS):
    """Raise AssertionError at a broken promise, and any warning of a NaN. Else count what happened.

    `mode` is `spot`, `lookahead`, `network`, or None for the interval market alone.
    """
    draw = random.Random(f"{mode} schedule {seed}" if mode else f"schedule {seed}")
    spot = mode == "spot"
    if mode == "lookahead":
        scenario = lookahead.make_scenario(draw, INTERVAL)
    elif mode == "network":
        scenario = wires.make_scenario(draw)
    else:
        scenario = spots.make_scenario(seed) if spot else make_scenario(seed, draw)
    with (
        tempfile.TemporaryDirectory(prefix="minga-simulation-") as folder,
        warnings.catch_warnings(action="error", category=RuntimeWarning),
    ):
        world = World(scenario, seed, Path(folder), real_journals=seed % 20 == 1)
        try:
            forgery.seal_and_attack(world, seed)
            world.is_quiet = bool(mishaps) and seed % QUIET_EVERY == QUIET_EVERY - 1
            counts = _plan(world, draw, tell)
            other = random.Random(f"mishaps {seed}")
            count = 1 if world.is_quiet else other.choice([0, 1, 1, 2])
            for _ in range(count if mishaps else 0):
                counts += _add_fault(world, other, other.choice(mishaps), tell)
            operator = spots.start_operator(world, draw, STORM) if spot else None
            promises.watch_plant(world)
            world.run_for(STORM + CALM)
            world.stop_recorder(cleanly=True)
            for line in promises.transcript(world):
                tell(line)
            calm_from = EPOCH + STORM + CALM - 2 * INTERVAL
            for module in MODULES:
                module.check(world)
            forgery.check(world)
            if spot:
                return counts + spots.check(world, operator, calm_from)
            checks = {"lookahead": lookahead, "network": wires, None: promises}[mode]
            return counts + checks.check(world, calm_from)
        finally:
            world.close()


def _plan(world, draw, tell):
    timeline, counts = world.timeline, Counter()
    for name in world.names:
        world.skews[name] = draw.choice([0, 0, draw.uniform(-0.5, 0.5)]) * world.schedule.max_skew
        late = draw.random() < 0.1 and not world.is_quiet
        counts["fault: late_to_join"] += late
        timeline.at(EPOCH + draw.uniform(0, STORM if late else 0.3), world.start, name)
    timeline.at(EPOCH + draw.uniform(0, 5), world.start_recorder)
    timeline.at(EPOCH + draw.uniform(0, 5), world.start_plant)
    for _ in range(0 if world.is_quiet else draw.randint(1, 8)):
        counts += _add_fault(world, draw, draw.choice(FAULTS), tell)
    return counts


def _add_fault(world, draw, fault, tell):
    name, moment = draw.choice(world.names), _moment(world, draw)
    if world.plan.network and draw.random() < 0.3:
        name = NETWORK
    seconds = min(draw.choice([0.05, 0.5, 3.0, 12.0, 30.0]) * draw.uniform(0.5, 1), STORM - moment)
    world.market.keeps_sent |= fault.__name__ == "leftovers"
    tell(f"at {moment:7.3f} s for {seconds:6.3f} s: {fault.__name__}, {name}")
    world.timeline.at(EPOCH + moment, _strike, world, draw, fault, name, seconds)
    return Counter([f"fault: {fault.__name__}"])


def _moment(world, draw):
    """Mostly in the few tenths of a second that a negotiation takes, where faults bite."""
    if draw.random() < 0.3:
        return draw.uniform(0, STORM - 1)
    opening = INTERVAL * draw.randint(1, 4) - world.schedule.lead
    if world.scenario.market.lookahead and draw.random() < 0.5:
        return opening + draw.uniform(0, 1.5)  # planning follows, and takes longer
    return opening + draw.uniform(-0.05, 0.25)


def _strike(world, draw, fault, name, seconds):
    if mend := fault(world, draw, name, seconds):
        world.timeline.at(world.timeline.now + seconds, mend)
