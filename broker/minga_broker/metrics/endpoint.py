"""Where a process serves its metrics."""

from typing import NamedTuple, Self
from urllib.parse import urlsplit

LOOPBACK = "127.0.0.1"


class Endpoint(NamedTuple):
    """With no port, or port 0, any free one will do."""

    host: str
    port: int | None

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `HOST:PORT`, `HOST`, or `PORT` on loopback."""
        try:
            parts = urlsplit(f"//{LOOPBACK}:{text}" if text.isdecimal() else f"//{text}")
            plain = not (parts.path or parts.query or parts.fragment or {" ", "@"} & set(text))
            if plain and parts.hostname and parts.hostname.encode("idna"):
                return cls(parts.hostname, parts.port)
        except ValueError:
            pass
        raise ValueError(f"{text!r} is no address. Write HOST:PORT, such as 127.0.0.1:9464, or off")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port is None else f"{host}:{self.port}"
