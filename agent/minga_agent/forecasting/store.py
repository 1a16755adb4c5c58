"""The histories of an owner's devices, as one text that is kept beside its journal."""

from collections.abc import Mapping
from typing import Literal

from pydantic import ValidationError

from minga_agent.forecasting.history import History, Means
from minga_agent.health import Health
from minga_agent.journal.base import Journal, JournalError
from minga_broker.schema import Model

_SUBJECT = "history", "its file"


class _Stored(Model):
    version: Literal[1]
    power_unit: str
    devices: dict[str, Means]


class HistoryStore:
    """A history is worth no stop: one that is lost is learned again."""

    def __init__(self, journal: Journal, power_unit: str, health: Health) -> None:
        self._journal, self._power_unit, self._health = journal, power_unit, health
        self._saved = 0

    def load(self) -> Mapping[str, Means]:
        try:
            if (text := self._journal.read_history()) is None:
                return {}
            stored = _Stored.model_validate_json(text)
        except JournalError as error:
            return self._start_afresh(str(error))
        except ValidationError:
            return self._start_afresh("The .history file is damaged, or of a newer Minga.")
        if stored.power_unit != self._power_unit:
            return self._start_afresh("The .history file is in another unit of power.")
        return stored.devices

    def save(self, histories: Mapping[str, History]) -> None:
        """If any has changed, which is four times an hour."""
        if (changes := sum(it.changes for it in histories.values())) == self._saved:
            return
        self._saved, means = changes, {name: it.means for name, it in histories.items()}
        stored = _Stored(version=1, power_unit=self._power_unit, devices=means)
        try:
            self._journal.write_history(stored.model_dump_json().encode())
        except JournalError as error:
            self._health.report(*_SUBJECT, f"{error} A restart would forget the newest readings.")
        else:
            self._health.resolve(*_SUBJECT)

    def _start_afresh(self, problem: str) -> Mapping[str, Means]:
        try:
            problem += f" It is kept as {self._journal.set_history_aside()}."
        except JournalError as error:
            problem += f" {error}"
        outlook = "Forecasts are learned again from now on, unless it is restored from a backup."
        self._health.report(*_SUBJECT, f"{problem} {outlook}")
        return {}
