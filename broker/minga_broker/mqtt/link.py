"""Where a bus is, and who a process is on it."""

import ipaddress
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self, get_args
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from minga_broker.schema import Model, parse_duration
from minga_broker.sealing.keyring import KeyringField

MqttVersion = Literal["3.1.1", "5"]

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_PATH = re.compile(r"[\w/.~%:+=-]*", re.ASCII)


class Address(NamedTuple):
    """One broker. With a `path` it is reached over a WebSocket."""

    host: str
    port: int
    tls: bool
    path: str | None = None

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read a URL. The scheme, the port and a WebSocket's path may be left out."""
        if "@" in url:
            raise ValueError(
                "A broker's URL cannot hold a user or password, which others could read. "
                "Set MINGA_USERNAME and MINGA_PASSWORD_FILE in the environment instead."
            )
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            scheme, host, port = parts.scheme, parts.hostname, parts.port
            if scheme in ("ws", "wss"):
                path = parts.path or "/mqtt"
                sound = bool(_PATH.fullmatch(path)) and not (parts.query or parts.fragment)
            else:
                path, sound = None, scheme in _PORTS and not parts.path.strip("/")
            if sound and port != 0 and host and " " not in host and host.encode("idna"):
                return cls(host, port or _PORTS[scheme], scheme in ("mqtts", "wss"), path)
        except ValueError:
            pass
        raise ValueError(
            f"{url!r} is no broker's URL. Write mqtt://HOST:PORT, mqtts://HOST:PORT, "
            "ws://HOST:PORT/PATH or wss://HOST:PORT/PATH."
        )

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def http_headers(self) -> dict[str, str]:
        """For a WebSocket's handshake. A proxy routes by them, and expects no usual port."""
        host = _bracketed(self.host.encode("idna").decode())
        host += "" if self.port == _PORTS["wss" if self.tls else "ws"] else f":{self.port}"
        return {"Host": host, "Origin": f"http{'s' * self.tls}://{host}"}

    def __str__(self) -> str:
        scheme = ("mqtt" if self.path is None else "ws") + "s" * self.tls
        return f"{scheme}://{_bracketed(self.host)}:{self.port}{self.path or ''}"


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


class ClientCertificate(Model):
    """What a process shows to a broker that asks. With no `key_file`, the key is in `cert_file`."""

    cert_file: Path
    key_file: Path | None = None
    key_password: str | None = Field(default=None, repr=False)


class Login(Model):
    """One identity at a broker."""

    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    certificate: ClientCertificate | None = None
    """In place of the link's."""
    keyring: KeyringField | None = None


class Link(Model):
    """The brokers of one bus in order of preference, and the grid's name in its topics."""

    grid: str
    urls: Annotated[tuple[str, ...], Field(min_length=1)]
    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    ca_file: Path | None = None
    """The authority that signed the brokers' certificates. The system's if absent."""
    allow_plain_text: bool = False
    certificate: ClientCertificate | None = None
    keep_alive: int = 5
    """Seconds. A broker drops a client that is silent for one and a half times as long."""
    client_id_prefix: str = "minga"
    mqtt_version: MqttVersion = "3.1.1"
    keyring: KeyringField | None = None
    """With one, messages are sealed from end to end."""

    @model_validator(mode="after")
    def _encrypted_off_loopback(self) -> Self:
        for address in self.addresses:
            if not (address.tls or address.is_loopback or self.allow_plain_text):
                raise ValueError(
                    f"{address} is on another host and not encrypted, so anyone on the way could "
                    "read and forge offers. Use mqtts:// or wss://, or pass --allow-plain-text."
                )
        return self

    @property
    def addresses(self) -> list[Address]:
        return [Address.parse(url) for url in self.urls]

    def under(self, login: Login | None) -> Self:
        """The same link under that identity, if there is one."""
        given = {field: value for field, value in login or () if value is not None}
        return self.model_copy(update=given) if given else self

    def new_client_id(self) -> str:
        """Nobody can guess it, so nobody can evict a process by taking its id."""
        return self.client_id_prefix + secrets.token_hex(9)


def _keep_alive(text: str) -> int:
    try:
        seconds = int(text) if text.isdecimal() else parse_duration(text)
    except ValueError:
        seconds = 0
    if not 2 <= seconds <= 65_535 or seconds % 1:
        raise ValueError(
            f"{text!r:.40} is no keep-alive. Give whole seconds from 2 s to 18 h, such as 30s"
        )
    return int(seconds)


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[!-~]{0,100}", text):
        raise ValueError(
            f"{text!r:.40} cannot start a client id. Use up to 100 ASCII characters, and no space"
        )
    return text


def _version(text: str) -> str:
    if (version := text.removesuffix(".0")) not in get_args(MqttVersion):
        raise ValueError(f"{text!r:.40} is no version of MQTT that Minga speaks. Write 3.1.1 or 5")
    return version


CLIENT_OPTIONS: dict[str, Callable[[str], object]] = {
    "keep_alive": _keep_alive,
    "client_id_prefix": _prefix,
    "mqtt_version": _version,
}
"""How to read what a user wrote for these fields of a link. Each raises `ValueError`."""
