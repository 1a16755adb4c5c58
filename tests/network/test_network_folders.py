"""The network's deployed folder: what it holds, and what deploying again does to it."""

import json

import pytest

import minga as api
from minga.backup.folders import back_up, restore
from minga.deploy.advice import advice
from minga.deploy.cluster import cluster_files
from minga.deploy.keygen import make_keys
from minga.deploy.keying import KeyOrder
from minga.deploy.network_file import read_network
from minga.errors import InputError
from minga.launch.buses import Brokers
from minga.launch.run_config import make_run_config
from minga.live.deployed import open_target
from minga.live.jobs import network_job
from minga.live.network import serve_network
from minga.live.reload.agent import job_and_sources
from minga.live.reload.network import WiresFile
from minga.live.retention import retain
from minga.network.process import assemble_network, network_cores
from support.deployed import deploy_fields, snapshot
from support.valley import disclosed, secrets_of, valley

BROKERS = {"brokers": ["broker.test"], "field_brokers": ["field.test"]}


@pytest.fixture
def out(tmp_path):
    deploy_fields(valley("mill"), tmp_path / "out", **BROKERS)
    return tmp_path / "out"


def job_of(folder):
    return network_job(open_target(str(folder), "network"), Brokers(), None)


def check(folder):
    return serve_network(str(folder), Brokers(), None, None, only_check=True)


def news_of(done):
    updates = (each for each in done.changes if each.changed and not each.is_new)
    return {each.folder.name: set(each.changed) for each in updates}


def test_its_folder_holds_the_wires_and_no_device_and_no_other_folder_holds_a_wire(out):
    fields, files = valley("mill"), snapshot(out)
    wanted = make_run_config(api.parse_scenario(fields), live=True).network
    held = job_of(out / "network").config
    assert (held.network, held.buses) == (wanted.network, wanted.buses)

    secrets, own = secrets_of(fields), b"".join(snapshot(out / "network").values()).decode()
    assert not [secret for secret in secrets if f"{secret}" in own]
    assert not disclosed(secrets, json.loads(files["network/network.json"]))
    assert disclosed(secrets, json.loads(files["plant/plant.json"]))  # so the search can find them
    for word in (b"river", b"square", b'"tie"'):
        assert [name for name, text in files.items() if word in text] == ["network/network.json"]
    assert b"@network" in files["broker/passwords"]
    assert b"@network" not in files["field-broker/passwords"] + files["field-broker/acl"]
    assert b"minga network /var/lib/minga/network\n" in files["network/minga-network.service"]
    assert check(out / "network") == ["@network is ready, with 3 participants on 3 buses."]
    assert "Nothing has changed" in advice(deploy_fields(fields, out))


def test_each_participant_is_handed_its_own_reactive_power(tmp_path):
    fields = valley("mill")
    saws = {"type": "load", "power": [20, 24]}
    fields["participants"]["mill"] = {"bus": "river", "devices": {"saws": saws}}
    fields["network"]["devices"] = {"mill.saws": {"reactive": [4.5, 6.5]}}
    deploy_fields(fields, tmp_path, **BROKERS)
    wanted = make_run_config(api.parse_scenario(fields), live=True).participants
    assert wanted["mill"].terminals["saws"].reactive == (4.5, 6.5)

    def read(name):
        folder = open_target(str(tmp_path / name), "agent")
        return job_and_sources(folder, Brokers(), (), None)[0].participants[name]

    assert {name: read(name) for name in wanted} == wanted
    devices = tmp_path / "town/devices.yaml"
    devices.write_text(devices.read_text().replace("homes:", "houses:", 1))
    with pytest.raises(InputError, match=r"terminals.homes.*has no device 'homes'"):
        read("town")


def test_it_is_turned_on_and_off_in_a_deployed_grid(tmp_path):
    deploy_fields(valley(network=None), tmp_path, **BROKERS)
    before = snapshot(tmp_path)
    assert not [name for name, text in before.items() if b'"network"' in text or b"losses" in text]
    with pytest.raises(InputError, match=r"--at cannot change .*market\.network"):
        deploy_fields(valley("mill"), tmp_path, at="1h")

    done = deploy_fields(valley(), tmp_path)
    assert [each.folder.name for each in done.changes if each.is_new] == ["network"]
    assert news_of(done)["town"] == {"rules.json", "keys.json", "devices.yaml"}
    assert "The network now takes part" in advice(done)
    kept = [name for name in before if name.endswith("password") or "private" in name]
    assert all(snapshot(tmp_path)[name] == before[name] for name in kept)

    done, after = deploy_fields(valley(network=None), tmp_path), snapshot(tmp_path)
    assert done.revoked == ["@network"]
    assert "no longer takes part" in advice(done)
    differing = {name.partition("/")[2] for name in before if before[name] != after[name]}
    assert differing == {"keys.json", "register.json"}


@pytest.mark.parametrize(
    ("first", "folders"),
    [("ac", ("network-p3009b", "network")), (None, ("network", "network--owner"))],
)
def test_a_participant_named_network_has_another_folder(first, folders, tmp_path):
    def fields(model):
        found = valley("mill", network=model)
        found["participants"]["network"] = found["participants"].pop("mill")
        return found

    deploy_fields(fields(first), tmp_path, **BROKERS)
    deploy_fields(fields("ac"), tmp_path)
    assert list(open_target(str(tmp_path / folders[0]), "agent").settings.participants) == [
        "network"
    ]
    assert job_of(tmp_path / folders[1]).market.username == "@network"
    compose = cluster_files(api.parse_scenario(fields("ac")), ".")["compose.yaml"]
    assert all(f"\n  {name}:\n" in compose for name in ("network", "agent-network-p3009b"))


def test_new_lines_go_to_the_network_alone_and_new_rules_need_a_restart(out):
    path = out / "network/network.json"
    config, roster = read_network(path)
    cores = assemble_network(config)
    file = WiresFile(path, roster, cores)

    done = deploy_fields(valley("mill", tie=40), out)
    assert news_of(done) == {"network": {"network.json"}}
    assert "network: network.json; then it takes them up by itself" in advice(done)
    file.take()
    assert cores.handed.config.network.lines[0].max_power == 40

    done = deploy_fields(valley("mill", tie=30, fee=0.01), out)
    assert "network.json; then `systemctl restart minga-network`" in advice(done)
    with pytest.raises(InputError, match="Restart the network together"):
        file.take()
    assert cores.handed.config.network.lines[0].max_power == 40


def test_one_who_leaves_keeps_its_bus_until_then(out):
    without_river = valley()
    del without_river["network"]["buses"]["river"], without_river["network"]["lines"][1]
    with pytest.raises(InputError, match="mill is on the bus river until"):
        deploy_fields(without_river, out, at="1h")

    done = deploy_fields(valley("farm"), out, at="1h")
    assert "network: network.json, keys.json; then it takes them up by itself" in advice(done)
    job = job_of(out / "network")
    assert (job.config.buses["mill"], job.config.buses["farm"]) == ("river", "field")
    assert job.change.before.control is None
    assert "farm joins and mill leaves" in check(out / "network")[1]


def test_it_makes_its_own_key_and_its_journal_is_kept_like_any_other(out, tmp_path):

    folder, old = out / "network", job_of(out / "network").market.keyring.held[0]
    list(make_keys(folder, ()))
    deploy_fields(valley("mill"), out, keys=KeyOrder(requests=[folder / "public-network.json"]))
    job = job_of(folder)
    assert job.market.keyring.held[0] != old

    assert "keep 30d" in next(retain(folder, {"journal": "30d"}))
    with network_cores(job):
        back_up(folder, tmp_path / "backup")
    restore(tmp_path / "backup", tmp_path / "again")
    assert check(tmp_path / "again")
    (journal,) = (tmp_path / "again/state").glob("*.journal")
    journal.write_bytes(b"damaged" * 999)
    with pytest.raises(InputError, match=journal.name):
        check(tmp_path / "again")


def test_bad_targets_are_named(out):
    with pytest.raises(InputError, match=r"has no `market\.network`"):
        check("live")
    with pytest.raises(InputError, match="This command needs the network's"):
        check(out / "town")
    path = out / "network/network.json"
    sound = path.read_text()
    for old, new, problem in (
        ('"town": "square"', '"town": "nowhere"', "puts 'town' on no bus"),
        ('"to": "square"', '"to": "nowhere"', "do not join its buses"),
        ('"to": "square"', '"to": "river"', "do not join its buses"),
        ('"format": 1', '"format": 2', "Upgrade Minga"),
    ):
        path.write_text(sound.replace(old, new))
        with pytest.raises(InputError, match=problem):
            check(out / "network")
