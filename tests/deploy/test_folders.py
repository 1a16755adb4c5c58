"""What `minga deploy` writes, what a second run keeps, and what an owner may edit."""

import codecs
import shutil
import subprocess
import sys
from datetime import datetime

import pytest
import yaml

import minga as api
from minga.deploy.advice import advice
from minga.deploy.hosts import DeployOptions, deploy
from minga.deploy.systemd import PROGRAM
from minga.errors import InputError
from minga.launch.buses import Brokers
from minga.launch.run_config import make_run_config
from minga.live.deployed import open_target
from minga.live.jobs import plant_job, recorder_job
from minga.live.reload.agent import job_and_sources
from minga_broker.mqtt.topics import file_name
from minga_model.profiles import value_at
from support.deployed import CLONE, deploy_fields, live_fields, snapshot
from support.processes import minga
from support.tools import need_program

MILL = {"devices": {"motors": {"type": "flexible_load", "max": 90, "marginal_value": 50}}}


@pytest.fixture
def out(tmp_path):
    deploy_fields(live_fields(), tmp_path / "out", brokers=["broker.test"])
    return tmp_path / "out"


def job_of(folder):
    return job_and_sources(open_target(str(folder), "agent"), Brokers(), (), None)[0]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def changed(before, after):
    return {name for name in after if before.get(name) != after[name]} - {"operator/register.json"}


@pytest.mark.parametrize("case", ["cluster", "ieee14", "colombia-day", "three-bus"])
def test_the_folders_hold_the_scenario_exactly(case, tmp_path):
    scenario = api.load_scenario(case)
    plan = make_run_config(scenario, live=True)
    deploy(scenario, tmp_path, DeployOptions(["broker.test"], ["field.test:9000"]))
    jobs = {name: job_of(tmp_path / file_name(name)) for name in plan.participants}
    assert {name: job.participants[name] for name, job in jobs.items()} == plan.participants
    recorder = recorder_job(open_target(str(tmp_path / "recorder"), "recorder"), Brokers(), None)
    assert {job.public.rules.digest for job in jobs.values()} == {recorder.info.rules}
    assert {job.public.rules.price_cap for job in jobs.values()} == {plan.public.rules.price_cap}
    assert recorder.field.urls == ("mqtts://field.test:9000",)
    if plan.plant:
        assert (
            plant_job(open_target(str(tmp_path / "plant"), "plant"), Brokers()).config == plan.plant
        )


def test_each_secret_is_private_and_only_where_it_belongs(out):
    files = snapshot(out)

    def holders(text):
        return {name for name, content in files.items() if text in content}

    assert holders(b"valuation: 0.36") == {"mg3/devices.yaml"}
    assert holders(b"marginal_cost") == holders(b"cost_slope") == {"biomass/devices.yaml"}
    assert holders(files["operator/ca.key"][30:90].strip()) == {"operator/ca.key"}
    private = holders(b"PRIVATE KEY") | holders(b"devices:") | holders(b"$7$")
    for name in (name for name in files if name.endswith("/password")):
        assert holders(files[name].strip()) == {name, "operator/register.json"}
        private.add(name)
    assert {(out / name).stat().st_mode & 0o777 for name in private} == {0o600}
    assert {folder.stat().st_mode & 0o777 for folder in out.iterdir()} == {0o700}
    assert len({open_target(str(out / n), "agent").settings.metrics for n in ("mg1", "mg2")}) == 2


def test_adding_one_rekeys_nobody_and_keeps_edits_journals_and_limits(out):
    edit(out / "mg1/devices.yaml", "valuation: 0.26", "valuation: 0.9")
    (out / "mg1/state").mkdir()
    (out / "mg1/state/mg1.journal").write_text("kept")
    before, rules = snapshot(out), job_of(out / "mg2").public.rules
    assert job_of(out / "mg1").public.rules.digest == rules.digest
    assert "Nothing has changed" in advice(deploy_fields(live_fields(), out))
    assert snapshot(out) == before

    fields = live_fields()
    fields["participants"]["mill"] = MILL
    public_keys = {name for name in before if name.endswith("/keys.json")}
    told = advice(deploy_fields(fields, out))
    assert {name for name in changed(before, snapshot(out)) if not name.startswith("mill/")} == {
        *("broker/passwords", "broker/acl", "plant/plant.json"),
        *(f"{name}/rules.json" for name in ("biomass", "mg1", "mg2", "mg3")),
        *("recorder/outline.json", "operator/outline.json"),
        *public_keys,
    }
    now = job_of(out / "mill").public.rules
    assert (now.price_cap, now.max_power) == (rules.price_cap, rules.max_power)
    assert "broker: passwords, acl; then `systemctl reload minga-broker`" in told
    assert "The price_cap stays at 8.4" in told

    assert "Revoked: mill." in advice(deploy_fields(live_fields(), out))
    assert {
        name for name in changed(before, snapshot(out)) if not name.startswith("mill/")
    } == public_keys
    old = (out / "mill/password").read_text()
    deploy_fields(fields, out)
    assert (out / "mill/password").read_text() != old


def test_a_changed_scenario_replaces_only_devices_that_nobody_edited(out):
    edit(out / "mg1/profiles.csv", "0.8", "0.7")
    fields = live_fields()
    for name in ("mg1", "mg2"):
        fields["participants"][name]["devices"]["battery"]["valuation"] = 0.5
    told = advice(deploy_fields(fields, out))
    own = {name: job_of(out / name).participants[name].devices for name in ("mg1", "mg2")}
    assert (own["mg1"]["battery"].valuation, own["mg1"]["load"].power[0]) == (0.26, 0.7)
    assert own["mg2"]["battery"].valuation == 0.5
    assert "valuation: 0.5" in (out / "mg1/devices.yaml.new").read_text()
    assert "Merge devices.yaml.new" in told


def test_a_grid_of_the_first_release_gains_a_lookahead(tmp_path, caplog):
    samples, out = CLONE / "tests/contract/samples/1", tmp_path / "out"
    shutil.copytree(samples / "deployed", out)
    for path in out.glob("*/password"):
        path.chmod(0o600)
    fields = yaml.safe_load((samples / "scenario/live.yaml").read_bytes())
    fields["participants"]["utility"]["devices"]["genset"] |= {"min": 100, "commitment": {}}
    fields["reserve"] = {"inertia": 1000}
    fields["market"]["lookahead"] = "1min"
    edit(out / "utility/devices.yaml", "max: 1000", "min: 100, max: 1000")
    told = advice(deploy_fields(fields, out))
    assert "broker: acl; then `systemctl reload" in told
    assert "  utility: rules.json" in told
    assert "Merge devices.yaml.new" in told
    assert "Upgrade Minga on every host" in told
    job_of(out / "utility")
    assert any("for lack of a `commitment`" in each for each in caplog.messages)
    assert any("for lack of a `machine`" in each for each in caplog.messages)
    caplog.clear()
    (out / "utility/devices.yaml.new").replace(out / "utility/devices.yaml")
    job_of(out / "utility")
    assert not caplog.messages
    assert "Upgrade" not in advice(deploy_fields(fields, out))


def test_a_lost_folder_comes_back_and_a_moved_broker_is_copied_whole(out):
    before = snapshot(out)
    shutil.rmtree(out / "mg1")
    (out / "mg2/devices.yaml").write_text("")
    key = (out / "operator/ca.key").rename(out.parent / "off line")
    assert "mg1 is written again, but for the private" in advice(deploy_fields(live_fields(), out))
    del before["mg1/private-mg1.json"]  # the operator's register keeps no private key
    with pytest.raises(InputError, match=r"ca\.key is missing"):
        deploy_fields(live_fields(), out, renew=True)
    key.rename(out / "operator/ca.key")
    assert snapshot(out) == before
    told = advice(deploy_fields(live_fields(), out, brokers=["other.test"]))
    assert "minga broker broker" in told
    assert "mg1: minga.yaml; then" in told


def test_awkward_names_and_a_shared_folder(tmp_path):
    fields = live_fields()
    names = ["Subestación 1", "broker", "../up", "yes", "007", "a: b #c"]
    loads = {each: {"type": "load", "power": [1e-7, 1.234, 3]} for each in ("=Load", "=load", "no")}
    fields["participants"] |= {name: {"devices": loads} for name in names}
    done = deploy_fields(
        fields, tmp_path, brokers=["[::1]"], together=["mg1," + ",".join(names[2:])]
    )
    plan = make_run_config(api.parse_scenario(fields), live=True)
    jobs = [job_of(tmp_path / c.folder.name) for c in done.changes if c.folder.role == "agent"]
    assert {k: v for job in jobs for k, v in job.participants.items()} == plan.participants
    shared = job_of(tmp_path / "mg1")
    assert (
        len({login.password for login in shared.logins.values()}) == len(shared.participants) == 5
    )
    assert not any(
        b",=" in content for name, content in snapshot(tmp_path).items() if ".csv" in name
    )

    del fields["participants"]["mg1"]
    deploy_fields(fields, tmp_path)
    assert list(job_of(tmp_path / "mg1").participants) == names[2:]
    with pytest.raises(InputError, match="cannot move"):
        deploy_fields(fields, tmp_path, together=["mg2,mg3"])


def test_a_pattern_gathers_participants_and_later_their_newcomers(tmp_path):
    fields = live_fields()
    fields["participants"]["mg*"] = MILL
    deploy_fields(fields, tmp_path, brokers=["b.test"], together=["mg[12]", "mg*,biomass"])
    assert list(job_of(tmp_path / "mg1").participants) == ["mg1", "mg2"]
    assert list(job_of(tmp_path / file_name("mg*")).participants) == ["biomass", "mg*"]
    fields["participants"]["mg20"] = MILL
    deploy_fields(fields, tmp_path, together=["mg2*"])
    assert list(job_of(tmp_path / "mg1").logins) == ["mg1", "mg2", "mg20"]


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("devices.yaml", "rating:", "ratng:", r"devices.yaml:8: devices.pv.ratng: .* 'rating'\?$"),
        (
            "devices.yaml",
            "max_charge: 0.2",
            "max_charge: -1",
            r"yaml:9: devices.battery.max_charge",
        ),
        ("devices.yaml", "benefit:", "available: [0.1, 0.2], benefit:", "yaml:8: .* length is 2"),
        ("devices.yaml", "format: 1", "format: 2", "has format 2.* Upgrade"),
        ("devices.yaml", "  pv:", "\tpv:", "devices.yaml:8: "),
        (
            "profiles.csv",
            "1,1.0",
            "1,-1.0",
            r"yaml:7: devices.load.power\[1\]: profiles.csv, cell B3",
        ),
        ("profiles.csv", "1,1.0", "1,", "cell B3 is empty"),
        ("minga.yaml", "mqtts://", "http://", r"minga.yaml:7: brokers\[0\]: .* no broker's URL"),
        ("minga.yaml", "mqtts://", "mqtt://", "not encrypted"),
        ("minga.yaml", "127.0.0.1:", "127.0.0.1:x", "metrics: .* is no address"),
        ("minga.yaml", "  mg1:", "  mg9:", "is in the roster"),
        ("minga.yaml", "role: agent", "role: plant", "for `minga plant`"),
        ("rules.json", '"roles"', "roles", "rules.json is damaged.* Copy it again"),
        ("ca.pem", "BEGIN", "", "Cannot read a certificate"),
        ("password", "\n", "\nmore\n", "a password alone"),
    ],
)
def test_a_fault_in_a_folder_has_its_place_and_remedy(out, file, old, new, said):
    edit(out / "mg1" / file, old, new)
    with pytest.raises(InputError, match=said):
        job_of(out / "mg1")


def test_files_saved_on_windows_are_read_and_an_open_password_is_not(out):
    before = job_of(out / "mg1")
    for name in ("devices.yaml", "minga.yaml", "password", "rules.json"):
        path = out / "mg1" / name
        path.write_bytes(codecs.BOM_UTF8 + path.read_bytes().replace(b"\n", b"\r\n"))
    (out / "mg1/profiles.csv").write_text("interval;load.power\n0;0,8\n1;1\n2;1,3\n", "utf-16")
    assert job_of(out / "mg1") == before
    (out / "mg1/password").chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        job_of(out / "mg1")


def test_an_owners_dated_profile_holds_at_its_dates(tmp_path):
    fields = live_fields()
    fields["market"] |= {"interval": "30min", "start": "2025-01-01T00:00:00-05:00"}
    deploy_fields(fields, tmp_path, brokers=["b.test"])
    rows = "".join(f"2026-03-04 {hour:02}:00,{hour}\n" for hour in range(7, 14))
    (tmp_path / "mg1/profiles.csv").write_text("time,load.power\n" + rows)
    job = job_of(tmp_path / "mg1")
    at_nine = datetime.fromisoformat("2026-03-04T09:00-05:00").timestamp()
    interval = round((at_nine - job.public.rules.origin) / 1800)
    power = job.participants["mg1"].devices["load"].power
    assert [value_at(power, interval + later) for later in range(3)] == [9, 9, 10]
    edit(tmp_path / "mg1/profiles.csv", ":00,", ":10,")
    with pytest.raises(InputError, match="where no interval of the market does"):
        job_of(tmp_path / "mg1")


def test_only_an_edit_that_reaches_others_gets_a_warning(out, caplog):
    edit(out / "biomass/devices.yaml", "marginal_cost: 0.2", "marginal_cost: 0.3")
    job_of(out / "biomass")
    assert not caplog.messages
    more = "preferences: {mg4: 0.1}\ndevices:\n  pump: {type: load, power: 1}\n"
    edit(out / "biomass/devices.yaml", "devices:\n", more)
    edit(out / "biomass/devices.yaml", "inertia: ", "inertia: 1")
    job_of(out / "biomass")
    role, preference, plant = caplog.messages
    assert (
        "cannot buy" in role,
        "'mg4'" in preference,
        "'pump', 'steam.machine'." in plant,
    ) == (True,) * 3


@pytest.mark.parametrize(
    ("order", "said"),
    [
        ({}, "Pass --broker HOST"),
        ({"brokers": ["mqtt://broker.test"]}, "--allow-plain-text"),
        ({"brokers": ["me:word@broker.test"]}, "cannot hold a user or password"),
        ({"brokers": ["b.test"], "together": ["mg1,mg4"]}, "Did you mean"),
        ({"brokers": ["b.test"], "rekey": ["nobody"]}, "--rekey"),
        ({"brokers": ["b.test"], "metrics": "http://x/"}, "--metrics"),
    ],
)
def test_an_unsound_order_writes_nothing(order, said, tmp_path):
    with pytest.raises(InputError, match=said):
        deploy_fields(live_fields(), tmp_path / "out", **order)
    assert not (tmp_path / "out").exists()


def test_plain_text_when_asked_for(tmp_path):
    deploy_fields(live_fields(), tmp_path, brokers=["mqtt://b.test"], allow_plain_text=True)
    assert not list(tmp_path.rglob("*.pem"))
    assert job_of(tmp_path / "mg1").market.urls == ("mqtt://b.test:1883",)


def test_another_grid_or_a_strangers_folder_is_left_alone(out):
    before = snapshot(out)
    with pytest.raises(InputError, match="holds the grid 'Puerto Carreño live'"):
        deploy(api.load_scenario("ieee14"), out, DeployOptions())
    with pytest.raises(InputError, match="choose an empty folder"):
        deploy_fields(live_fields(), out / "mg1", brokers=["b.test"])
    assert snapshot(out) == before


def test_the_commands_check_a_folder_and_refuse_the_wrong_one(out):
    done = minga("agent", out / "mg1", "--check")
    assert (done.returncode, done.stdout) == (0, "mg1 is ready, with load, pv, battery.\n")
    done = minga("status", out)
    assert (done.returncode, "Name the one folder" in done.stderr) == (2, True)
    done = minga("plant", out / "mg1", "--log-format", "json")
    assert (done.returncode, '"level": "error"' in done.stderr) == (2, True)


def test_a_missing_extra_is_one_line(tmp_path):
    code = "import sys; sys.modules['grafana_foundation_sdk'] = None; import minga.__main__"
    command = [sys.executable, "-c", code, "deploy", "live", "--compose", f"--out={tmp_path}"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, line.endswith('pip install ".[deploy]"')) == (2, True)


def test_systemd_accepts_the_units(out):
    units = list(out.glob("*/*.service"))
    for unit in units:
        edit(unit, PROGRAM, "/bin/true")
    command = [need_program("systemd-analyze"), "verify", *units]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (len(units), done.returncode, "minga-" in done.stderr) == (7, 0, False), done.stderr
