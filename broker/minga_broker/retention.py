"""What an owner has asked to keep. It is a file beside the journals or the ledger."""

import json
import logging
import math
from pathlib import Path
from typing import NamedTuple

from minga_broker.schema import format_duration, parse_duration

RETENTION_NAME = "retention.json"
FORMAT = 1
ALL = "all"
DAY = 86400.0

LEAST = {"samples": 3600.0, "journal": 30 * DAY}
"""Seconds. The plant may send a sample again, and a restarted participant reads its past."""

_log = logging.getLogger(__name__)


class Retention(NamedTuple):
    """Seconds for which each is kept whole: infinite for all, and None if nobody has asked."""

    samples: float | None = None
    journal: float | None = None

    def as_json(self) -> dict[str, object]:
        asked = {name: span_in_words(it) for name, it in self._asdict().items() if it is not None}
        return {"format": FORMAT, **asked}


def parse_span(name: str, text: object) -> float:
    """Raises ValueError for what is no time to keep `samples` or the `journal` for."""
    if text == ALL:
        return math.inf
    if (seconds := parse_duration(text)) < LEAST[name]:
        raise ValueError(f"{text} is too short. Keep at least {span_in_words(LEAST[name])}")
    return seconds


def span_in_words(seconds: float) -> str:
    if math.isinf(seconds):
        return ALL
    return format_duration(seconds) if seconds % DAY else f"{seconds / DAY:.0f}d"


def read_retention(folder: Path) -> Retention:
    """Raises ValueError, with the place and the remedy."""
    path = folder / RETENTION_NAME
    try:
        fields = dict(json.loads(path.read_bytes()))
        if (version := fields.pop("format")) == FORMAT:
            return Retention(**{name: parse_span(name, text) for name, text in fields.items()})
    except FileNotFoundError:
        return Retention()
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except (ValueError, TypeError, KeyError):
        raise ValueError(f"{path} is damaged. Delete it, and run `minga retain` again.") from None
    raise ValueError(
        f"{path} has format {version!s:.20}, but this release reads format {FORMAT}. Upgrade Minga."
    )


class RetentionFile:
    """For a running process. While the file cannot be read, everything is kept."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._fault: str | None = None

    def read(self) -> Retention:
        try:
            asked = read_retention(self._folder)
        except ValueError as error:
            if self._fault != str(error):
                _log.warning("%s Everything is kept meanwhile.", error)
            self._fault = str(error)
            return Retention(math.inf, math.inf)
        self._fault = None
        return asked
