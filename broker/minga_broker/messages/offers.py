"""A short way to and from the bytes of an offer, which nearly every message is.

An offer is a head that names its negotiation, then its round, then numbers at fixed places. The
codec validates each head once, and takes whatever does not fit, so it alone says what is wrong.
"""

import math
from functools import lru_cache
from struct import Struct

import msgpack

from minga_broker.messages.base import Message
from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.messages.market import LEAST_GAIN, MOST_GAIN, Offer

Negotiation = tuple[int, tuple[str, ...]]

_ROUND, _SETTLED = b"\xa5round", b"\xa7settled\xc4"
_POWER, _PRICE, _GAIN = b"\xa5power\xcb", b"\xa5price\xcb", b"\xa4gain\xcb"
_NUMBERS = Struct(">7sd7sd6sd9sB")
_ANY_TAIL = _ROUND + b"\1" + _NUMBERS.pack(_POWER, 0, _PRICE, 0, _GAIN, 1, _SETTLED, 0)
_ROUND_BYTES: list[bytes] = [msgpack.packb(number) for number in range(1024)]
_ROUNDS = {packed: number for number, packed in enumerate(_ROUND_BYTES) if number}
_LONGEST_HEAD = 1024


def encode_quickly(message: Message) -> bytes:
    if type(message) is not Offer or message.round >= len(_ROUND_BYTES):
        return encode(message)
    if len(bits := message.settled) > 255:
        return encode(message)
    numbers = _NUMBERS.pack(
        _POWER, message.power, _PRICE, message.price, _GAIN, message.gain, _SETTLED, len(bits)
    )
    return _head(message.interval, message.absent) + _ROUND_BYTES[message.round] + numbers + bits


def decode_quickly(payload: bytes, channel: str) -> Message:
    head, _, tail = payload.partition(_ROUND)
    cut = tail.find(_POWER, 1, 3 + len(_POWER))
    end = cut + _NUMBERS.size
    if channel == "peer" and cut > 0 and end <= len(tail) and len(head) <= _LONGEST_HEAD:
        _, power, of_price, price, of_gain, gain, of_bits, size = _NUMBERS.unpack_from(tail, cut)
        if (
            (of_price, of_gain, of_bits, size) == (_PRICE, _GAIN, _SETTLED, len(tail) - end)
            and math.isfinite(power + price)
            and LEAST_GAIN <= gain <= MOST_GAIN
            and (number := _ROUNDS.get(tail[:cut]))
            and (known := _negotiation(head))
        ):
            return Offer(known[0], known[1], number, power, price, gain, tail[end:])
    return decode(payload, channel)


@lru_cache(maxsize=16)
def _head(interval: int, absent: tuple[str, ...]) -> bytes:
    whole = encode(Offer(interval, absent, 1, 0.0, 0.0, 1.0, b""))
    return whole[: -len(_ANY_TAIL)] + _ROUND


@lru_cache(maxsize=16)
def _negotiation(head: bytes) -> Negotiation | None:
    """None unless this is just the head that Minga itself would write."""
    try:
        offer = decode(head + _ANY_TAIL, "peer")
    except UnreadableError:
        return None
    if type(offer) is not Offer or _head(offer.interval, offer.absent) != head + _ROUND:
        return None
    return offer.interval, offer.absent
