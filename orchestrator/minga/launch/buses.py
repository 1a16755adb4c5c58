"""From the brokers that a user names to the links by which processes reach the two buses."""

import os
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from minga.errors import InputError
from minga.launch.passwords import read_password
from minga_broker.mqtt.link import CLIENT_OPTIONS, ClientCertificate, Link
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.mqtt.tls import tls_context


@dataclass(frozen=True)
class Brokers:
    """URLs in order of preference. The field bus uses the market's unless it has its own.

    The rest holds for both buses. What is None has the link's default.
    """

    market: Sequence[str] = ()
    field: Sequence[str] = ()
    grid: str | None = None
    ca_file: Path | None = None
    allow_plain_text: bool = False
    cert_file: Path | None = None
    key_file: Path | None = None
    keep_alive: str | int | None = None
    client_id_prefix: str | None = None
    mqtt_version: str | None = None

    def links(self, grid: str) -> tuple[Link, Link]:
        """To the market bus and the field bus, under `grid` unless another name was given."""
        if not self.market:
            raise InputError(
                "No broker is named. Pass --broker URL, such as mqtt://127.0.0.1:1883."
            )
        return self.link(self.market, grid), self.link(self.field or self.market, grid)

    def link(self, urls: Sequence[str], grid: str) -> Link:
        if self.ca_file is not None:
            _check_authority(self.ca_file)
        try:
            return Link(
                grid=self.grid or grid,
                urls=tuple(url.strip() for each in urls for url in each.split(",")),
                username=os.environ.get("MINGA_USERNAME") or None,
                password=_secret("MINGA_PASSWORD_FILE", "MINGA_PASSWORD"),
                ca_file=self.ca_file and self.ca_file.resolve(),
                allow_plain_text=self.allow_plain_text,
                certificate=client_certificate(self.cert_file, self.key_file, self.ca_file),
                **self._options(),
            )
        except ValidationError as error:
            raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    def _options(self) -> dict[str, Any]:
        options = {}
        for name, parse in CLIENT_OPTIONS.items():
            try:
                if (text := getattr(self, name)) is not None:
                    options[name] = parse(str(text))
            except ValueError as error:
                raise InputError(f"--{name.replace('_', '-')}: {error}.") from None
        return options


def client_certificate(
    cert_file: Path | None, key_file: Path | None, ca_file: Path | None
) -> ClientCertificate | None:
    """It is loaded once here, so that a fault in it is bad input and not a failed connection."""
    if cert_file is None:
        if key_file is not None:
            raise InputError(f"The key {key_file} needs its certificate. Pass --cert-file too.")
        return None
    own = ClientCertificate(
        cert_file=cert_file.absolute(),  # not resolved: a renewal may point a link elsewhere
        key_file=key_file and key_file.absolute(),
        key_password=_secret("MINGA_KEY_PASSWORD_FILE", "MINGA_KEY_PASSWORD"),
    )
    try:
        tls_context(ca_file and ca_file.resolve(), own)
    except ConnectError as error:
        raise InputError(f"{error}.") from None
    return own


def _check_authority(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"--ca-file: there is no file {path}. Check the path.")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise InputError(
            f"Cannot read a certificate in PEM from {path}. Copy the authority's again."
        ) from None


def _secret(file_variable: str, variable: str) -> str | None:
    if file := os.environ.get(file_variable):
        return read_password(Path(file))
    return os.environ.get(variable) or None
