"""What `minga deploy` writes for devices that have a connection."""

import time
from datetime import UTC, datetime

import pytest

import minga
from minga.deploy.cluster import write_cluster
from minga.errors import InputError
from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.reload.agent import job_and_sources
from minga.live.reload.source import RestartNeededError
from support.deployed import deploy_fields, snapshot

METER = {"format": 1, "name": "Shed meter", "kind": "meter", "read": {"power": {"address": 4321}}}


def island():
    machine = {"rating": 90, "inertia": "1s"}
    genset = {"type": "generator", "max": 90, "marginal_cost": 1, "machine": machine}
    shed = {"type": "load", "connection": {"serial": "/dev/ttyS9", "map": METER}}
    return {
        "power_unit": "kW",
        "market": {"interval": "1min"},
        "plant": {"frequency": 60, "sample": "1s"},
        "participants": {
            "utility": {"devices": {"genset": genset | {"connection": "127.0.0.1:1502"}}},
            "farm": {"devices": {"shed": shed}},
        },
    }


def with_emulated_mill():
    fields = island()
    fields["participants"]["mill"] = {"devices": {"saw": {"type": "load", "power": 5}}}
    return fields


def started(folder):
    return job_and_sources(open_target(str(folder), "agent"), Brokers(), (), None)


def test_a_connection_and_its_map_reach_only_their_owner(tmp_path):
    deploy_fields(with_emulated_mill(), tmp_path, brokers=["localhost"])
    files = snapshot(tmp_path)

    def holders(text):
        return {name for name, content in files.items() if text in content}

    assert "plant/plant.json" in files
    assert holders(b"127.0.0.1:1502") == {"utility/devices.yaml"}
    assert holders(b"/dev/ttyS9") == {"farm/devices.yaml", "farm/minga-farm.service"}
    assert holders(b"Shed meter") == {"farm/devices.shed.map1.yaml"}
    job, _ = started(tmp_path / "farm")
    assert job.participants["farm"].devices["shed"].connection.map == METER
    unit = files["farm/minga-farm.service"].decode().splitlines()
    assert {"DeviceAllow=/dev/ttyS9 rw", "SupplementaryGroups=dialout"} <= set(unit)
    assert "PrivateDevices=true" not in unit
    assert "utility/minga-utility.service" in holders(b"PrivateDevices=true")


def test_an_owner_switches_writing_on_by_itself_and_with_a_restart(tmp_path):
    deploy_fields(island(), tmp_path, brokers=["localhost"])
    assert not (tmp_path / "plant").exists()
    assert b"plant" not in (tmp_path / "broker" / "passwords").read_bytes()
    watching, (source,) = started(tmp_path / "utility")
    assert source.read().warnings == []
    text = (file := tmp_path / "utility" / "devices.yaml").read_text()
    file.write_text(text.replace(":1502'}", ":1502', write: true}"))
    with pytest.raises(InputError, match=r"devices\.yaml:\d+: .*nothing says where"):
        started(tmp_path / "utility")
    file.write_text(text.replace(":1502'}", ":1502', write: true, fallback: run}"))
    with pytest.raises(RestartNeededError, match="restart the agent"):
        source.read()
    job, _ = started(tmp_path / "utility")
    assert job.participants["utility"].devices["genset"].connection.write
    assert job.public == watching.public
    deploy_fields(island(), tmp_path)
    assert "write: true, fallback: run" in file.read_text()


def test_a_grid_with_no_plant_takes_only_real_newcomers_while_it_runs(tmp_path):
    deploy_fields(island(), tmp_path, brokers=["localhost"])
    at = datetime.fromtimestamp((time.time() // 60 + 60) * 60, UTC).isoformat()
    with pytest.raises(InputError, match="cannot change 'plant'"):
        deploy_fields(fields := with_emulated_mill(), tmp_path, at=at)
    fields["participants"]["mill"]["devices"]["saw"]["connection"] = "127.0.0.1:1503"
    assert deploy_fields(fields, tmp_path, at=at).newcomers == {"mill": "mill"}


def test_a_cluster_takes_no_real_equipment(tmp_path):
    with pytest.raises(InputError, match=r"utility\.genset has a connection"):
        write_cluster(minga.parse_scenario(island()), tmp_path, None, False)
