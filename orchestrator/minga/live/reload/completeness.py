"""Signs that a writer stopped halfway, in files that can nevertheless be read."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from minga.faults import Fault, ScenarioError
from minga.scenario.shape import listed_profiles
from minga.tabular.reads import Reads
from minga_agent.market.participant import Participant

_REMEDY = "Finish it. If it is complete, save it once more"


class UnfinishedError(ScenarioError):
    """Its message quotes no value, so that others may read it."""


def cut_lines(before: Reads, now: Reads) -> Iterator[Fault]:
    """A file that never ended with a line break is not expected to."""
    for path, read in now.items():
        if read.digest and not read.ends_line and path in before and before[path].ends_line:
            problem = "the last line has no line break, so the file may be half written"
            yield Fault((), problem, _REMEDY, str(path))


def lost_rows(
    before: Mapping[str, Participant], now: Mapping[str, Participant], file: Path
) -> Iterator[Fault]:
    """All the profiles of one source have the same length, so one fault tells it."""
    had, has = _length(before), _length(now)
    if 0 < has < had:
        problem = (
            f"its profiles have shrunk from {had:,} to {has:,} intervals, "
            "so their file may be half written"
        )
        yield Fault((), problem, _REMEDY, str(file))


def _length(owners: Mapping[str, Participant]) -> int:
    devices = (device for own in owners.values() for device in own.devices.values())
    return max((len(values) for it in devices for _, values in listed_profiles(it)), default=0)
