"""The short way for offers, against the codec that it stands in for."""

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minga_broker.messages import offers
from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.messages.market import Offer
from minga_broker.messages.offers import decode_quickly, encode_quickly

SOUND = Offer(7, ("a", "¥round"), 300, -1.5, 6.5, 1.0, b"\1\2")
ANY_OFFER = st.builds(
    Offer,
    st.integers(-1, 2**63),
    st.lists(st.sampled_from(["a", "round", "power", "¥round", "x" * 201]), max_size=3).map(tuple),
    st.integers(0, 1100),
    st.floats(),
    st.floats(),
    st.floats(0.05, 11) | st.floats(),
    st.binary(max_size=3) | st.just(bytes(256)),
)


def read(decoder, payload, channel="peer"):
    try:
        return decoder(payload, channel)
    except UnreadableError as error:
        return str(error)


@settings(max_examples=500)
@given(ANY_OFFER, st.sampled_from(["peer", "record"]))
def test_both_ways_write_and_read_the_same(offer, channel):
    assert encode_quickly(offer) == (payload := encode(offer))
    assert read(decode_quickly, payload, channel) == read(decode, payload, channel)


@pytest.mark.parametrize("absent", [(), SOUND.absent])
def test_every_damaged_byte_and_cut_is_read_alike(absent):
    payload = encode(Offer(7, absent, 300, -1.5, 6.5, 1.0, b"\1\2"))
    for place in range(len(payload) + 1):
        head, tail = payload[:place], payload[place + 1 :]
        for damaged in (head, head + tail, *(head + bytes([byte]) + tail for byte in range(256))):
            assert read(decode_quickly, damaged) == read(decode, damaged)


def test_another_writers_offer_is_read_too():
    fields = dict(reversed(msgpack.unpackb(encode(SOUND)).items())) | {"later": 1}
    assert decode_quickly(msgpack.packb(fields, use_single_float=True), "peer") == SOUND


def test_the_codec_is_asked_once_for_a_whole_negotiation(monkeypatch):
    asked = []
    monkeypatch.setattr(offers, "decode", lambda *given: asked.append(1) or decode(*given))
    for number in (1, 127, 128, 256, 1023):
        offer = Offer(987_654, ("a",), number, 0.5, 2.0, 0.1, b"\0")
        assert decode_quickly(encode(offer), "peer") == offer
    assert len(asked) == 1
