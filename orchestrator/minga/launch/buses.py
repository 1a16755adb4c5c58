"""From the brokers that a user names to the buses that processes connect to."""

import os
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from minga.errors import InputError
from minga.launch.passwords import read_password
from minga_broker.mqtt.link import Link


@dataclass(frozen=True)
class Brokers:
    """URLs in order of preference. The field bus uses the market's unless it has its own."""

    market: Sequence[str] = ()
    field: Sequence[str] = ()
    grid: str | None = None
    ca_file: Path | None = None
    allow_plain_text: bool = False

    def buses(self, grid: str) -> tuple[Link, Link]:
        """The market bus and the field bus, under `grid` unless another name was given."""
        if not self.market:
            raise InputError(
                "No broker is named. Pass --broker URL, such as mqtt://127.0.0.1:1883."
            )
        return self.bus(self.market, grid), self.bus(self.field or self.market, grid)

    def bus(self, urls: Sequence[str], grid: str) -> Link:
        if self.ca_file is not None:
            _check_authority(self.ca_file)
        try:
            return Link(
                grid=self.grid or grid,
                urls=tuple(url.strip() for each in urls for url in each.split(",")),
                username=os.environ.get("MINGA_USERNAME") or None,
                password=_password(),
                ca_file=self.ca_file and self.ca_file.resolve(),
                allow_plain_text=self.allow_plain_text,
            )
        except ValidationError as error:
            raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def _check_authority(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"--ca-file: there is no file {path}. Check the path.")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise InputError(
            f"Cannot read a certificate in PEM from {path}. Copy the authority's again."
        ) from None


def _password() -> str | None:
    if file := os.environ.get("MINGA_PASSWORD_FILE"):
        return read_password(Path(file))
    return os.environ.get("MINGA_PASSWORD") or None
