"""A stream: the numbered frames that one core sends to one receiver on one channel.

    frame = mark (1) | version (1) | stream id (16) | content (4) | number (8) | ciphertext and tag
            `--------------- head ---------------'   `--------- nonce -------'

Invariants:
- A stream's id is random, and goes into its key. One object in one thread numbers its frames. So
  no nonce comes twice under a key, and nothing needs to be remembered across a restart.
- A receiver takes each number once, and only from a `floor` that the sender has named in answer
  to that receiver's own random challenge. No clock has a part in this.
- Only a stream's first challenger is given the floor 0. Any later one may be a restart of it, and
  is given only what is yet to be sent.
"""

import math
import secrets
import struct
from collections.abc import Callable
from typing import TYPE_CHECKING

from minga_broker.messages.codec import SEALED_MARK

if TYPE_CHECKING:
    from minga_broker.sealing.primitives import Cipher

VERSION = 1
OPENING = SEALED_MARK + bytes([VERSION])
ID_BYTES = CHALLENGE_BYTES = 16
NONCE = struct.Struct(">IQ")
HEAD_END = len(OPENING) + ID_BYTES
NONCE_END = HEAD_END + NONCE.size

MESSAGE, HEARTBEAT, STATUS, CHALLENGE, PROOF = range(5)
"""What a frame holds."""

GAPS_KEPT = 1024
"""A frame that comes after more gaps than this have opened is taken for a repeat."""


class Outgoing:
    """`cipher_for` derives the key from the stream's head."""

    def __init__(self, cipher_for: Callable[[bytes], "Cipher"]) -> None:
        self.head = OPENING + secrets.token_bytes(ID_BYTES)
        self._encrypt = cipher_for(self.head).encrypt
        self._next = 0
        self._first_challenge: bytes | None = None

    def frame(self, content: int, plain: bytes) -> bytes:
        nonce = NONCE.pack(content, self._next)
        self._next += 1
        return self.head + nonce + self._encrypt(nonce, plain, None)

    def proof(self, challenge: bytes) -> bytes:
        self._first_challenge = self._first_challenge or challenge
        floor = 0 if challenge == self._first_challenge else self._next
        return self.frame(PROOF, challenge + floor.to_bytes(8))


class Incoming:
    """Until it is proved to be alive, its frames are `held`: each a content, number and text."""

    def __init__(self, head: bytes, cipher: "Cipher") -> None:
        self.head = head
        self.decrypt = cipher.decrypt
        self.challenge = secrets.token_bytes(CHALLENGE_BYTES)
        self.floor: float = math.inf
        self.held: list[tuple[int, int, bytes]] = []
        self.held_since = 0.0
        self.asked = -math.inf
        self._next = 0
        self._gaps: set[int] = set()

    @property
    def is_proved(self) -> bool:
        return self.floor < math.inf

    def is_new(self, number: int) -> bool:
        """True once for each number, in whatever order they come."""
        if number < self._next:
            is_gap = number in self._gaps
            self._gaps.discard(number)
            return is_gap
        if number > self._next:
            self._gaps.update(range(max(self._next, number - GAPS_KEPT), number))
            if len(self._gaps) > 2 * GAPS_KEPT:
                self._gaps = set(sorted(self._gaps)[-GAPS_KEPT:])
        self._next = number + 1
        return True

    def take_proof(self, proof: bytes) -> bool:
        """Whether it is the first answer to this receiver's challenge."""
        if self.is_proved or proof[:CHALLENGE_BYTES] != self.challenge:
            return False
        self.floor = int.from_bytes(proof[CHALLENGE_BYTES:])
        return True
