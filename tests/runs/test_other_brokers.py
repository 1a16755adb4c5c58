"""Markets and commands on brokers that other people have set up."""

import json
import os

import pytest
import yaml

import minga
from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.reload.agent import job_and_sources
from support.brokers import KEY_PASSWORD, Certificates, mosquitto
from support.deployed import Scraper, deploy_fields, live_fields
from support.ports import free_port
from support.processes import minga as command
from support.processes import wait_for
from support.right_values import assert_right, numbers


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


def test_a_market_clears_over_wss_with_client_certificates(
    processes, certificates, tmp_path, monkeypatch
):
    more = ["require_certificate true", "connection_messages true"]
    url, _ = mosquitto(processes, "wss", certificates, more)
    monkeypatch.setenv("MINGA_KEY_PASSWORD", KEY_PASSWORD)
    results = minga.run(
        "ieee14",
        tmp_path / "wss",
        broker=f"{url}/mqtt",
        processes=2,
        ca_file=certificates / "ca.pem",
        cert_file=certificates / "locked.pem",
        key_file=str(certificates / "locked.key"),
        keep_alive="1min",
        client_id_prefix="island-",
        mqtt_version="5",
    )
    assert_right(results, "ieee14")
    assert numbers(results) == numbers(minga.run("ieee14", tmp_path / "one", in_process=True))
    logins = [line for line in processes.log("broker").splitlines() if "client connected" in line]
    assert len(logins) > 16
    assert all(" as island-" in line and "(p5, c1, k60)" in line for line in logins)


@pytest.mark.parametrize(
    ("scheme", "setting", "said"),
    [
        ("mqtts", "require_certificate true", "it demands a client certificate"),
        ("mqtt", "max_packet_size 1024", "it limits packets"),
    ],
)
def test_health_and_status_name_the_cause(processes, certificates, scheme, setting, said):
    url, _ = mosquitto(processes, scheme, certificates, [setting])
    flags = "--broker", url, "--ca-file", certificates / "ca.pem"
    processes.start("mg1", "agent", "live", "--name=mg1", "--metrics=127.0.0.1:0", *flags)
    done = command("status", "live", *flags)
    assert (done.returncode, said in " ".join(done.stderr.split())) == (1, True)
    with Scraper.of(processes, "mg1") as scraper:
        wait_for(lambda: said in "".join(scraper.health()[1]), "it to show at /health")
        assert scraper.health()[0] == 503
    assert said in processes.log("mg1")


def test_a_grid_deployed_on_wss_is_visited_with_a_certificate(processes, certificates, tmp_path):
    out = tmp_path / "grid"
    order = {"brokers": [f"wss://127.0.0.1:{free_port()}/grid"], "metrics": "127.0.0.1:0"}
    deploy_fields(live_fields(), out, **order)
    with (out / "broker/mosquitto.conf").open("a") as config:
        config.write(f"cafile {certificates / 'ca.pem'}\nrequire_certificate true\n")
    both = [(certificates / name).read_text() for name in ("client.pem", "client.key")]
    (out / "plant/own.pem").write_text("".join(both))
    with (out / "plant/minga.yaml").open("a") as settings:
        settings.write("cert_file: own.pem\nkeep_alive: 30\nmqtt_version: 5\n")
    processes.start("broker", "broker", out / "broker")
    processes.start("plant", "plant", out / "plant")
    wait_for(lambda: "connected to wss" in processes.log("plant"), "the plant")
    assert "(p5, c1, k30, u'@plant')" in processes.log("broker")

    environment = {"MINGA_CERT_FILE": str(out / "plant/own.pem"), "MINGA_MQTT_VERSION": "5"}
    done = command("event", out / "operator", "mg1.load", "--change=0.1", env=environment)
    assert "The plant refused" in done.stderr  # its own answer, since no market runs
    done = command("status", out / "operator", "--json", "--cert-file", out / "plant/own.pem")
    assert json.loads(done.stdout)["plant"]["present"]


def test_each_in_a_shared_folder_may_have_a_certificate_and_flags_come_first(
    certificates, tmp_path
):
    deploy_fields(live_fields(), tmp_path, brokers=["localhost"], together=["mg1,mg2"])
    file = tmp_path / "mg1/minga.yaml"
    fields = yaml.safe_load(file.read_text())

    def files(name):
        stem = os.path.relpath(certificates / name, file.parent)
        return {"cert_file": f"{stem}.pem", "key_file": f"{stem}.key"}

    fields |= files("client") | {"keep_alive": "20s", "client_id_prefix": "site"}
    fields["participants"]["mg2"] |= files("stranger")
    file.write_text(yaml.safe_dump(fields))

    def shown(given):
        job, _ = job_and_sources(open_target(str(file.parent), "agent"), given, (), None)
        links = [job.field.under(job.logins[name]) for name in ("mg1", "mg2")]
        return [(it.certificate.key_file.stem, it.keep_alive, it.client_id_prefix) for it in links]

    assert shown(Brokers()) == [("client", 20, "site"), ("stranger", 20, "site")]
    other = {"cert_file": certificates / "expired.pem", "key_file": certificates / "expired.key"}
    assert shown(Brokers(keep_alive="9", **other)) == [("expired", 9, "site")] * 2
    file.write_text(yaml.safe_dump(fields | {"keep_alive": "1s"}))
    with pytest.raises(minga.InputError, match=r"minga.yaml:\d+.*keep_alive.*from 2 s"):
        shown(Brokers())


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"cert_file": "absent.pem"}, "absent.pem cannot be read"),
        ({"cert_file": "client.pem"}, "must hold a client certificate and its key"),
        ({"cert_file": "client.key", "key_file": "client.pem"}, "must hold a client certificate"),
        ({"cert_file": "client.pem", "key_file": "stranger.key"}, "is not the key of"),
        ({"cert_file": "locked.pem", "key_file": "locked.key"}, "MINGA_KEY_PASSWORD_FILE"),
        ({"key_file": "client.key"}, "needs its certificate"),
        ({"keep_alive": "0"}, "--keep-alive: .* from 2 s"),
        ({"keep_alive": "2.5s"}, "--keep-alive: .* whole"),
        ({"keep_alive": "soon"}, "--keep-alive: .* such as 30s"),
        ({"client_id_prefix": "a b"}, "--client-id-prefix: .* no space"),
        ({"mqtt_version": "4"}, "--mqtt-version: .* 3.1.1 or 5"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_starts(
    certificates, tmp_path, monkeypatch, given, said
):
    monkeypatch.chdir(certificates.folder)
    for broker in ((), f"mqtts://127.0.0.1:{free_port()}"):
        with pytest.raises(minga.InputError, match=said):
            minga.run("ieee14", tmp_path / "out", broker=broker, **given)
    assert not (tmp_path / "out").exists()
