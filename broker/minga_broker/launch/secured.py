"""The files of a Mosquitto that other hosts use: its settings, passwords and access rules."""

import base64
import hashlib
import hmac
from collections.abc import Collection, Iterable, Mapping

from minga_broker.launch.mosquitto import SETTINGS
from minga_broker.mqtt.access import rights_of, username
from minga_broker.mqtt.link import Address

CONFIG, PASSWORDS, ACL = "mosquitto.conf", "passwords", "acl"
CERTIFICATE, KEY = "broker.pem", "broker.key"

_PLAIN_LISTENER = (
    "# Mosquitto 2.0.11 does not start with a WebSocket listener alone.",
    "listener 0 mosquitto.sock",
)
_ITERATIONS = 101
"""Mosquitto's own number. The passwords are 256 random bits, so more would add nothing."""


def settings_file(address: Address) -> str:
    """Its paths are relative, so Mosquitto must be started in the folder."""
    lines = [
        *SETTINGS,
        "allow_anonymous false",
        "retain_available false",
        f"password_file {PASSWORDS}",
        f"acl_file {ACL}",
        *([] if address.path is None else _PLAIN_LISTENER),
        f"listener {address.port}" + (f" {address.host}" if address.is_loopback else ""),
    ]
    if address.path is not None:
        lines += ["protocol websockets"]
    if address.tls:
        lines += [f"certfile {CERTIFICATE}", f"keyfile {KEY}"]
    return _text(lines)


def password_file(passwords: Mapping[str, str], grid: str, buses: Collection[str]) -> str:
    """Hashes, for those who have business on these buses."""
    return _text(
        f"{username(name)}:{_hashed(password)}"
        for name, password in passwords.items()
        if rights_of(name, grid, buses)
    )


def acl_file(names: Iterable[str], grid: str, buses: Collection[str]) -> str:
    """Rights by user and no patterns, which would hold for a revoked user too."""
    lines = ["# Written by `minga deploy`. What is not listed is denied."]
    for name in names:
        if rights := rights_of(name, grid, buses):
            lines += ["", f"user {username(name)}"]
            lines += [f"topic {access} {topic}" for access, topic in rights]
    return _text(lines)


def _hashed(password: str) -> str:
    """The salt follows from the random password, so that an unchanged line stays the same."""
    salt = hmac.digest(password.encode(), b"salt", "sha256")[:12]
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
