"""A scenario's devices as SunSpec devices: in virtual time, or served on a loopback port."""

import contextlib
import itertools
import threading
import time

from minga.live.rehearsal import ModbusOptions, rehearsal_plant
from minga.scenario import Scenario, load_scenario
from minga_broker.core import OPERATOR
from minga_broker.messages.field import Disturbance
from minga_plant.modbus.server import serving_modbus


class Rig:
    """Time stands still, but for `run`. Devices are named as `participant.device`."""

    def __init__(self, scenario, delay=0.0, models="both", now=0.0):
        scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.plant = rehearsal_plant(scenario, ModbusOptions(delay=delay, models=models))
        self.units = {name: it.served.unit for name, it in self.plant.devices.items()}
        self.port, self.now = None, now
        self.sent = self.plant.wake(now)
        self._ids = itertools.count()

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self.now = min(self.now + 0.25, end)
            self.sent += self.plant.wake(self.now)

    @property
    def frequency(self):
        return self.plant.grid.frequency

    def power(self, device):
        with self.plant.lock:
            return self.plant.grid.powers()[device]

    def disturb(self, device, action="trip", change=0.0, fault=None):
        """The reason for a refusal, or None."""
        event = Disturbance(str(next(self._ids)), device, action, change, fault)
        [(_, receipt)] = self.plant.receive(OPERATOR, event, self.now)
        return receipt.reason

    def read(self, device, model, point):
        with self.plant.lock:
            self.plant.devices[device].read(self.plant.uptime)
            return self.plant.devices[device].image.get(model, point)

    def write(self, device, model, **values):
        """Each point in turn, scaled. Gives the first refusal, or None."""
        served = self.plant.devices[device]
        for name, value in values.items():
            point = served.image.points[model, name]
            factor = served.image.get(model, point.factor) if point.factor else 0
            with self.plant.lock:
                words = point.encode(value / 10**factor)
                if refusal := served.write(point.offset, words, self.plant.uptime):
                    return refusal
        return None

    @contextlib.contextmanager
    def listening(self, port=0):
        with serving_modbus(self.plant, "127.0.0.1", port) as self.port:
            yield self


@contextlib.contextmanager
def serving(scenario, port=0, delay=0.0, models="both"):
    """On the wall clock, with no broker."""
    rig, stop = Rig(scenario, delay, models, time.time()), threading.Event()

    def keep_time():
        while not stop.wait(0.02):
            rig.plant.wake(time.time())

    thread = threading.Thread(target=keep_time)
    thread.start()
    try:
        with rig.listening(port):
            yield rig
    finally:
        stop.set()
        thread.join()
