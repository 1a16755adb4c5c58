"""A folder that `minga deploy` wrote, opened by the process that it is for."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from minga.deploy import folder as files
from minga.deploy.devices import consequences
from minga.deploy.folder import COMMANDS, Role, Settings, read_settings
from minga.deploy.reading import read_json
from minga.deploy.rules_file import read_roster
from minga.errors import InputError
from minga.launch.buses import Brokers, client_certificate
from minga.launch.passwords import read_password
from minga.live.keys import FolderKeys
from minga.scenario.examples import example_names
from minga_agent.market.participant import Participant
from minga_agent.market.roster import Roster
from minga_agent.market.rules import Rules
from minga_broker.mqtt.access import username
from minga_broker.mqtt.link import ClientCertificate, Link, Login

if TYPE_CHECKING:
    from minga_agent.process import AgentJob

ReadDevices = Callable[[Path, Rules], Participant]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Deployed:
    path: Path
    settings: Settings

    @cached_property
    def keys(self) -> FolderKeys:
        return FolderKeys(self.path, self.settings.grid)

    def links(self, given: Brokers, identity: str | None = None) -> tuple[Link, Link]:
        """To the folder's two buses. What the command line gives comes first."""
        settings, authority = self.settings, self.path / files.AUTHORITY
        cert_file, key_file = self._certificate_files(settings)
        market, field = Brokers(
            given.market or settings.brokers,
            given.field or settings.field_brokers,
            given.grid,
            given.ca_file or (authority if authority.exists() else None),
            given.allow_plain_text or settings.allow_plain_text,
            given.cert_file or cert_file,
            given.key_file or (None if given.cert_file else key_file),
            given.keep_alive or settings.keep_alive,
            given.client_id_prefix or settings.client_id_prefix,
            given.mqtt_version or settings.mqtt_version,
        ).links(settings.grid)
        login = None if identity is None else self._login(identity, files.PASSWORD)
        return market.under(login), field.under(login)

    def agent_job(
        self, given: Brokers, names: Sequence[str], state: Path | None, read: ReadDevices
    ) -> "AgentJob":
        from minga_agent.process import AgentJob

        public, change = roster = read_roster(self.path / files.RULES)
        members = {name: self.settings.participants[name] for name in self._listed(names, roster)}
        own = {
            name: read(self.path / member.devices_file, public.rules)
            for name, member in members.items()
        }
        plant = (
            read_json(self.path / files.EMULATED, files.PlantDigests) if public.control else None
        )
        for name, participant in own.items():
            emulated = plant.devices.get(name, {}) if plant and name in public.rules.roles else None
            for warning in consequences(name, participant, roster.listing(name).rules, emulated):
                _log.warning("%s: %s", name, warning)
        market, field = self.links(given)
        logins = {}
        for name, member in members.items():
            own_files = (None, None) if given.cert_file else self._certificate_files(member)
            certificate = client_certificate(*own_files, market.ca_file)
            logins[name] = self._login(name, member.password_file, certificate)
        return AgentJob(
            public=public,
            participants=own,
            market=market,
            field=field,
            state=state or self.path / files.STATE,
            logins=logins,
            change=change,
        )

    def _listed(self, names: Sequence[str], roster: Roster) -> list[str]:
        """One that has left starts only by itself, to confirm its open trades."""
        listed = [name for name in names if name in roster.latest.rules.roles]
        if not listed or time.time() < roster.start:
            listed = [name for name in names if name in (*listed, *roster.leaving)]
        if not listed:
            raise InputError(
                f"No participant of {self.path / files.SETTINGS} is in the roster of "
                f"{files.RULES}. Restore their names, or ask the operator to add them."
            )
        for name in set(names) - set(listed):
            _log.warning("%s is no longer in the roster, and is not started.", name)
        return listed

    def _login(
        self, identity: str, password_file: str, certificate: ClientCertificate | None = None
    ) -> Login:
        password = read_password(self.path / password_file)
        return Login(
            username=username(identity),
            password=password,
            certificate=certificate,
            keyring=self.keys.keyring(identity),
        )

    def _certificate_files(self, owner: Settings | files.Member) -> tuple[Path | None, Path | None]:
        cert, key = owner.cert_file, owner.key_file
        return self.path / cert if cert else None, self.path / key if key else None


def open_target(target: str, role: Role) -> str | Deployed:
    """The folder that `target` names, or else `target` as it is, for a scenario."""
    path = Path(target)
    # os.path answers False, where pathlib raises, for a name that the system refuses.
    if os.path.isfile(path / files.SETTINGS):  # noqa: PTH113
        return _open_folder(path, role)
    if os.path.isdir(path) and target not in example_names():  # noqa: PTH112
        raise InputError(
            f"Cannot find or read {path / files.SETTINGS}. Name the one folder that `minga deploy` "
            f"wrote for this {role}, as the user that owns it, or else a scenario's file."
        )
    return target


def _open_folder(path: Path, role: Role) -> Deployed:
    settings = read_settings(path)
    if settings.role != role:
        raise InputError(
            f"{path} is the folder of the role {settings.role}, for "
            f"`minga {COMMANDS[settings.role]}`. This command needs the {role}'s."
        )
    return Deployed(path, settings)
