"""The faults. Each strikes at once, and returns what ends it, or nothing if it ends by itself."""

import dataclasses
import math
import struct

import msgpack

from minga_broker.core import RECORDER
from minga_broker.messages.codec import decode, encode
from minga_broker.messages.market import NetworkOffer, Offer
from minga_broker.messages.planning import PlanOffer
from simulation.network import BETWEEN_PEERS, Weather


def bad_weather(world, draw, name, seconds):
    world.market.weather = Weather(
        latency=draw.choice([0.002, 0.01, 0.04]),
        jitter=1.0,
        loss=draw.choice([0.0, 0.05, 0.2, 0.5]),
        repeats=draw.choice([0.0, 0.2]),
        stragglers=draw.choice([0.0, 0.02, 0.1]),
        straggle=draw.choice([0.3, 3.0, 12.0]),
    )
    return lambda: setattr(world.market, "weather", Weather())


def bad_field_bus(world, draw, name, seconds):
    world.field.weather = Weather(
        loss=draw.choice([0.2, 1.0]), repeats=0.1, stragglers=0.1, straggle=3.0
    )
    return lambda: setattr(world.field, "weather", Weather())


def killed(world, draw, name, seconds):
    world.stop(name)
    return lambda: world.start(name)


def stopped(world, draw, name, seconds):
    world.stop(name, cleanly=True)
    return lambda: world.start(name)


def disk_lost(world, draw, name, seconds):
    world.stop(name)
    world.replace_disk(name, name)
    return lambda: world.start(name)


def disk_full(world, draw, name, seconds):
    disk = world.disks.get(name) or world.replace_disk(name, name)
    disk.full = True
    return lambda: setattr(disk, "full", False)


def frozen(world, draw, name, seconds):
    world.freeze(name, seconds)


def started_twice(world, draw, name, seconds):
    world.start(name, machine=f"twin of {name}")

    def mend():
        world.stop(f"twin of {name}")
        world.start(name)  # in case it was the later of the two

    return mend


def cut_off(world, draw, name, seconds):
    world.market.brokers[name] = None
    return lambda: world.market.brokers.pop(name, None)


def partition(world, draw, name, seconds):
    world.market.brokers.update({each: draw.randrange(2) for each in world.names})
    return world.market.brokers.clear


def deaf(world, draw, name, seconds):
    pair = name, draw.choice([each for each in world.names if each != name])
    world.market.deaf.add(pair)
    return lambda: world.market.deaf.discard(pair)


def _reconnect_all(world, draw, broker):
    for machine in (*world.names, RECORDER):
        moment = world.timeline.now + draw.uniform(0.02, 1.0)
        world.timeline.at(moment, world.market.brokers.__setitem__, machine, broker)


def broker_restarted(world, draw, name, seconds):
    world.market.brokers.update(dict.fromkeys((*world.names, RECORDER)))
    return lambda: _reconnect_all(world, draw, 0)


def failed_over(world, draw, name, seconds):
    fail_back = broker_restarted(world, draw, name, seconds)
    _reconnect_all(world, draw, 1)
    return lambda: world.timeline.at(world.timeline.now + 1.0, fail_back)


def recorder_killed(world, draw, name, seconds):
    world.stop_recorder()
    return world.start_recorder


def clock_off(world, draw, name, seconds):
    before = world.skews.get(name, 0.0)
    world.set_clock(name, draw.choice([-1, 1]) * draw.uniform(1, 5) * world.schedule.max_skew)
    return lambda: world.set_clock(name, before if abs(before) < world.schedule.max_skew else 0.0)


def other_rules(world, draw, name, seconds):
    public = world.plan.public
    fields = public.rules.model_dump() | {"price_cap": 2 * public.rules.price_cap}
    world.stop(name)
    world.start(name, public=public.model_copy(update={"rules": type(public.rules)(**fields)}))
    return lambda: killed(world, draw, name, seconds)()


def _garbling(world, name, garble):
    world.market.garble[name] = garble
    return lambda: world.market.garble.pop(name, None)


def other_version(world, draw, name, seconds):
    return _garbling(world, name, lambda _, sent: msgpack.packb(msgpack.unpackb(sent) | {"v": 2}))


def bad_offers(world, draw, name, seconds):
    share = draw.choice([0.02, 0.3, 1.0])

    def garble(message, payload):
        if not isinstance(message, Offer | PlanOffer) or draw.random() > share:
            return payload
        if isinstance(message, PlanOffer):
            return _spoil_plan_offer(draw, message, payload)
        wrong = draw.choice([math.nan, math.inf, 1e300, -1e30, "1", None])
        if isinstance(message, NetworkOffer) and draw.random() < 0.5:
            part = draw.choice(["power", "charge", "gain", "reactive", "reactive_ratio", "losses"])
            net = dataclasses.replace(message.net, **{part: wrong})
            return encode(dataclasses.replace(message, net=net))
        return draw.choice(
            [
                lambda: payload[: draw.randrange(len(payload))],
                lambda: draw.randbytes(20),
                lambda: payload + bytes(300_000),
                lambda: encode(dataclasses.replace(message, power=wrong)),
                lambda: encode(dataclasses.replace(message, price=wrong)),
                lambda: encode(dataclasses.replace(message, gain=wrong)),
            ]
        )()

    return _garbling(world, name, garble)


def _spoil_plan_offer(draw, message, payload):
    if message.terms is None or draw.random() < 0.5:
        return draw.choice([payload[: draw.randrange(len(payload))], payload + bytes(300_000)])
    count = len(message.terms.offer) // 4
    numbers = struct.pack("<f", draw.choice([math.nan, math.inf, -1e30])) * count
    noise = draw.randbytes(len(message.terms.summand))
    wrong = draw.choice([{"offer": numbers}, {"offer": b"?"}, {"summand": noise}, {"size": 1e-30}])
    terms = draw.choice([None, *[dataclasses.replace(message.terms, **wrong)] * 4])
    return encode(dataclasses.replace(message, terms=terms))


def _is_closing(message):
    """A plan ends with a sum over the grid, and its other sums are as good a place."""
    if isinstance(message, PlanOffer):
        return message.round > 10 and message.terms and message.terms.summand
    return isinstance(message, Offer) and any(message.settled)


def struck_while_closing(world, draw, name, seconds):
    """In the last rounds, where one side may close and the other not."""
    fault = draw.choice([killed, killed, stopped, cut_off, frozen, deaf, disk_lost])
    mends, is_over = [], []

    def strike():
        if not mends and not is_over:
            mends.append(fault(world, draw, name, max(seconds - 10, 0.1)))

    def watch(message, payload):
        if _is_closing(message) and draw.random() < 0.5:
            world.timeline.at(world.timeline.now + draw.uniform(0, 0.004), strike)
        return payload

    def mend():
        is_over.append(stop_watching())
        for each in filter(None, mends):
            each()

    stop_watching = _garbling(world, name, watch)
    return mend


def leftovers(world, draw, name, seconds):
    """What peers said a moment ago, as an earlier run with other disks would have said it."""
    sent = [each for each in world.market.sent if each[0] in BETWEEN_PEERS]
    for channel, receiver, sender, payload in draw.sample(sent, min(len(sent), 60)):
        try:
            message = decode(payload, channel)
        except Exception:
            continue
        earlier = {
            "interval": getattr(message, "interval", 0) - draw.choice([20, 1000]),
            "journal": "an old disk",
            "boot": "an old boot",
            "rival": None,
            "started": 1e9,
        }
        changes = {key: value for key, value in earlier.items() if hasattr(message, key)}
        payload = encode(dataclasses.replace(message, **changes))
        moment = world.timeline.now + seconds * draw.random()
        world.timeline.at(moment, world.market.inject, channel, receiver, sender, payload)


FAULTS = [
    *[struck_while_closing] * 6,
    *[bad_weather, killed] * 3,
    *[frozen, partition, cut_off, bad_offers, disk_full] * 2,
    *(bad_field_bus, stopped, disk_lost, started_twice, deaf, broker_restarted, failed_over),
    *(recorder_killed, clock_off, other_rules, other_version, leftovers),
]
