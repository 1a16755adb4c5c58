"""The part of MQTT 3.1.1 that Minga uses, as bytes: a clean session, at QoS 0, with no will.

It is written here because a general client spends more on one packet than a participant does on
a whole round (docs/performance.md). Numbers in brackets are sections of the OASIS standard.
"""

from collections.abc import Iterable

CONNACK, PUBLISH, SUBACK, PINGRESP = 0x20, 0x30, 0x90, 0xD0
"""First bytes. A PUBLISH with any flag set is retained or above QoS 0, and so none of Minga's."""

PING = b"\xc0\x00"
DISCONNECT = b"\xe0\x00"
DENIED = 0x80
"""A SUBACK's code for a filter that the broker refuses [3.9.3]."""

_CLEAN_SESSION, _PASSWORD, _USERNAME = 0x02, 0x40, 0x80
_LENGTH_BYTES = 4


class NotMqttError(Exception):
    """The other end sent bytes that no broker would."""


def string(text: str) -> bytes:
    """UTF-8 behind its length [1.5.3]. A password from the environment may be any bytes."""
    encoded = text.encode(errors="surrogateescape")
    return len(encoded).to_bytes(2) + encoded


def connect(client_id: str, keepalive: int, username: str | None, password: str | None) -> bytes:
    """A password goes only with a name [3.1]."""
    flags, payload = _CLEAN_SESSION, string(client_id)
    if username is not None:
        flags, payload = flags | _USERNAME, payload + string(username)
        if password is not None:
            flags, payload = flags | _PASSWORD, payload + string(password)
    return _packet(0x10, string("MQTT") + bytes((4, flags)) + keepalive.to_bytes(2) + payload)


def subscribe(filters: Iterable[str]) -> bytes:
    """Only one is ever unanswered, so its identifier is always 1 [3.8]."""
    return _packet(0x82, b"\x00\x01" + b"".join(string(each) + b"\x00" for each in filters))


def publish(topic: bytes, payload: bytes) -> bytes:
    """`topic` is a `string` already, since each is used many times [3.3]."""
    length = len(topic) + len(payload)
    return (_SHORT[length] if length < len(_SHORT) else _header(PUBLISH, length)) + topic + payload


def _packet(first: int, body: bytes) -> bytes:
    return _header(first, len(body)) + body


def _header(first: int, length: int) -> bytes:
    """The length follows in groups of seven bits, the lowest first [2.2.3]."""
    header = [first]
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header)


_SHORT = [_header(PUBLISH, length) for length in range(256)]


class Reader:
    """Cuts a stream into packets, wherever the network has cut it."""

    def __init__(self) -> None:
        self._held = bytearray()
        self._wanted = 0

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """The first byte and the body of each packet that is now whole."""
        if self._held:
            self._held += data
            if len(self._held) < self._wanted:
                return []
            data = bytes(self._held)
            self._held.clear()
        packets, start, size = [], 0, len(data)
        while start < size:
            body, end = _extent(data, start, size)
            if end > size:
                self._held += data[start:]
                self._wanted = end - start
                break
            packets.append((data[start], data[body:end]))
            start = end
        return packets


def _extent(data: bytes, start: int, size: int) -> tuple[int, int]:
    """Where a packet's body begins and ends. Both lie past `size` if its length is cut."""
    place, length, shift = start + 1, 0, 0
    while place < size:
        byte = data[place]
        place += 1
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            return place, place + length
        shift += 7
        if shift == 7 * _LENGTH_BYTES:
            raise NotMqttError
    return size + 1, size + 1
