"""The access rules. tests/deploy/test_security.py tries them on a broker."""

from typing import get_args

from minga_broker.core import PLANT
from minga_broker.messages.base import Channel
from minga_broker.mqtt.access import ROUTES, rights_of
from minga_broker.mqtt.topics import channel_and_sender, topic


def test_every_channel_has_a_route():
    assert {route.channel for bus in ROUTES.values() for route in bus} == set(get_args(Channel))


def test_the_plant_has_no_business_on_the_market():
    assert rights_of(PLANT, "grid", ["market"]) == []


def test_a_topic_holds_no_dot():
    written = topic("Pto. Carreño", "peer", "a.b", "c.d")
    assert ("." in written, channel_and_sender(written)) == (False, ("peer", "c.d"))
