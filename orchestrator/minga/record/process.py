"""The recorder's process: one listener on each bus, and one ledger."""

import contextlib
from collections import deque
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from minga.record.info import RunInfo
from minga.record.ledger import Ledger, RunProgress
from minga.record.recorder import Recorder
from minga.record.roster import NewOutline
from minga_broker.core import PLANT, Core, Envelope
from minga_broker.messages.base import Message
from minga_broker.metrics.meter import Meter, Metering
from minga_broker.metrics.recorder import LedgerState, RecorderMeter
from minga_broker.mqtt.link import Link
from minga_broker.runtime.service import Group
from minga_broker.schema import Model

Observer = Callable[[RunProgress, bool], None]
"""Is told how far the run has come, and whether it has finished."""


class RecorderJob(Model):
    info: RunInfo
    ledger: Path
    market: Link
    field: Link


class Recorders:
    """The market's recorder and, if there is a plant, the field's."""

    def __init__(self, ledger: Ledger, observer: Observer) -> None:
        self._ledger = ledger
        self._observer = observer
        self._told: tuple[RunProgress, bool] | None = None
        self.market = _Watched(ledger, ledger.info.participants, self._tell)
        has_plant = ledger.info.nominal_frequency is not None
        self.field = _Watched(ledger, [PLANT], self._tell) if has_plant else None

    @property
    def finished(self) -> bool:
        return self.market.finished and (self.field is None or self.field.finished)

    def _tell(self) -> None:
        if (state := (self._ledger.progress, self.finished)) != self._told:
            self._told = state
            self._observer(*state)


class _Watched(Recorder):
    def __init__(self, ledger: Ledger, sources: Collection[str], after: Callable[[], None]) -> None:
        self.sources = set(sources)
        self.outlines: deque[NewOutline] = deque()  # any thread may add one
        self.ledger = ledger
        super().__init__(ledger, sources)
        self._after = after

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        envelopes = super().receive(sender, message, now)
        self._after()
        return envelopes

    def wake(self, now: float) -> list[Envelope]:
        while self.outlines:
            self.follow_roster(outline := self.outlines.popleft())
            self.sources.update(outline.info.participants)
        envelopes = super().wake(now)
        self._after()
        return envelopes


@contextlib.contextmanager
def recorder_groups(
    job: RecorderJob, observer: Observer, outlines: deque[NewOutline] | None = None
) -> Iterator[list[Group]]:
    with Ledger(job.ledger, job.info, job.market.keyring) as ledger:
        recorders = Recorders(ledger, observer)
        if outlines is not None:
            recorders.market.outlines = outlines
        field = [(recorders.field, job.field)] if recorders.field else []
        yield [[(recorders.market, job.market), *field]]


def recorder_metering(job: RecorderJob) -> Metering:
    def meter_for(core: Core) -> Meter:
        assert isinstance(core, _Watched)
        bus = "field" if PLANT in core.sources else "market"
        return RecorderMeter(bus, core.sources, lambda: _state_of(core.ledger))

    return Metering("recorder", job.market.grid, meter_for)


def _state_of(ledger: Ledger) -> LedgerState:
    counts = ledger.unbilled[None, "disputed"], ledger.unbilled[None, "rejected"]
    return LedgerState(ledger.progress.intervals, ledger.trouble, *counts)
