"""Everything that the plant and the sites send survives the wire."""

import math

import pytest

from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.messages.field import Command, Disturbance, Schedule, SetPoints, Tick
from minga_plant.study import StudyPlant
from plant.rig import Network, load_step, puerto_carreno
from plant.test_live import after_load_drop


def test_real_traffic_comes_back_unchanged():
    case = puerto_carreno()
    config = case.config(studies={"s": load_step(-1, "2s"), "none such": {"interval": 9}})
    study = Network([StudyPlant(config, "log"), *case.study_sites(config)])
    study.run(3)
    messages = [message for _, _, message in study.sent + after_load_drop().sent]
    assert len({message.kind for message in messages}) == 11
    assert [decode(encode(message), message.channel) for message in messages] == messages


@pytest.mark.parametrize(
    "message",
    [
        Tick("run", 0, 1, 0.0, 1e300),
        Command("run", 0, 1, {"battery": math.nan}),
        Schedule([SetPoints(0, 0.0, {}, {"battery": 2.0})]),
        Schedule([SetPoints(0, 0.0, {}, {})] * 17),
        Disturbance("id", "mg3.load", "change", 1e300),
    ],
)
def test_absurd_values_are_refused(message):
    with pytest.raises(UnreadableError):
        decode(encode(message), message.channel)
