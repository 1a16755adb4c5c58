"""What a deployed folder holds. `minga deploy` writes it, and each live command reads its own."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from minga.deploy.reading import read_yaml
from minga.faults import Fault
from minga.record.info import RunInfo
from minga.record.roster import RosterSwitch
from minga.scenario.prepare import Preparation
from minga_broker.metrics.endpoint import Endpoint
from minga_broker.mqtt.link import CLIENT_OPTIONS, Address
from minga_broker.schema import Model, Name

SETTINGS = "minga.yaml"
AUTHORITY = "ca.pem"
PASSWORD = "password"
RULES = "rules.json"
EMULATED = "emulated.json"
PLANT_CONFIG = "plant.json"
OUTLINE = "outline.json"
NETWORK_CONFIG = "network.json"
STATE = "state"
RESULTS = "results"

Role = Literal["agent", "network", "plant", "recorder", "broker", "operator"]
COMMANDS: dict[Role, str] = {
    "agent": "agent",
    "network": "network",
    "plant": "plant",
    "recorder": "record",
    "broker": "broker",
    "operator": "status",
}


class Member(Model):
    """One participant's files, relative to the folder."""

    devices_file: str
    password_file: str
    cert_file: str | None = None
    """Its own client certificate, in place of the folder's."""
    key_file: str | None = None


class Settings(Model):
    """minga.yaml: what runs from this folder, and where it connects."""

    role: Role
    grid: str
    brokers: Annotated[tuple[str, ...], Field(min_length=1)]
    field_brokers: tuple[str, ...] = ()
    allow_plain_text: bool = False
    metrics: str = "off"
    participants: dict[Name, Member] = Field(default_factory=dict)
    cert_file: str | None = None
    """A client certificate, relative to the folder. With no `key_file` it holds its key too."""
    key_file: str | None = None
    keep_alive: str | None = None
    client_id_prefix: str | None = None
    mqtt_version: str | None = None


class GridInfo(Model):
    """What the recorder and the operator know of the grid. `heartbeat` is in seconds."""

    info: RunInfo
    heartbeat: float
    change: RosterSwitch | None = None


class PlantDigests(Model):
    """A digest of each device as the plant has it, by participant and device."""

    devices: dict[str, dict[str, str]]


def read_settings(folder: Path) -> Settings:
    return read_yaml(folder / SETTINGS, Settings, _check, Preparation(folder))


def _check(settings: Settings) -> Iterator[Fault]:
    for field in ("brokers", "field_brokers"):
        for index, url in enumerate(getattr(settings, field)):
            try:
                Address.parse(url)
            except ValueError as error:
                yield Fault((field, index), str(error).rstrip("."), "")
    for field, parse in {"metrics": Endpoint.parse, **CLIENT_OPTIONS}.items():
        try:
            if (text := getattr(settings, field)) is not None:
                parse(text)
        except ValueError as error:
            yield Fault((field,), str(error), "")
