"""Where a bus is, and who a process is on it."""

import ipaddress
from pathlib import Path
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from minga_broker.schema import Model


class Address(NamedTuple):
    """One broker."""

    host: str
    port: int
    tls: bool

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read `mqtt://host:port` or `mqtts://host:port`. The scheme and port may be left out."""
        if "@" in url:
            raise ValueError(
                "A broker's URL cannot hold a user or password, which others could read. "
                "Set MINGA_USERNAME and MINGA_PASSWORD_FILE in the environment instead."
            )
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port = parts.hostname, parts.port
            sound = parts.scheme in ("mqtt", "mqtts") and not parts.path.strip("/") and port != 0
            if sound and host and " " not in host and host.encode("idna"):
                tls = parts.scheme == "mqtts"
                return cls(host, port or (8883 if tls else 1883), tls)
        except ValueError:
            pass
        raise ValueError(
            f"{url!r} is no broker's URL. Write mqtt://HOST:PORT or mqtts://HOST:PORT."
        )

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class Login(Model):
    """One identity at a broker."""

    username: str
    password: str = Field(repr=False)


class Link(Model):
    """The brokers of one bus in order of preference, and the grid's name in its topics."""

    grid: str
    urls: Annotated[tuple[str, ...], Field(min_length=1)]
    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    ca_file: Path | None = None
    """The authority that signed the brokers' certificates. The system's if absent."""
    allow_plain_text: bool = False

    @model_validator(mode="after")
    def _encrypted_off_loopback(self) -> Self:
        for address in self.addresses:
            if not (address.tls or address.is_loopback or self.allow_plain_text):
                raise ValueError(
                    f"{address} is on another host and not encrypted, so anyone on the way could "
                    "read and forge offers. Use mqtts://, or pass --allow-plain-text."
                )
        return self

    @property
    def addresses(self) -> list[Address]:
        return [Address.parse(url) for url in self.urls]

    def under(self, login: Login | None) -> Self:
        """The same bus under that identity, if there is one."""
        return self if login is None else self.model_copy(update=dict(login))
