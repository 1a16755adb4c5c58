"""MQTT's bytes, against the standard's own examples. test_session.py tries them on a broker."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from minga_broker.mqtt import packets


@pytest.mark.parametrize(
    ("length", "encoded"),
    [
        (127, "7f"),
        (128, "8001"),
        (16_383, "ff7f"),
        (16_384, "808001"),
        (2_097_151, "ffff7f"),
        (2_097_152, "80808001"),
    ],
)
def test_lengths_of_table_2_4(length, encoded):
    body = bytes(length)
    packet = packets.publish(b"", body)
    assert packet == bytes.fromhex(f"30{encoded}") + body
    assert packets.Reader().feed(packet) == [(packets.PUBLISH, body)]


def test_a_string_counts_bytes_as_in_figure_1_2():
    assert packets.string("A\U0002a6d4").hex() == "000541f0aa9b94"


@pytest.mark.parametrize(
    ("username", "password", "flags", "login"),
    [
        (None, None, 0x02, b""),
        (None, "p", 0x02, b""),
        ("u", None, 0x82, b"\0\1u"),
        ("u", "p", 0xC2, b"\0\1u\0\1p"),
    ],
)
def test_connect(username, password, flags, login):
    body = b"\0\4MQTT\4" + bytes([flags]) + b"\0\5\0\2id" + login
    assert packets.connect("id", 5, username, password) == bytes([0x10, len(body)]) + body


@given(st.lists(st.sampled_from([0, 1, 127, 128, 300, 20_000])), st.lists(st.integers(1, 200)))
def test_a_stream_may_be_cut_anywhere(lengths, cuts):
    bodies = [bytes([place % 256]) * length for place, length in enumerate(lengths)]
    stream = b"".join(packets.publish(b"", body) for body in bodies)
    reader, found, start = packets.Reader(), [], 0
    for size in itertools.cycle([*cuts, 1, 1, 997]):
        found += reader.feed(stream[start : start + size])
        if (start := start + size) >= len(stream):
            break
    assert found == [(packets.PUBLISH, body) for body in bodies]


def test_a_length_of_five_bytes_is_not_mqtt():
    with pytest.raises(packets.NotMqttError):
        packets.Reader().feed(b"\x30\xff\xff\xff\xff\x01")
