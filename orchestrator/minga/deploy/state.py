"""The operator's memory of a deployment. It is what lets a second run change only what it must."""

import hashlib
import re
import secrets
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from unicodedata import normalize

from pydantic import BaseModel, ConfigDict

from minga.deploy.announcement import Announcement
from minga.errors import InputError
from minga.faults import suggest
from minga_broker.core import NETWORK
from minga_broker.metrics.endpoint import LOOPBACK, Endpoint
from minga_broker.mqtt.topics import file_name
from minga_broker.sealing.keys import PrivateKey, PublicKeys

OPERATOR_FOLDER, NETWORK_FOLDER = "operator", "network"
REGISTER, AUTHORITY_KEY = "register.json", "ca.key"
FIRST_METRICS_PORT = 9464

_RESERVED = re.compile(r"(field-)?broker(-\d+)?|plant|recorder|operator|grafana|portal")
_SPARE_NETWORK_FOLDER = "network--owner"
"""For a grid in which a participant had `network` first. No name is spelt with two dashes."""


class FileLocation(BaseModel):
    """Where a participant's files are. In a `shared` folder each file bears its name."""

    folder: str
    shared: bool = False


class DeploymentState(BaseModel):
    """It holds every password and the brokers' keys."""

    model_config = ConfigDict(extra="forbid")

    grid: str
    price_cap: float
    max_power: float
    timeline: str
    plans_ahead: bool = False
    brokers: list[str] = []
    field_brokers: list[str] = []
    metrics: str = LOOPBACK
    authority: str | None = None
    """Its certificate. Its key has a file of its own, which may be kept off line."""
    certificates: dict[str, tuple[str, str]] = {}
    """Each broker's certificate and key, by its host."""
    passwords: dict[str, str] = {}
    """Of everyone who is not revoked."""
    homes: dict[str, FileLocation] = {}
    """Of every participant that there ever was, and of the network."""
    ports: dict[str, int] = {}
    issued: dict[str, str] = {}
    """The digest of each file as it was last written, by `folder/file`, and of each host."""
    keys: PublicKeys | None = None
    own_keys: list[str] = []
    """Those who make their own."""
    unissued: dict[str, PrivateKey] = {}
    """Private keys, only until they are safely in their folders."""
    announcement: Announcement | None = None
    """The last change of the roster, while the public rules are still those that it brought."""
    announcements: int = 0

    def admit(self, names: Collection[str], rekeyed: Collection[str]) -> list[str]:
        """Give these a password if they have none, and take the others'. Gives the revoked."""
        revoked = [name for name in self.passwords if name not in names]
        kept = {name: word for name, word in self.passwords.items() if name not in rekeyed}
        self.passwords = {name: kept.get(name) or new_password() for name in names}
        return revoked

    def house(self, participants: Collection[str], together: Sequence[str]) -> None:
        """Give each participant a folder. Nobody ever moves, since its journal would be left."""
        for text in together:
            items = [text] if text in participants else text.split(",")
            self._share([name for item in items for name in meant_by(item, participants)])
        for name in participants:
            self.homes.setdefault(name, FileLocation(folder=self._folder_for(name)))

    def house_network(self) -> None:
        """Call it before `house`."""
        is_taken = any(home.folder == NETWORK_FOLDER for home in self.homes.values())
        folder = _SPARE_NETWORK_FOLDER if is_taken else NETWORK_FOLDER
        self.homes.setdefault(NETWORK, FileLocation(folder=folder))

    def endpoint_of(self, folder: str) -> str:
        """Unless one port was asked for, each folder has its own, so any may share a host."""
        endpoint = Endpoint.parse(self.metrics)
        if self.metrics == "off" or endpoint.port is not None:
            return str(endpoint)
        port = self.ports.setdefault(folder, FIRST_METRICS_PORT + len(self.ports))
        return str(endpoint._replace(port=port))

    def _folder_for(self, participant: str) -> str:
        return folder_name(participant, has_network=NETWORK in self.homes)

    def _share(self, names: Sequence[str]) -> None:
        settled = {name: self.homes[name] for name in names if name in self.homes}
        folder = next((home.folder for home in settled.values()), self._folder_for(names[0]))
        for name, home in settled.items():
            if home.folder != folder:
                raise InputError(
                    f"--together: {name} has the folder {home.folder} already, and cannot move to "
                    f"{folder}. Run both folders on one host, or deploy afresh with another --out."
                )
        for name in names:
            self.homes.setdefault(name, FileLocation(folder=folder, shared=True))


def new_password() -> str:
    return secrets.token_hex(32)


def folder_name(participant: str, has_network: bool = False) -> str:
    plain = file_name(participant)
    if _RESERVED.fullmatch(plain) or (has_network and plain == NETWORK_FOLDER):
        return f"{plain}-p{hashlib.sha256(participant.encode()).hexdigest()[:5]}"
    return plain


def meant_by(item: str, participants: Collection[str], option: str = "--together") -> list[str]:
    """The participant of that name, or else all that it matches as a pattern such as `house-*`."""
    pattern = normalize("NFC", item.strip())
    if pattern in participants:
        return [pattern]
    matches = [name for name in participants if fnmatchcase(name, pattern)]
    return matches or [known(item, participants, option)]


def known(given: str, names: Collection[str], option: str) -> str:
    name = normalize("NFC", given.strip())
    if name not in names:
        raise InputError(f"{option}: the scenario has no {name!r}. {suggest(name, names)}")
    return name
