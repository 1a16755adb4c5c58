"""What is kept of a study: its figures, from every sample, and a thinned trace."""

import math
from collections import deque

from minga_broker.core import Envelope
from minga_broker.messages.records import StudyEnded, StudySamples
from minga_broker.schema import WATTS
from minga_plant.equipment import PlantConfig
from minga_plant.grid import Grid
from minga_plant.journal import PlantLog
from minga_plant.protection import Protection

ROCOF_WINDOW = 0.1
MOST_ROWS = 3000
"""Rows kept of one study under one law, after the first."""
CHUNK_BYTES = 90_000
CHUNK_ROWS = 500
_FLOAT_BYTES = 9
_KEY_BYTES = 6  # the headers of a column's name and of its list


class Trace:
    """Watches the samples of one study under one law, from 0 to `last` or a blackout."""

    def __init__(self, config: PlantConfig, log: PlantLog, study: str, law: str, last: int) -> None:
        self._log, self._study, self._law, self._last = log, study, law, last
        self._sample = sample = config.settings.sample
        self._kwh_a_sample = WATTS[config.power_unit] / 1e3 * sample / 3600
        self._stride = math.ceil(last / MOST_ROWS)
        self._rows: list[tuple[float, float, dict[str, float]]] = []
        self._chunk_rows = _rows_in_a_chunk(config)
        self._window = max(round(ROCOF_WINDOW / sample), 1)
        self._recent = deque([0.0], maxlen=self._window)
        self._peak = self._peak_time = self._swing = self._curtailed = 0.0
        self._to_pv = self._to_batteries = 0.0
        self._tail_low, self._tail_high = math.inf, -math.inf

    def observe(self, tick: int, grid: Grid) -> list[Envelope]:
        """Take the next sample."""
        time = round(tick * self._sample, 9)
        self._measure(tick, time, grid)
        if tick % self._stride and tick != self._last:
            return []
        chunk = self._flush() if len(self._rows) >= self._chunk_rows else []
        self._rows.append((time, grid.frequency, grid.powers()))
        return chunk

    def end(self, protection: Protection) -> list[Envelope]:
        """Log the rest of the trace, then the figures. A blackout's row has no power."""
        chunks = []
        if blackout := protection.blackout:
            time, _, powers = self._rows[-1]
            if time == blackout.time:
                self._rows.pop()
            chunks = self._flush()
            self._rows.append((blackout.time, blackout.frequency, dict.fromkeys(powers, 0.0)))
        chunks += self._flush()
        return [*chunks, self._log.publish(self._figures(protection))]

    def fail(self, reason: str) -> list[Envelope]:
        """End early, with the trace so far and no figures."""
        chunk = self._flush()
        ended = StudyEnded(*self._heading(), failure=reason)
        return [*chunk, self._log.publish(ended)]

    def _measure(self, tick: int, time: float, grid: Grid) -> None:
        deviation = grid.deviation
        if abs(deviation) > abs(self._peak):
            self._peak, self._peak_time = deviation, time
        self._swing = max(self._swing, abs(deviation - self._recent[0]))
        self._recent.append(deviation)
        self._curtailed += grid.curtailed
        to_pv, to_batteries = grid.earnings()
        self._to_pv += to_pv
        self._to_batteries += to_batteries
        if 6 * tick >= 5 * self._last:
            self._tail_low = min(self._tail_low, deviation)
            self._tail_high = max(self._tail_high, deviation)

    def _figures(self, protection: Protection) -> StudyEnded:
        account = protection.take_account()
        return StudyEnded(
            *self._heading(),
            peak_deviation=self._peak,
            peak_time=self._peak_time,
            max_rocof=self._swing / (self._window * self._sample),
            final_deviation=self._recent[-1],
            ripple=0.0 if protection.blackout else self._tail_high - self._tail_low,
            curtailed_kwh=self._curtailed * self._kwh_a_sample,
            blackout_time=protection.blackout_time,
            shed_power=protection.shed_power,
            shed_kwh=account.shed_kwh,
            unserved_kwh=account.unserved_kwh,
            actions=account.actions,
            actions_omitted=account.omitted,
            owed_to_pv=self._to_pv * self._sample / 3600,
            owed_to_batteries=self._to_batteries * self._sample / 3600,
        )

    def _flush(self) -> list[Envelope]:
        rows, self._rows = self._rows, []
        if not rows:
            return []
        samples = StudySamples(
            *self._heading(),
            times=[time for time, _, _ in rows],
            frequencies=[frequency for _, frequency, _ in rows],
            powers={name: [powers[name] for _, _, powers in rows] for name in rows[0][2]},
        )
        return [self._log.publish(samples)]

    def _heading(self) -> tuple[str, int, str, str]:
        return self._log.id, self._log.last + 1, self._study, self._law


def _rows_in_a_chunk(config: PlantConfig) -> int:
    names = [f"{owner}.{name}" for owner, devices in config.equipment.items() for name in devices]
    room = CHUNK_BYTES - sum(len(name.encode()) + _KEY_BYTES for name in names)
    return max(min(room // (_FLOAT_BYTES * (len(names) + 2)), CHUNK_ROWS), 1)
