"""Gives a core a seal if its link has keys. Without any, `cryptography` is never loaded."""

from collections import Counter
from typing import TYPE_CHECKING

from minga_broker.core import Core
from minga_broker.mqtt.link import Link

if TYPE_CHECKING:
    from minga_broker.sealing.seal import Seal


def seal_for(core: Core, link: Link, counts: Counter[str]) -> "Seal | None":
    if link.keyring is None:
        return None
    from minga_broker.sealing.seal import Seal

    return Seal(core, link.keyring, counts)
