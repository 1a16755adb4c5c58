"""The broker's host of a sealed grid changes, forges and replays what peers tell each other."""

import random

from minga_broker.core import EVERYONE
from minga_broker.messages.codec import SEALED_MARK, encode
from minga_broker.messages.market import Closed, Presence
from simulation.sealed import SealedBroker, seal_world
from simulation.world import STORM

SEALED_EVERY = 16
"""Sealed schedules take longer, so only a share of them are."""
ATTACKS = 400


def seal_and_attack(world, seed):
    """Before anything is started. The attacks go on in the calm, which they must not disturb."""
    if seed % SEALED_EVERY != 3:
        return
    seal_world(world)
    draw = random.Random(f"forgery {seed}")
    for _ in range(ATTACKS):
        world.timeline.at(world.timeline.now + draw.uniform(0, 2 * STORM), _attack, world, draw)


def _attack(world, draw):
    frames = world.market.frames
    if not frames:
        return
    channel, receiver, sender, frame = draw.choice(draw.choice([frames, frames[-20:]]))
    at, now = draw.randrange(len(frame)), world.timeline.now
    failure = Closed(world.schedule.next_to_start(now), (), None, "Forged.")
    attacks = [
        (channel, receiver, sender, frame),
        (channel, receiver, sender, frame[:at] + bytes([frame[at] ^ 1]) + frame[at + 1 :]),
        (channel, receiver, sender, frame[:at]),
        (channel, receiver, draw.choice(world.names), frame),
        (channel, sender, receiver, frame),
        ("peer", receiver, sender, encode(failure)),
        ("presence", EVERYONE, sender, encode(Presence("left", "forged", now, now, "forged"))),
    ]
    world.market.inject(*draw.choice(attacks))


def check(world):
    """Nothing went in clear, and no core was given a message more often than it was sent."""
    if isinstance(bus := world.market, SealedBroker):
        assert all(frame.startswith(SEALED_MARK) for *_, frame in bus.frames)
        assert bus.drops["forged"], "no attack arrived"
        for (sender, receiver, plain, _), count in bus.taken.items():
            sent = bus.said[sender, receiver, plain] + bus.said[sender, EVERYONE, plain]
            assert count <= sent, f"{receiver} took a message of {sender} {count} times, not {sent}"
