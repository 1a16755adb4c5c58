"""What `--check` looks at beyond a folder's settings: the journals, and the ledger."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from minga.errors import InputError

if TYPE_CHECKING:
    from minga.record.process import RecorderJob
    from minga_agent.market.participant import Participant
    from minga_agent.market.rules import Rules


def check_journals(state: Path | None, names: Iterable[str], rules: "Rules") -> None:
    """Refuse every journal that would stop a start, or that has given trouble in use."""
    from minga_agent.journal.base import JournalError
    from minga_agent.journal.disk import check_journal
    from minga_agent.journal.file import place_of

    faults = []
    for name in names:
        try:
            if state:
                check_journal(*place_of(state, name, rules))
        except JournalError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))


def connection_lines(own: "Participant", power_unit: str) -> Iterator[str]:
    """Which of an owner's devices are real, and whether each is watched or controlled."""
    for name, device in own.devices.items():
        if device.connection:
            from minga.scenario.connections import device_line

            yield device_line(name, device, device.connection, power_unit)


def check_ledger(job: "RecorderJob") -> str:
    """Say whether a recorder is running, if nothing keeps one from writing."""
    from minga.record.checking import check, is_recorded

    check(job.ledger, job.info)
    if is_recorded(job.ledger):
        return f"A recorder is running, and {job.ledger} can be written."
    return f"No recorder is running. One can start, and write to {job.ledger}."
