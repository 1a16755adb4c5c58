"""Messages, topics and URLs."""

import math

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minga_broker.messages.codec import KINDS, UnreadableError, decode, encode
from minga_broker.messages.market import Offer
from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.topics import channel_and_sender, file_name, topic

OFFER = Offer(3, ("gone",), 7, -1.5, 0.25, 1.0, b"\x01")


def offer_with(**changes):
    return msgpack.packb(msgpack.unpackb(encode(OFFER)) | changes)


def test_an_offer_is_a_versioned_map():
    assert msgpack.unpackb(encode(OFFER)) == {
        **{"v": 1, "kind": "offer", "interval": 3, "absent": ["gone"], "round": 7},
        **{"power": -1.5, "price": 0.25, "gain": 1.0, "settled": b"\x01", "span": None},
        **{"returned": None, "revision": 0},
    }
    assert decode(encode(OFFER), "peer") == OFFER


def test_a_field_from_a_later_release_is_ignored():
    assert decode(offer_with(colour="green"), "peer") == OFFER


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "not msgpack"),
        (b"\x91" * 5000, "not msgpack"),
        (msgpack.packb([1]), "not a map"),
        (offer_with(v=2), "protocol version 2"),
        (offer_with(kind="tick"), "does not belong"),
        (offer_with(kind=["offer"]), "does not belong"),
        (offer_with(power=math.nan), "power"),
        (offer_with(price="1"), "price"),
        (offer_with(round=-1), "round"),
        (offer_with(gain=1e9), "gain"),
        (offer_with(padding=bytes(300_000)), "the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_unreadable_names_its_cause(payload, cause):
    with pytest.raises(UnreadableError, match=cause):
        decode(payload, "peer")


values = st.recursive(
    st.none()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=3)
    | st.binary(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
)


@given(st.sampled_from(sorted(KINDS)), st.data())
def test_any_payload_is_a_message_or_unreadable(kind, data):
    fields = {name: data.draw(values) for name in KINDS[kind].__dataclass_fields__}
    try:
        message = decode(msgpack.packb(fields | {"v": 1, "kind": kind}), KINDS[kind].channel)
    except UnreadableError:
        return
    assert isinstance(message, KINDS[kind])


@given(st.text(min_size=1, max_size=20), st.text(min_size=1, max_size=20))
def test_a_name_stays_one_topic_level(grid, name):
    written = topic(grid, "peer", name, name)
    assert written.count("/") == 4
    assert not set(written) & set("+#\0")
    assert channel_and_sender(written) == ("peer", name)


def test_names_make_distinct_harmless_file_names():
    names = [
        "mg1",
        "MG1",
        "../mg1",
        "Subestación 1",
        "Subestacion 1",
        "nul",
        "発電所",
        "-rf",
        "a/b",
    ]
    files = [file_name(name) for name in names]
    assert files[0] == "mg1"
    assert len(set(files)) == len(names)
    assert all(
        each.replace("-", "").isalnum() and each[0] != "-" and each != "nul" for each in files
    )


@pytest.mark.parametrize(
    ("url", "meant"),
    [
        ("localhost", "mqtt://localhost:1883"),
        ("mqtts://grid.example", "mqtts://grid.example:8883"),
        ("mqtt://[::1]:99/", "mqtt://[::1]:99"),
        ("ws://localhost", "ws://localhost:80/mqtt"),
        ("wss://grid.example/", "wss://grid.example:443/"),
        ("WSS://grid.example:8084/v1/MQTT", "wss://grid.example:8084/v1/MQTT"),
    ],
)
def test_urls(url, meant):
    assert str(Address.parse(url)) == meant


@pytest.mark.parametrize(
    "url",
    [
        "",
        "http://localhost",
        "mqtt://localhost:x",
        "mqtt://a..b",
        "a b",
        "mqtt://a/b",
        "ws://a/b c",
        "wss://a/b?key=1",
    ],
)
def test_a_bad_url_says_how_to_write_one(url):
    with pytest.raises(ValueError, match="mqtt://HOST:PORT"):
        Address.parse(url)


def test_a_password_in_a_url_is_refused_and_not_repeated():
    with pytest.raises(ValueError, match="MINGA_PASSWORD") as error:
        Address.parse("mqtt://me:sesame@localhost")
    assert "sesame" not in str(error.value)


def test_plain_text_off_loopback_must_be_asked_for():
    with pytest.raises(ValueError, match="--allow-plain-text"):
        Link(grid="g", urls=["mqtt://grid.example"])
    assert Link(grid="g", urls=["mqtt://grid.example"], allow_plain_text=True).addresses
