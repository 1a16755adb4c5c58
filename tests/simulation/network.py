"""Virtual time, and buses that lose, repeat, delay and reorder what the real codec wrote."""

import heapq
import itertools
import math
from dataclasses import dataclass

from minga_broker.core import CoreError, Subscription
from minga_broker.messages.codec import UnreadableError, decode, encode

BETWEEN_PEERS = ("peer", "presence", "plan")


class Timeline:
    """Runs actions in the order of their true times."""

    def __init__(self, now):
        self.now = now
        self._agenda = []
        self._order = itertools.count()

    def at(self, time, action, *arguments):
        heapq.heappush(self._agenda, (time, next(self._order), action, arguments))

    def run_until(self, end):
        while self._agenda and self._agenda[0][0] <= end:
            time, _, action, arguments = heapq.heappop(self._agenda)
            self.now = max(self.now, time)
            action(*arguments)
        self.now = end


@dataclass
class Weather:
    """What happens to each delivery. `latency` is one way, from sender to receiver."""

    latency: float = 0.002
    jitter: float = 0.5
    loss: float = 0.0
    repeats: float = 0.0
    stragglers: float = 0.0
    straggle: float = 15.0

    def delays(self, draw):
        if self.loss and draw.random() < self.loss:
            return
        yield self.latency * (1 + self.jitter * (2 * draw.random() - 1))
        if self.repeats and draw.random() < self.repeats:
            yield self.latency * 3 * draw.random()

    def lateness(self, draw):
        return self.straggle * draw.random() if self.stragglers > draw.random() else 0.0


class Broker:
    """Two machines hear each other while they are on the same broker. `None` is no broker."""

    def __init__(self, timeline, draw):
        self.weather = Weather()
        self.brokers = {}  # by machine, 0 unless set
        self.deaf = set()  # (sending machine, receiving machine)
        self.garble = {}  # by machine: changes what it sends to its peers
        self.sent = []  # kept only if `keeps_sent`
        self.keeps_sent = False
        self.taps = {}  # by kind of message: called with the host that sends one, and with it
        self._timeline = timeline
        self._draw = draw
        self._readers = {}

    def attach(self, host):
        self.subscribe(host)

    def subscribe(self, host):
        self._add_reader(host, host.core.subscriptions)

    def detach(self, host):
        self._remove_reader(host)

    def _add_reader(self, reader, subscriptions):
        for subscription in subscriptions:
            if reader not in (readers := self._readers.setdefault(subscription, [])):
                readers.append(reader)

    def _remove_reader(self, reader):
        for readers in (each for each in self._readers.values() if reader in each):
            readers.remove(reader)

    def publish(self, host, receiver, message):
        if tap := self.taps.get(message.kind):
            tap(host, message)
        payload = encode(message)
        if message.channel in BETWEEN_PEERS and host.machine in self.garble:
            payload = self.garble[host.machine](message, payload)
        if self.keeps_sent:
            self.sent.append((message.channel, receiver, host.core.name, payload))
        self.inject(message.channel, receiver, host.core.name, payload, host.machine)

    def inject(self, channel, receiver, sender, payload, machine=None):
        broker = self.brokers.get(machine, 0)
        if broker is None:
            return
        try:
            content = decode(payload, channel)
        except UnreadableError as error:
            content = str(error)
        for wanted in (Subscription(channel, receiver, sender), Subscription(channel, receiver)):
            for host in self._readers.get(wanted, ()):
                if self.brokers.get(host.machine, 0) == broker:
                    self._send(machine, host, sender, content)

    def _send(self, machine, host, sender, content):
        if (machine, host.machine) not in self.deaf:
            for delay in self.weather.delays(self._draw):
                arrival = self._timeline.now + delay + self.weather.lateness(self._draw)
                self._timeline.at(arrival, host.deliver, sender, content)


class Host:
    """Runs one core as `minga_broker.runtime.host.Host` does, on a clock that may be off."""

    def __init__(self, core, bus, timeline, machine, skews, on_error):
        self.core = core
        self.machine = machine
        self.alive = True
        self._bus = bus
        self._timeline = timeline
        self._skews = skews
        self._on_error = on_error
        self._backlog = None  # a list while frozen
        self._alarm = math.inf
        self._spins = 0
        self._subscriptions = core.subscriptions
        bus.attach(self)
        self._set_alarm(timeline.now)

    @property
    def clock(self):
        return self._timeline.now + self._skews.get(self.machine, 0.0)

    def deliver(self, sender, content):
        if self._backlog is not None:
            self._backlog.append((sender, content))
        elif isinstance(content, str):
            self._step(self.core.reject, sender, content)
        else:
            self._step(self.core.receive, sender, content)

    def stop(self, cleanly=False):
        if cleanly and self._backlog is None:
            self._step(self.core.leave)
        if self.alive:
            self.alive = False
            self._bus.detach(self)

    def freeze(self):
        self._backlog = self._backlog or []

    def resume(self, timers_first):
        backlog, self._backlog = self._backlog or [], None
        if timers_first:
            self._step(self.core.wake)
        for each in backlog:
            self.deliver(*each)
        self._set_alarm(self._timeline.now)

    def _set_alarm(self, time):
        self._alarm = time
        self._timeline.at(time, self._ring, time)

    def _ring(self, time):
        if time == self._alarm and self._backlog is None:
            self._alarm = math.inf
            self._step(self.core.wake)
            self._spins = self._spins + 1 if self.alive and self.core.due <= self.clock else 0
            assert self._spins < 1000, f"{self.core.name} is due again and again, and spins"

    def _step(self, action, *arguments):
        if not self.alive:
            return
        try:
            envelopes = action(*arguments, self.clock)
        except CoreError as error:
            self._on_error(error)
            return
        if self.core.subscriptions is not self._subscriptions:
            self._subscriptions = self.core.subscriptions
            self._bus.subscribe(self)
        for receiver, message in envelopes:
            self._bus.publish(self, receiver, message)
        wait = min(max(self.core.due - self.clock, 0.0), 1.0) + 1e-4
        if self._timeline.now + wait < self._alarm - 1e-3:
            self._set_alarm(self._timeline.now + wait)
