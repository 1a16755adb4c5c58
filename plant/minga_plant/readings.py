"""The live plant's meter readings: publishing them, and withdrawing those of a false future."""

import math

from minga_broker.core import Envelope
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Metered, Withdrawn
from minga_plant.billable import Billable
from minga_plant.journal import PlantLog
from minga_plant.metering import IntervalMeter

NO_END = 2**62 - 1


class LiveReadings:
    """`interval` is the market's, in seconds."""

    def __init__(self, meter: IntervalMeter, log: PlantLog, interval: float) -> None:
        self.billable = Billable()
        self.market_origin = 0.0  # the clock when interval 0 starts
        self.newest: list[Envelope] = []  # for each site
        self._meter, self._log, self._interval = meter, log, interval

    def read(self, clock: float) -> list[Envelope]:
        """Meter the sample from `clock` on. After an interval, tell the recorder and the sites."""
        closed = self._meter.watch(clock, self.market_origin)
        if closed is None or not self.billable.take(closed[0]):
            return []
        entry = Metered(self._log.id, self._log.last + 1, *closed)
        self.newest = [(site, Meters(entry.interval, own)) for site, own in entry.readings.items()]
        return [self._log.publish(entry), *self.newest]

    def doubt(self) -> None:
        """The clock was set, or the process stood still. What is being metered may be false."""
        self.billable.doubt()
        self._meter.forget()

    def withdraw_if_false(self, clock: float) -> list[Envelope]:
        present = math.floor((clock - self.market_origin) / self._interval)
        if not self.billable.false_future(present):
            return []
        self.newest, reason = [], "The plant's clock was ahead."
        entry = Withdrawn(self._log.id, self._log.last + 1, present, NO_END, reason)
        return [self._log.publish(entry)]
