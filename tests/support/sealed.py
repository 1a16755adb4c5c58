"""Reads the records of a test's own deployed grid at its broker, with the recorder's key."""

from minga.live.deployed import open_target
from minga_broker.core import RECORDER
from minga_broker.messages.codec import decode
from minga_broker.mqtt.topics import channel_and_sender
from minga_broker.sealing.pairs import Pairs
from minga_broker.sealing.streams import HEAD_END, MESSAGE, NONCE, NONCE_END


def opened(pairs, channel, sender, frame, contents=(MESSAGE,)):
    """The encoded message in a frame. By default None for a heartbeat, a challenge or a proof."""
    nonce = frame[HEAD_END:NONCE_END]
    if NONCE.unpack(nonce)[0] not in contents:
        return None
    return pairs.incoming(channel, sender, frame[:HEAD_END]).decrypt(nonce, frame[NONCE_END:], None)


def reading_records(out, hear):
    """For `tap`. It calls `hear` with each record's sender and the record."""
    keyring = open_target(str(out / "recorder"), "recorder").keys.keyring(RECORDER)
    pairs = Pairs(RECORDER, *keyring.held)

    def on_message(topic, frame):
        channel, sender = channel_and_sender(topic)
        if plain := opened(pairs, channel, sender, frame):
            hear(sender, decode(plain, channel))

    return on_message
