"""A live process's log on standard error, for people or as one JSON object a line."""

import contextlib
import json
import logging
from collections.abc import Iterator
from datetime import UTC, datetime

from minga.errors import InputError, MingaError


class _Json(logging.Formatter):
    def __init__(self, role: str) -> None:
        super().__init__()
        self._role = role

    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat("T", "milliseconds"),
            "level": record.levelname.lower(),
            "role": self._role,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return json.dumps(fields)


@contextlib.contextmanager
def logging_as(log_format: str, role: str, quiet: bool = False) -> Iterator[None]:
    """In JSON, the error that ends the process is a line of the log too."""
    handler = logging.StreamHandler()
    text = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(_Json(role) if log_format == "json" else text)
    logging.basicConfig(level=logging.WARNING if quiet else logging.INFO, handlers=[handler])
    try:
        yield
    except MingaError as error:
        if log_format != "json":
            raise
        logging.getLogger("minga").error("%s", error)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
