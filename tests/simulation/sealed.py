"""A simulated bus that carries sealed frames, with the production seal before every core."""

from collections import Counter

from minga_broker.core import EVERYONE, OPERATOR, PLANT, RECORDER, Subscription
from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.sealing.keyring import new_keyrings
from minga_broker.sealing.routes import hearers_of
from minga_broker.sealing.seal import Seal
from minga_broker.sealing.streams import HEARTBEAT, MESSAGE
from simulation.network import BETWEEN_PEERS, Broker

WAKE_SECONDS, THAW_SECONDS = 1.0, 0.01


def seal_world(world):
    """Before anything is started."""
    world.keyrings = new_keyrings([*world.names, PLANT, RECORDER, OPERATOR])
    world.market, world.field = (SealedBroker(world) for _ in range(2))


class SealedBroker(Broker):
    """`frames` holds all that it carried between peers.

    `said` and `taken` count their messages before sealing and after opening, by sender, receiver
    and bytes. `taken` also tells the machines of two copies apart.
    """

    def __init__(self, world):
        super().__init__(world.timeline, world.draw)
        self.frames, self.taken, self.drops = [], Counter(), Counter()
        self.said = Counter()
        self._keyrings = world.keyrings
        self._ports = {}

    def attach(self, host):
        seal = Seal(host.core, self._keyrings[host.core.name], self.drops)
        self._ports[host] = _Port(self, host, seal, self._timeline)
        self.subscribe(host)

    def subscribe(self, host):
        self._add_reader(port := self._ports[host], port.seal.subscriptions)

    def detach(self, host):
        self._remove_reader(self._ports.pop(host))

    def publish(self, host, receiver, message):
        if tap := self.taps.get(message.kind):
            tap(host, message)
        if (port := self._ports.get(host)) is None:
            return
        plain = garbled = encode(message)
        if message.channel in BETWEEN_PEERS and host.machine in self.garble:
            garbled = self.garble[host.machine](message, plain)
        if message.channel in BETWEEN_PEERS:
            self.said[host.core.name, receiver, garbled] += 1
        if self.keeps_sent:
            self.sent.append((message.channel, receiver, host.core.name, garbled))
        if garbled != plain:
            port.seal_garbage(message.channel, receiver, garbled)
        port.post([(receiver, message)] if garbled == plain else [])

    def inject(self, channel, receiver, sender, payload, machine=None):
        if (broker := self.brokers.get(machine, 0)) is None:
            return
        if machine is not None and channel in BETWEEN_PEERS:
            self.frames.append((channel, receiver, sender, payload))
        for wanted in (Subscription(channel, receiver, sender), Subscription(channel, receiver)):
            for port in self._readers.get(wanted, ()):
                if self.brokers.get(port.machine, 0) == broker:
                    self._send(machine, port, sender, (channel, payload))


class _Port:
    """Where frames reach a host. It stands still while the host is frozen."""

    def __init__(self, bus, host, seal, timeline):
        self.machine, self.seal = host.machine, seal
        self._bus, self._host, self._timeline = bus, host, timeline
        self._waiting = []
        timeline.at(timeline.now + WAKE_SECONDS, self._wake)

    def deliver(self, sender, content):
        self._waiting.append((sender, *content))
        if len(self._waiting) == 1:
            self._read()

    def post(self, envelopes):
        for (channel, receiver), frame in self.seal.seal(envelopes):
            self._bus.inject(channel, receiver, self._host.core.name, frame, self.machine)

    def seal_garbage(self, channel, receiver, plain):
        """As an admitted peer with a fault would send it."""
        if channel != "presence":
            self.seal._send((channel, receiver), MESSAGE, plain)
            return
        for hearer in hearers_of(self._host.core) if receiver == EVERYONE else [receiver]:
            self.seal._send(("peer", hearer), HEARTBEAT, plain)

    @property
    def _is_frozen(self):
        return self._host._backlog is not None

    def _read(self):
        if self._host.alive and self._is_frozen:
            self._timeline.at(self._timeline.now + THAW_SECONDS, self._read)
            return
        waiting, self._waiting = self._waiting, []
        for sender, channel, payload in waiting:
            if self._host.alive:
                opened = self.seal.open((channel, sender), payload, self._host.clock)
                self.post([])
                for each in opened:
                    self._hand_over(sender, *each)

    def _hand_over(self, sender, channel, plain):
        if channel in BETWEEN_PEERS:
            self._bus.taken[sender, self._host.core.name, plain, self.machine] += 1
        try:
            content = decode(plain, channel)
        except UnreadableError as error:
            content = str(error)
        self._host.deliver(sender, content)

    def _wake(self):
        if self._host.alive:
            if not self._is_frozen:
                self.seal.wake(self._host.clock)
                self.post([])
            self._timeline.at(self._timeline.now + WAKE_SECONDS, self._wake)
