"""What a deployed broker of the test's own refuses, and what those it refuses are told."""

import contextlib
import json
import queue
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from minga.deploy import authority
from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.jobs import operator_job
from minga.live.reload.agent import job_and_sources
from minga_agent.process import agent_groups
from minga_broker.core import EVERYONE, OPERATOR, PLANT, RECORDER, Core
from minga_broker.mqtt import connection
from minga_broker.mqtt.access import username
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.mqtt.topics import file_name, probe_topic, topic
from minga_broker.runtime.service import Service, run_loop
from minga_broker.runtime.visit import visit
from support.deployed import Scraper, deploy_fields, live_fields
from support.ports import free_port
from support.processes import Processes, listens, minga, tap, wait_for
from support.tools import need_program

SUB, ODD = "Subestación 1", "a.b/#+ %u: x"
GRID = "Puerto Carreño live"


class Secured:
    def __init__(self, processes):
        need_program("mosquitto")
        self.processes, self.port, self.out = processes, free_port(), processes.folder / "out"
        self.url = f"mqtts://127.0.0.1:{self.port}"
        self.fields = live_fields()
        everyone = self.fields["participants"]
        everyone |= {SUB: everyone["mg1"], ODD: everyone["mg1"], "leaver": everyone["mg1"]}
        order = {"brokers": [self.url], "together": [f"{SUB},{ODD}"], "metrics": "127.0.0.1:0"}
        deploy_fields(self.fields, self.out, **order)
        self.passwords = json.loads((self.out / "operator/register.json").read_bytes())["passwords"]
        processes.start("broker", "broker", self.out / "broker")
        wait_for(lambda: "listens at" in processes.log("broker") and listens(self.port), "it")

    def reload(self):
        reloads = self.processes.log("broker").count("Reloading config")
        self.processes["broker"].send_signal(signal.SIGHUP)
        wait_for(lambda: self.processes.log("broker").count("Reloading config") > reloads, "it")

    def log_in(self, client, name, password=None):
        client.tls_set(str(self.out / "operator/ca.pem"))
        if name is not None:
            client.username_pw_set(username(name), password or self.passwords[name])

    def answer_to(self, name, password=None):
        answers, client = [], Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda _client, _data, _flags, code, _: answers.append(str(code))
        self.log_in(client, name, password)
        client.connect("127.0.0.1", self.port)
        wait_for(lambda: (client.loop(0.1), answers)[1], "the broker's answer")
        client.disconnect()
        return answers[0]

    @contextlib.contextmanager
    def client(self, name):
        """It asks for every topic. `heard` gives those that have come since it was last called."""
        inbox, probe = queue.Queue(), probe_topic(GRID, name)

        def heard():
            client.publish(probe)  # its echo comes after all that the broker has passed on
            return list(iter(lambda: inbox.get(timeout=30), probe))

        with tap(
            self.url, lambda t, _: inbox.put(t), "#", lambda c: self.log_in(c, name)
        ) as client:
            client.heard = heard
            yield client

    def complaint(self, brokers=None):
        """What the operator is told on connecting, if anything."""
        job = operator_job(
            open_target(str(self.out / "operator"), "operator"), brokers or Brokers()
        )
        core = Core()
        core.name, core.subscriptions = OPERATOR, ()
        try:
            run_loop(visit(core, job.market, 0, lambda: True))
        except ConnectError as error:
            return str(error)


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("secured")) as processes:
        yield Secured(processes)


def test_only_a_known_name_with_its_own_password_gets_in(broker):
    assert broker.answer_to(SUB) == broker.answer_to(ODD) == "Success"
    assert broker.answer_to(None) == "Not authorized"
    assert broker.answer_to("stranger", "anything") == "Not authorized"
    assert broker.answer_to(SUB, broker.passwords["mg1"]) == "Not authorized"


def test_each_writes_only_as_itself_and_reads_only_its_own(broker):
    """Everyone tries every channel, sender and receiver. Just the documented messages arrive."""
    members = (SUB, ODD)
    everyone = (*members, PLANT, RECORDER, OPERATOR)
    channels = ("peer", "plan", "presence", "record", "replay")
    channels += ("measure", "command", "event", "answer")
    tries = {
        topic(GRID, channel, receiver, sender): (channel, receiver, sender)
        for channel in channels
        for receiver in (*everyone, EVERYONE)
        for sender in everyone
    }
    arrived = set()
    with contextlib.ExitStack() as stack:
        clients = {name: stack.enter_context(broker.client(name)) for name in everyone}
        for writer, client in clients.items():
            for each in tries:
                client.publish(each, b"x")
            client.publish(topic("another grid", "peer", SUB, writer), b"x")
            for reader in (writer, *everyone):
                arrived |= {(writer, *tries[each], reader) for each in clients[reader].heard()}

    assert all(writer == sender for writer, _, _, sender, _ in arrived)  # no forged sender
    onlookers = (RECORDER, OPERATOR)
    assert {each[1:] for each in arrived} == {
        *((each, b, a, b) for each in ("peer", "plan") for a in members for b in members),
        *(("presence", EVERYONE, a, b) for a in members for b in members),
        *(("record", RECORDER, a, b) for a in (*members, PLANT) for b in onlookers),
        *(("replay", a, RECORDER, a) for a in (*members, PLANT)),
        *(("measure", to, PLANT, a) for a in members for to in (a, EVERYONE)),
        *(("command", PLANT, a, PLANT) for a in members),
        *(("event", a, OPERATOR, a) for a in (*members, PLANT)),
        *(("answer", OPERATOR, a, OPERATOR) for a in (*members, PLANT)),
    }


def test_a_revoked_participant_is_thrown_out_and_a_rekeyed_one_too(broker):
    with (
        broker.client("leaver") as leaver,
        broker.client("mg3") as lax,
        broker.client(SUB) as other,
    ):
        del broker.fields["participants"]["leaver"]
        assert deploy_fields(broker.fields, broker.out, rekey=["mg3"]).revoked == ["leaver"]
        broker.reload()
        wait_for(lambda: not leaver.is_connected() and not lax.is_connected(), "them to be out")
        assert (other.heard(), other.is_connected()) == ([], True)
    assert broker.answer_to("leaver") == broker.answer_to("mg3") == "Not authorized"
    assert broker.answer_to("mg3", (broker.out / "mg3/password").read_text().strip()) == "Success"


def test_an_expired_certificate_is_named_and_renewed_without_a_restart(broker):
    signer = [(broker.out / "operator" / name).read_text() for name in ("ca.pem", "ca.key")]
    old = authority.certify("127.0.0.1", signer, datetime.now(UTC) - timedelta(days=731))
    for name, text in zip(("broker.pem", "broker.key"), old, strict=True):
        (broker.out / "broker" / name).write_text(text)
    broker.reload()
    assert "(certificate has expired). Renew it" in broker.complaint()

    done = deploy_fields(broker.fields, broker.out, renew=True)
    changed = {each.folder.name: each.changed for each in done.changes if each.changed}
    assert changed == {"broker": ["broker.pem", "broker.key"]}
    broker.reload()
    assert broker.complaint() is None


def test_a_wrong_host_name_authority_or_scheme_is_named(broker, tmp_path):
    assert "Hostname mismatch" in broker.complaint(Brokers([f"mqtts://localhost:{broker.port}"]))
    (tmp_path / "other.pem").write_text(authority.new_authority()[0])
    assert "the authority that signed it" in broker.complaint(
        Brokers(ca_file=tmp_path / "other.pem")
    )
    assert "whether over TLS" in broker.complaint(Brokers([f"mqtt://127.0.0.1:{broker.port}"]))


def test_each_in_a_shared_folder_has_its_own_identity_and_notices_losing_its_rights(
    broker, monkeypatch, caplog
):
    monkeypatch.setattr(connection, "RECHECK_SECONDS", 0.5)
    folder = open_target(str(broker.out / file_name(SUB)), "agent")
    job, _ = job_and_sources(folder, Brokers(), (), None)
    acl = broker.out / "broker/acl"
    rules = acl.read_text()

    def connected():
        return sorted(host.core.name for host in service.hosts if not host.connection.trouble)

    with agent_groups(job) as groups, ThreadPoolExecutor(1) as thread:
        service = Service(groups)
        running = thread.submit(service.run)
        try:
            wait_for(lambda: connected() == [SUB, SUB, ODD, ODD], "both, on both buses")
            acl.write_text(rules.replace(f"user {username(ODD)}", "user nobody"))
            broker.reload()
            wait_for(lambda: f"act as {ODD!r}" in caplog.text, "the denial")
            wait_for(lambda: connected() == [SUB, SUB], "only the other to stay")
        finally:
            service.stop.set()
            acl.write_text(rules)
            broker.reload()
    running.result()


def test_every_kind_of_process_names_a_denial_and_a_wrong_password(broker, processes):
    """Under another grid's name, each logs in and is then denied every topic."""
    commands = {"mg1": "agent", "plant": "plant", "recorder": "record"}
    for name, command in commands.items():
        processes.start(name, command, broker.out / name, "--grid=other", "--log-format=json")
    shutil.copytree(broker.out / "mg2", processes.folder / "mg2")
    (processes.folder / "mg2/password").write_text("a guess\n")
    processes.start("mg2", "agent", "mg2")

    participant = {"MINGA_USERNAME": "mg1", "MINGA_PASSWORD_FILE": str(broker.out / "mg1/password")}
    where = "--broker", broker.url, "--ca-file", broker.out / "mg1/ca.pem"
    done = minga("event", "live", "mg3.load", "--trip", *where, env=participant)
    assert done.returncode == 1
    assert "access rules (ACL) do not let the user 'mg1' act as '@operator'" in done.stderr

    for name in commands:
        wait_for(lambda name=name: "(ACL) do not let" in processes.log(name), f"{name}'s denial")
        lines = [json.loads(line) for line in processes.log(name).splitlines()]
        assert {line["level"] for line in lines if "(ACL)" in line["message"]} == {"warning"}
        with Scraper.of(processes, name) as scraper:
            wait_for(lambda: "(ACL)" in "".join(scraper.health()[1]), "it to show at /health")
            assert scraper.health()[0] == 503
    wait_for(lambda: "a wrong or missing password" in processes.log("mg2"), "the refusal")

    logs = "".join([*map(processes.log, [*commands, "mg2"]), broker.processes.log("broker")])
    assert not any(secret in logs for secret in [*broker.passwords.values(), "a guess"])
    with Scraper.of(broker.processes, "broker") as scraper:
        assert scraper.health() == (200, [])
