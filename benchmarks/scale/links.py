"""Live markets of the production cores and codec, on the tests' simulated network."""

import math
from collections import Counter

from bench import Row

import minga
from minga_broker.mqtt.topics import topic
from simulation.network import Broker, Weather
from simulation.world import World
from support.markets import case_of

ROUND_TRIPS = (0.05, 0.6)
LARGEST = 100_000
MQTT_FRAME = 5
"""Bytes of a PUBLISH beside its topic and payload."""


class CountingBroker(Broker):
    """Counts what a broker would take in and hand on, by channel."""

    def __init__(self, world):
        super().__init__(world.timeline, world.draw)
        self.messages, self.bytes, self.deliveries = Counter(), Counter(), Counter()

    def inject(self, channel, receiver, sender, payload, machine=None):
        self._channel = channel
        self.messages[channel] += 1
        name = topic("grid", channel, receiver, sender)
        self.bytes[channel] += MQTT_FRAME + len(name) + len(payload)
        super().inject(channel, receiver, sender, payload, machine)

    def _send(self, *delivery):
        self.deliveries[self._channel] += 1
        super()._send(*delivery)


def slow_links(bench):
    """A round trip is between two peers, by way of the broker. Nothing computes in this time."""
    markets = {
        "Puerto Carreño": minga.load_scenario("puerto-carreno"),
        "IEEE 14": minga.load_scenario("ieee14"),
        "1,000 on a mesh": minga.synthetic_market(1000),
    }
    for name, scenario in markets.items():
        for round_trip in ROUND_TRIPS:
            world = _joined(bench, scenario, round_trip)
            _, seconds = _negotiate(world)
            what = f"Simulated, {name}: to clear at {round_trip * 1e3:.0f} ms round trips"
            yield Row(what, f"{seconds:.3g} s")


def broker_load(bench):
    """On a mesh, what one participant sends in a round does not depend on the market's size.

    So it is counted for 1,000. Rounds grow with the logarithm of the size, and are extrapolated
    from 1,000 and 10,000.
    """
    world = _joined(bench, minga.synthetic_market(1000), ROUND_TRIPS[0], head_start=30)
    broker, times = world.market, LARGEST / 1000
    idle = _traffic(broker, lambda: world.run_for(20), ("presence", "record"))
    busy = _traffic(broker, lambda: _negotiate(world), ("peer",))
    small, large = (bench.rounds.get(size) or _rounds(size) for size in (1000, 10_000))
    rounds = small + (large - small) * math.log10(times)
    messages, size, _ = (each * times * rounds / small for each in busy)
    lead = world.schedule.lead
    subscriptions = sum(len(life.trader.subscriptions) for life in world.lives) * times
    yield Row(f"For {LARGEST:,} on a mesh, a broker carries: connections", f"{LARGEST:,}")
    yield Row("  subscriptions", f"{subscriptions:,.0f}")
    yield Row(f"  an interval of about {rounds:.0f} rounds", f"{messages / 1e6:.0f}M messages")
    yield Row("  which come in, and go out again, as", f"{size / 1e9:.3g} GB")
    rate = f"{messages / lead:,.0f}/s, {8 * size / lead / 1e6:.0f} Mbit/s"
    yield Row(f"  spread over a lead of {lead:.0f} s", rate)
    taken, _, handed = (each * times / 20 for each in idle)
    yield Row("  heartbeats and status, always: in, and out", f"{taken:,.0f}/s, {handed:,.0f}/s")


def _joined(bench, scenario, round_trip, head_start=0):
    """Everyone has joined, and a negotiation opens `head_start` seconds and one more from now."""
    world = World(scenario.model_copy(update={"plant": None}), 0, bench.folder())
    world.market = CountingBroker(world)
    world.market.weather = Weather(latency=round_trip / 2, jitter=0.1)
    opening = world.schedule.opening(world.schedule.next_to_open(world.timeline.now) + 1)
    world.timeline.now = opening - head_start - 11
    world.start_all()
    world.run_for(10)
    return world


def _negotiate(world):
    """Run one interval up to its last confirmation. Gives its rounds and seconds to agree."""
    while not all(disk.newest(1) and disk.all_confirmed for disk in world.disks.values()):
        world.run_for(1)
    world.stop_recorder(cleanly=True)
    (row,) = minga.read_results(world.folder).intervals
    assert row.outcome == "cleared", row
    return row.rounds, row.seconds


def _traffic(broker, action, channels):
    """Messages in, their bytes, and messages out, during an action."""
    counters = broker.messages, broker.bytes, broker.deliveries
    for counter in counters:
        counter.clear()
    action()
    return [sum(counter[channel] for channel in channels) for counter in counters]


def _rounds(size):
    (outcomes,) = case_of(minga.synthetic_market(size)).clear()
    return max(outcome.rounds for outcome in outcomes.values())
