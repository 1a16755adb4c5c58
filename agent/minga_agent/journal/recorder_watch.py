"""Whether the recorder answers a participant's status. Nobody else can hear the recorder."""

from dataclasses import replace

from minga_broker.messages.records import RecorderNote

SILENT_STATUSES = 4
SILENT_SECONDS = 5.0
"""The recorder is absent once both have gone by, so that no step of the clock accuses it."""


class RecorderWatch:
    def __init__(self) -> None:
        self._note = RecorderNote("unknown")
        self._unanswered = 0
        self._since = 0.0

    def hear(self, note: RecorderNote) -> None:
        self._note, self._unanswered = note, 0

    def ask(self, now: float) -> RecorderNote:
        """What to say of the recorder in a status that goes out now."""
        if not self._unanswered or now < self._since:
            self._since = now
        self._unanswered += 1
        if self._unanswered > SILENT_STATUSES and now - self._since > SILENT_SECONDS:
            self._note = replace(self._note, state="absent", trouble=None)
        return self._note
