"""Files that participants were started from, and what may not change in them while they run."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from minga.faults import Fault, Place, ScenarioError
from minga.scenario.document import placed, read_document
from minga.tabular.reads import Reads
from minga_agent.market.participant import Participant

Outline = dict[Place, object]
"""What must stay as it is, by its place in a file."""

_MOST_FAULTS = 20


class Reading(NamedTuple):
    """The warnings are for the log, if the participants are put in force."""

    participants: Mapping[str, Participant]
    warnings: Sequence[str] = ()


class Source(Protocol):
    """`started_with` is what `first_reads` gave. `file` names the others."""

    file: Path
    started_with: Mapping[str, Participant]
    first_reads: Reads

    def read(self) -> Reading:
        """Raises `InputError` for files that are faulty, or that cannot be taken live."""


class RestartNeededError(ScenarioError):
    """The files are sound. Its message quotes no value, so that others may read it."""


def outline_of(own: Participant, place: Place = ()) -> Outline:
    """What the journal, the controllers and the recorder know an owner's devices by."""
    outline: Outline = {}
    for name, device in own.devices.items():
        at = (*place, "devices", name)
        outline[at] = None
        outline[*at, "type"] = device.type
        outline[*at, "connection"] = device.connection
        if device.traits.is_storage:
            outline[*at, "capacity"] = device.store is None
            outline[*at, "grid_forming"] = device.forms_grid
        elif device.traits.is_renewable:
            outline[*at, "machine"] = device.forms_grid
    return outline


def require_same(running: Outline, found: Outline, file: Path, restart: str) -> None:
    """`restart` says what to do to have such a change."""
    remedy = f"Undo that, or {restart}"
    faults = [Fault(place, problem, remedy) for place, problem in _differences(running, found)]
    if faults:
        raise RestartNeededError(placed(faults[:_MOST_FAULTS], file, read_document(file)[0]).faults)


def _differences(running: Outline, found: Outline) -> Iterator[tuple[Place, str]]:
    """Nothing is said of what lies within something that has come, gone or changed its type."""
    told: set[Place] = set()
    for place in running | found:
        if any(place[:length] in told for length in range(len(place))):
            continue
        if place not in running or place not in found:
            told.add(place)
            yield place, f"this cannot be {'added' if place in found else 'removed'} while running"
        elif running[place] != found[place]:
            told.add(place[:-1] if place[-1] == "type" else place)
            yield place, "this cannot be changed while running"
