"""What a scenario may say about the plant, and what the plant is told."""

import pytest
from pydantic import ValidationError

from minga_model.control import ControlBrief
from minga_model.devices.load import Load
from minga_model.dynamics.governors import Degov1, Ieeeg1
from minga_model.dynamics.inverters import PvInverter
from minga_plant.equipment import PlantConfig
from minga_plant.protection_settings import LoadShedding
from minga_plant.settings import Event, PlantSettings, Study
from plant.rig import load_step, puerto_carreno

HALF = {"below": 59, "share": 0.5}


@pytest.mark.parametrize(
    ("model", "fields", "remedy"),
    [
        (Ieeeg1, {"lag": "0s"}, "set lead to 0s"),
        (Ieeeg1, {"min_position": 2}, "Lower min_position"),
        (Ieeeg1, {"stages": ["1s"]}, "one share for each stage"),
        (Ieeeg1, {"shares": [0.5, 0.5, 0.5, 0]}, "add up to 1"),
        (Degov1, {"control_lag": "0s"}, "set control_lead to 0s"),
        (Degov1, {"actuator_lag": "0s"}, "set actuator_lead to 0s"),
        (Degov1, {"min_torque": 2}, "Lower min_torque"),
        (Degov1, {"delay": "24s"}, "at most 1s"),
        (LoadShedding, {"stages": [HALF] * 3}, "every load add up to 1.5"),
        (LoadShedding, {"stages": [HALF, HALF, HALF | {"loads": ["a.b"]}]}, "a.b add up to 1.5"),
        (Event, {"at": "1s", "device": "a.b"}, "either change or trip"),
        (Event, {"at": "1s", "device": "a.b", "change": 1, "trip": True}, "either change or trip"),
        (Event, {"at": "1s", "device": "load", "change": 1}, "Write participant.device"),
        (Study, load_step(1, "1s"), "Move it earlier"),
        (PlantSettings, {"sample": "11s"}, "from 1ms to 10s"),
        (PlantSettings, {"step": "0.001ms"}, "Lengthen the step"),
        (PlantSettings, {"laws": ["none", "none"]}, "List each once"),
        (PlantSettings, {"studies": {"s": {"duration": "9d"}}}, "Shorten its duration"),
    ],
)
def test_faults_come_with_a_remedy(model, fields, remedy):
    with pytest.raises(ValidationError, match=remedy):
        model(**fields)


def test_configs_survive_json_and_hold_nothing_private():
    config = puerto_carreno().config(studies={"Subestación 1": load_step(-1)}, sample="12.5ms")
    text = config.model_dump_json()
    assert PlantConfig.model_validate_json(text) == config
    assert not [word for word in ("cost", "valuation", "elasticity", "benefit") if word in text]
    assert "gain" not in config.equipment["mg1"]["battery"].model_dump_json()
    control = config.control_config()
    assert ControlBrief.model_validate_json(control.model_dump_json()) == control
    assert control.sample == config.settings.sample


def test_a_load_has_no_inverter():
    with pytest.raises(ValueError, match="inverter"):
        Load(power=1, inverter=PvInverter())
