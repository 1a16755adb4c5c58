"""A deployed folder as a source. Each owner's files are taken or refused by themselves."""

from collections.abc import Collection, Mapping
from pathlib import Path

from minga.deploy import folder as files
from minga.deploy.devices import consequences, read_devices
from minga.deploy.reading import read_json
from minga.deploy.rules_file import read_roster
from minga.faults import Fault
from minga.launch.passwords import read_password
from minga.live.deployed import Deployed
from minga.live.reload.source import Outline, Reading, RestartNeededError, outline_of, require_same
from minga.tabular.reads import Read, Reads, Stamp, note_opening, recording_reads, stamp_of
from minga_agent.market.config import PublicConfig
from minga_agent.market.participant import Participant
from minga_agent.market.roster import needing_restart
from minga_agent.market.rules import Rules
from minga_agent.process import AgentJob

_RESTART = "restart the agent"
_RESTART_ALL = "Restore the old file, or restart the participants together"


class DevicesReader:
    """Reads the owners' files at the start, and remembers which each one named."""

    def __init__(self) -> None:
        self.reads: dict[Path, Reads] = {}

    def __call__(self, path: Path, rules: Rules) -> Participant:
        with recording_reads() as reads:
            self.reads[path] = reads
            return read_devices(path, rules)


class _SetUp:
    """The files that all in a folder share, and that only a restart or a new roster changes."""

    def __init__(self, folder: Deployed, public: PublicConfig) -> None:
        self.paths = folder.path / files.SETTINGS, folder.path / files.RULES
        self._folder, self._public = folder, public
        self._unchanged_at: list[Stamp] | None = None

    def require_unchanged(self) -> None:
        stamps = [stamp_of(path) for path in self.paths]
        if stamps == self._unchanged_at:
            return
        settings, rules = self.paths
        running, found = self._folder.settings, files.read_settings(self._folder.path)
        latest, change = read_roster(rules)
        common = running.participants.keys() & found.participants.keys() if change else None
        require_same(_fields(running, common), _fields(found, common), settings, _RESTART)
        is_other = latest.model_dump() != self._public.model_dump()
        if needing_restart(self._public, latest) if change else is_other:
            problem = "the public rules cannot be changed while running"
            raise RestartNeededError([Fault((), problem, _RESTART_ALL, str(rules))])
        self._unchanged_at = stamps


class OwnersFiles:
    def __init__(
        self, name: str, folder: Deployed, job: AgentJob, set_up: _SetUp, reader: DevicesReader
    ) -> None:
        member = folder.settings.participants[name]
        self._name, self._folder, self._job, self._set_up = name, folder.path, job, set_up
        self._password = folder.path / member.password_file
        self._fixed = (*set_up.paths, self._password)
        self.file = folder.path / member.devices_file
        self.started_with: Mapping[str, Participant] = {name: job.participants[name]}
        self.first_reads = reader.reads[self.file] | {it: Read(stamp_of(it)) for it in self._fixed}

    def read(self) -> Reading:
        name, rules = self._name, self._job.roster.listing(self._name).rules
        for path in self._fixed:
            note_opening(path)
        with recording_reads():  # a comment in these files is no change to the owner's
            self._set_up.require_unchanged()
        if read_password(self._password) != self._job.logins[name].password:
            problem = "the password cannot be changed while running"
            fault = Fault((), problem, _RESTART.capitalize(), str(self._password))
            raise RestartNeededError([fault])
        own = read_devices(self.file, rules)
        require_same(outline_of(self.started_with[name]), outline_of(own), self.file, _RESTART)
        warnings = consequences(name, own, rules, self._emulated())
        return Reading({name: own}, [f"{name}: {each}" for each in warnings])

    def _emulated(self) -> Mapping[str, str] | None:
        if self._job.public.control is None:
            return None
        plant = read_json(self._folder / files.EMULATED, files.PlantDigests)
        return plant.devices.get(self._name, {})


def _fields(settings: files.Settings, members: Collection[str] | None) -> Outline:
    """Of the participants, only these `members` count if they are given."""
    fields: Outline = {(field,): value for field, value in settings}
    if members is not None:
        fields["participants",] = {name: settings.participants[name] for name in members}
    return fields


def owners_files(folder: Deployed, job: AgentJob, reader: DevicesReader) -> list[OwnersFiles]:
    set_up = _SetUp(folder, job.public)
    return [OwnersFiles(name, folder, job, set_up, reader) for name in job.participants]
