"""The bytes that both sides of a trade sign. docs/settlement.md gives them, and they never change.

They name the grid, its numbering of intervals and its units, so that a signature proves nothing
about another grid, time or currency.
"""

import json
import struct
from typing import NamedTuple, Self

from minga_broker.sealing.keyring import Keyring

PURPOSE = "minga trade 1"
CHARGE_PURPOSE = "minga charge 1"


class Scope(NamedTuple):
    """Intervals last `length` seconds, and number 0 starts `origin` seconds after 1970 began."""

    grid: str
    length: float
    origin: float
    power_unit: str
    currency: str


class Terms(NamedTuple):
    """A trade as both sides see it. `power` is positive.

    The network's charge has the same form: its seller feeds `power` to its buyer, one of the two
    is the network, and the buyer pays `price`, which may be negative.
    """

    interval: int
    revision: int
    seller: str
    buyer: str
    power: float
    price: float
    is_charge: bool = False

    @classmethod
    def sold(
        cls,
        interval: int,
        revision: int,
        by: str,
        to: str,
        power: float,
        price: float,
        *,
        is_charge: bool = False,
    ) -> Self:
        """From one side's contract, in which negative power is bought."""
        seller, buyer = (by, to) if power > 0 else (to, by)
        return cls(interval, revision, seller, buyer, abs(power), price, is_charge)


def signed_bytes(scope: Scope, terms: Terms) -> bytes:
    """A JSON array in ASCII, with no spaces."""
    timeline = _exact(scope.length), _exact(scope.origin)
    names = terms.interval, terms.revision, terms.seller, terms.buyer
    amounts = _exact(terms.power), scope.power_unit, _exact(terms.price), scope.currency
    purpose = CHARGE_PURPOSE if terms.is_charge else PURPOSE
    fields = purpose, scope.grid, *timeline, *names, *amounts
    return json.dumps(fields, separators=(",", ":")).encode()


def is_signed_by(keys: Keyring, name: str, signature: bytes, scope: Scope, terms: Terms) -> bool:
    """A key that was retired before the interval could be negotiated does not count."""
    earliest = scope.origin + (terms.interval - 1) * scope.length
    return keys.verify(name, signature, signed_bytes(scope, terms), earliest)


def _exact(number: float) -> str:
    """The 64 bits of a number, since languages print decimals differently. −0 is 0."""
    return struct.pack(">d", number + 0.0).hex()
