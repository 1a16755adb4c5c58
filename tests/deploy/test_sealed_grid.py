"""A grid of the first release gains keys host by host, and its broker's host then turns on it."""

import json
import shutil
import time
from collections import Counter
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import minga as api
from contract.grid import AGENTS, INTERVAL, Grid
from contract.stored import copy
from minga.cli import app
from minga.deploy.hosts import DeployOptions, deploy
from minga.deploy.keygen import make_keys
from minga.deploy.keying import KeyOrder
from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.event import disturb, make_event
from minga.live.jobs import operator_job
from minga.live.keys import FolderKeys
from minga.live.status import find_status
from minga_broker.launch.secured import password_file
from minga_broker.messages.codec import SEALED_MARK, decode
from minga_broker.messages.market import Offer
from minga_broker.mqtt.topics import topic
from minga_broker.sealing.keys import PrivateKey
from minga_broker.sealing.pairs import Pairs
from minga_broker.sealing.streams import MESSAGE
from support.deployed import CLONE, Scraper
from support.processes import Processes, tap, wait_for
from support.sealed import opened

SAMPLES = CLONE / "tests/contract/samples/1"
GRID = "Río Claro live"
HOSTS = ("utility", "recorder", "village", "plant")
TO_UTILITY = topic(GRID, "peer", "utility", "village")


class Upgrade:
    """The operator deploys into a copy of its own, and hands out the files host by host."""

    def __init__(self, processes, tmp):
        self.issued = copy(SAMPLES / "deployed", tmp / "operator")
        self.hosts = copy(SAMPLES / "deployed", tmp / "hosts")
        self.grid, self.processes = Grid(processes, self.hosts), processes

    def order(self, **keys):
        scenario = api.load_scenario(SAMPLES / "scenario/live.yaml")
        deploy(scenario, self.issued, DeployOptions(keys=KeyOrder(**keys)))

    def hand_to(self, *names):
        for name in names:
            for file in (*self.issued.glob(f"{name}/private-*"), self.issued / name / "keys.json"):
                if file.name == "keys.json" or not (self.hosts / name / file.name).exists():
                    shutil.copy(file, self.hosts / name / "draft")
                    (self.hosts / name / "draft").replace(self.hosts / name / file.name)

    def restart(self, name, command):
        self.grid.stop(name)
        self.processes.start(name, command, self.hosts / name)

    def clears(self):
        """Wait for an interval whose negotiation has not opened yet."""
        return self.grid.wait_for_cleared(after=int(time.time() / INTERVAL) + 1)


class BrokersHost:
    """It hears everything. The test lends it utility's key only to tell which frames are offers."""

    def __init__(self, hosts):
        with (hosts / "broker/passwords").open("a") as passwords:
            passwords.write(password_file({"host": "its own"}, GRID, ["market"]))
        with (hosts / "broker/acl").open("a") as acl:
            acl.write("\nuser host\ntopic readwrite #\n")
        self.hosts, self.heard, self.offers = hosts, [], []
        self._pairs = self._forged = self._client = None
        self._seen = set()

    def listening(self, port):
        return tap(f"mqtts://127.0.0.1:{port}", self._hear, "minga/#", self._log_in)

    def turn_hostile(self):
        private, public = FolderKeys(self.hosts / "utility", GRID).keyring("utility").held
        self._forged = Pairs("village", PrivateKey.generate(), public).outgoing("peer", "utility")
        self.heard = []
        self._pairs = Pairs("utility", private, public)

    def stand_down(self):
        self._pairs = None

    def _log_in(self, client):
        self._client = client
        client.tls_set(str(self.hosts / "operator/ca.pem"))
        client.username_pw_set("host", "its own")

    def _hear(self, on, payload):
        if payload in self._seen:
            return
        self.heard.append((on.split("/")[2], payload))
        if on == TO_UTILITY and (pairs := self._pairs) and (plain := _offer_in(payload, pairs)):
            changed = payload[:-1] + bytes([payload[-1] ^ 1])
            attacks = changed, self._forged.frame(MESSAGE, plain), plain, payload
            self._seen.update(attacks)
            self.offers.append(decode(plain, "peer"))
            for each in attacks:
                self._client.publish(on, each)


def _offer_in(frame, pairs):
    plain = frame.startswith(SEALED_MARK) and opened(pairs, "peer", "village", frame)
    return plain if plain and isinstance(decode(plain, "peer"), Offer) else None


def drops_of_utility(processes):
    with Scraper.of(processes, "utility") as scraper:
        samples = [it for it in scraper.samples() if it.name == "minga_bus_messages_total"]
    return Counter({it.labels["fate"]: it.value for it in samples if it.labels["bus"] == "market"})


def operator_of(upgrade):
    return operator_job(open_target(str(upgrade.hosts / "operator"), "operator"), Brokers())


def status_of(upgrade):
    def whole():
        found = find_status(operator_of(upgrade))
        return all(each.present for each in (*found.participants, found.plant)) and found

    return wait_for(whole, "everyone's status")


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    tmp, seen = tmp_path_factory.mktemp("sealed"), SimpleNamespace()
    with Processes(tmp) as processes:
        upgrade = Upgrade(processes, tmp)
        host = BrokersHost(upgrade.hosts)
        list(make_keys(upgrade.hosts / "village", ()))
        upgrade.order(mode="optional", requests=[upgrade.hosts / "village/public-village.json"])
        upgrade.hand_to("utility", "recorder", "plant", "operator")
        upgrade.grid.start()
        with host.listening(upgrade.grid.port):
            seen.with_one_keyless = upgrade.clears()
            seen.before = list(host.heard)
            upgrade.hand_to("village")
            upgrade.restart("village", "agent")
            upgrade.order(mode="required")
            upgrade.hand_to("utility", "recorder", "operator")
            seen.with_one_optional = upgrade.clears()
            status_of(upgrade)
            upgrade.hand_to("village", "plant")
            for name in HOSTS:
                wait_for(lambda name=name: "keys.json again" in processes.log(name), name)
            _attack(upgrade, host, seen)
        disturb(job := operator_of(upgrade), make_event(job, "village.homes", "change", 1.0))
    seen.folder, seen.results = upgrade.grid.results, api.read_results(upgrade.grid.results)
    return seen


def _attack(upgrade, host, seen):
    began = time.time()
    wait_for(lambda: _all_sealed_since(host, began), "the last clear message to pass")
    before = drops_of_utility(upgrade.processes)
    host.turn_hostile()
    seen.under_attack = upgrade.clears()
    host.stand_down()

    def counted():
        drops = drops_of_utility(upgrade.processes) - before
        return drops["repeated"] >= len(host.offers) and drops

    seen.drops = wait_for(counted, "the drops to be counted")
    seen.offers, seen.heard, seen.status = host.offers, list(host.heard), status_of(upgrade)


def _all_sealed_since(host, began):
    """A process changes over within a heartbeat."""
    return time.time() > began + 0.5 and all(on != "presence" for on, _ in host.heard[-50:])


def in_clear(heard):
    clear = [(on, it) for on, it in heard if on != "probe" and not it.startswith(SEALED_MARK)]
    return {decode(payload, on).kind for on, payload in clear}


def test_every_step_of_the_upgrade_clears(story):
    steps = story.with_one_keyless, story.with_one_optional, story.under_attack
    assert sorted({rows[0].interval for rows in steps}) == [rows[0].interval for rows in steps]
    assert not {row.status for row in story.results.trades} & {"disputed", "rejected"}


def test_trades_are_signed_from_then_on_and_the_old_ones_stay(story):
    done = CliRunner().invoke(app, ["verify", str(story.folder), "--json"])
    found = json.loads(done.stdout)
    assert (done.exit_code, found["false"]) == (0, 0)
    assert found["proved"] >= 1
    assert found["unsigned"] >= 2


def test_the_broker_read_everything_before_and_then_only_the_frequency(story):
    assert in_clear(story.before) >= {"offer", "confirm", "presence", "costs", "schedule"}
    assert in_clear(story.heard) == {"tick"}
    assert story.offers
    assert not any(b"price" in it or b"power" in it for _, it in story.heard)


def test_changed_forged_and_repeated_offers_are_dropped_and_counted(story):
    count = len(story.offers)
    dropped = {fate: story.drops[fate] for fate in ("forged", "unsealed", "repeated", "unreadable")}
    assert dropped == {"forged": 2 * count, "unsealed": count, "repeated": count, "unreadable": 0}
    utility = story.status.participants[AGENTS.index("utility")]
    assert utility.counts["dropped_forged"] >= count
    assert "rejected" not in utility.counts
    assert any("'village', which was changed or forged" in each for each in utility.problems)


def test_the_honest_peer_is_still_traded_with(story):
    attacked = {offer.interval for offer in story.offers}
    assert story.under_attack[0].interval in attacked
    trades = [row for row in story.results.trades if row.interval == story.under_attack[0].interval]
    deal = ((100, 0.3), (200, 0.4))[trades[0].interval % 2]
    assert [(row.power, row.price) for row in trades] == [pytest.approx(deal, rel=1e-4)]
