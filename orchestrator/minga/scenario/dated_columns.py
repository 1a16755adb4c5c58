"""The dates of profiles, as a time column of the file that they are written back to."""

from collections.abc import Iterator
from datetime import datetime, time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from minga.tabular.sheet import Column


class DatedColumns:
    """Takes the `dates` out of a dumped model, so that a newer file replaces them with its own.

    Dates that came from no file stay as they are, and so do those that a file could not show.
    """

    def __init__(self, written: dict[str, Any]) -> None:
        self._times: list[datetime] = []
        self._dated: set[int] = set()  # the lists, by their identity
        for holder in list(_holders(written)):
            profiles = [each for each in holder.values() if isinstance(each, list)]
            if profiles and (times := self._times or _times(holder["dates"], len(profiles[0]))):
                self._times = times
                self._dated.update(map(id, profiles))
                del holder["dates"]

    @property
    def column(self) -> dict[str, list[Any]]:
        return {"time": [each.isoformat(" ") for each in self._times]} if self._times else {}

    def settings(self, profile: list[float]) -> dict[str, str]:
        """What must stand beside a profile's `file` and `column`."""
        if not self._times:
            return {}
        if id(profile) not in self._dated:
            return {"time": "none"}
        return {"stamps": "start"} if self._times[-1].time() == time.min else {}


def was_written_back(column: "Column") -> bool:
    """Such a file numbers the market's intervals from 0, and heads its columns `device.field`."""
    header, top = column.header, column.sheet.top
    is_counted = [row.cell(0) for row in top[:2]] == ["interval", "0"]
    return is_counted and any("." in cell for cell in header.cells)


def _holders(data: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(data, dict):
        return
    dates = data.get("dates")
    if isinstance(dates, dict) and isinstance(dates.get("files"), list) and dates["files"]:
        yield data
    for inner in data.values():
        yield from _holders(inner)


def _times(dates: dict[str, str], rows: int) -> list[datetime]:
    """A file's times are read to the second."""
    start, end = (datetime.fromisoformat(dates[key]) for key in ("start", "end"))
    step = (end - start) / rows
    return [] if step.microseconds or start.microsecond else [start + n * step for n in range(rows)]
