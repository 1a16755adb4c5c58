"""The valley as real processes from deployed folders. The tests go in order, on one grid."""

import io
import math
import queue
import time
from functools import partial

import pytest
from rich.console import Console

import minga
from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.jobs import operator_job
from minga.live.status import find_status
from minga.live.status_table import print_status
from minga_broker.core import EVERYONE, NETWORK, OPERATOR, PLANT, RECORDER
from minga_broker.messages.codec import decode
from minga_broker.mqtt.topics import channel_and_sender, probe_topic, topic
from minga_broker.sealing.pairs import Pairs
from minga_broker.sealing.streams import HEARTBEAT, MESSAGE
from support.deployed import CLUSTER, Prometheus, Scraper, assert_queries_return_data, deploy_fields
from support.ports import free_port
from support.processes import Processes, listens, port_of, tap, wait_for
from support.sealed import opened, reading_records
from support.tools import need_program
from support.valley import INTERVAL, TIE, assert_no_device_shows, disclosed, valley

OWNERS = ("utility", "town", "mill")
COMMANDS = {"utility": "agent", "network": "network", "plant": "plant", "recorder": "record"}
ON_ONE_BUS = ("utility", "recorder")


class Valley:
    """`overheard` is every topic and payload that the broker lets the network have."""

    def __init__(self, processes):
        self.processes, self.out = processes, processes.folder / "out"
        self.url = f"mqtts://127.0.0.1:{free_port()}"
        self.metrics = {name: f"127.0.0.1:{free_port()}" for name in ("utility", "network")}
        self.records, self.overheard = [], []
        order = {"brokers": [self.url], "together": [",".join(OWNERS)], "metrics": "off"}
        self.deploy(valley("mill", network=None), **order)
        processes.start("broker", "broker", self.out / "broker")
        wait_for(lambda: listens(port_of(self.url)), "the broker")
        self.prometheus = Prometheus(processes, self.metrics.values())

    def deploy(self, fields, **order):
        done = deploy_fields(fields, self.out, **order)
        self.note = reading_records(self.out, lambda *record: self.records.append(record))
        return done

    def start(self, *names):
        for name in names:
            metrics = f"--metrics={self.metrics.get(name, 'off')}"
            self.processes.start(name, COMMANDS.get(name, "agent"), self.out / name, metrics)

    def turn_the_network_on(self):
        self.deploy(valley("mill"))
        wait_for(lambda: "Reloading config" in self.processes.log("broker"), "the new rules")
        for name in ON_ONE_BUS:
            self.processes.kill(name)

    def tap(self, user, password_file, on_message, topics="#"):
        def log_in(client):
            client.tls_set(str(self.out / "operator/ca.pem"))
            client.username_pw_set(user, (self.out / password_file).read_text().strip())

        return tap(self.url, on_message, topics, log_in)

    def sent(self, name, kind):
        return [it for sender, it in list(self.records) if (sender, it.kind) == (name, kind)]

    def next_interval(self, names, outcome="cleared", after=None):
        """By name, their records of the first interval yet to open that ends like this for all."""
        after = after or (time.time() + INTERVAL) // INTERVAL

        def find():
            ended = {
                name: {it.interval: it for it in self.sent(name, "interval")} for name in names
            }
            for interval in sorted(set.intersection(*map(set, ended.values()))):
                found = {name: ended[name][interval] for name in names}
                if interval > after and {it.outcome for it in found.values()} == {outcome}:
                    return found
            return None

        return wait_for(find, f"an interval that is {outcome}")

    def status(self):
        job = operator_job(open_target(str(self.out / "operator"), "operator"), Brokers())
        found, text = find_status(job), io.StringIO()
        print_status(found, job.info, Console(file=text, width=500))
        return found, text.getvalue()

    def gauge(self, process, name, **labels):
        with Scraper(port_of(self.metrics[process])) as scraper:
            samples = [it for it in scraper.samples() if it.name == name]
        return [it.value for it in samples if labels.items() <= it.labels.items()]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    need_program("mosquitto")
    with Processes(tmp_path_factory.mktemp("valley")) as processes:
        grid = Valley(processes)
        records = "minga/valley/record/@recorder/+"
        with grid.tap(OPERATOR, "operator/password", lambda *it: grid.note(*it), records):
            grid.start(*ON_ONE_BUS)
            grid.before = grid.next_interval(OWNERS)
            grid.turn_the_network_on()
            with grid.tap(NETWORK, "network/password", lambda *it: grid.overheard.append(it)):
                grid.start("network", *ON_ONE_BUS)
                grid.first = grid.next_interval((*OWNERS, NETWORK))
                wait_for(lambda: time.time() > grid.first[NETWORK].interval * INTERVAL, "its start")
                grid.start("plant")  # no earlier, or it would swing from the dispatch on one bus
                yield grid


def on_the_tie(town):
    """The kVA into the line, from the town's set-points and Ohm's law alone."""
    powers = {it.device: it.power for it in town.devices}
    drawn = -complex(sum(powers.values()), powers["homes"] * math.tan(math.acos(0.98))) / 100
    voltage = 1.02
    for _ in range(50):
        current = (drawn / voltage).conjugate()
        voltage = 1.02 - (0.04 + 0.02j) * current
    return 100 * 1.02 * abs(current)


def test_a_grid_that_overloaded_its_line_takes_it_on_with_its_journals(grid):
    assert on_the_tie(grid.before["town"]) > 1.2 * TIE
    assert grid.first["town"].journal == grid.before["town"].journal


def test_it_clears_at_the_lines_limit_and_the_plant_draws_the_losses(grid):
    assert on_the_tie(grid.first["town"]) == pytest.approx(TIE, rel=1e-3)
    losses, later = (
        grid.first[NETWORK].wires.losses,
        wait_for(lambda: grid.sent(PLANT, "grid"), "it"),
    )
    assert sum(later[0].powers.values()) == pytest.approx(losses, rel=1e-2)
    assert losses > 1  # which, left over, would raise the frequency by 0.01 Hz and more
    diesel = next(it.power for it in grid.first["utility"].devices if it.device == "diesel")
    assert later[0].powers["utility.diesel"] == pytest.approx(diesel, abs=0.1 * losses)

    status, said = grid.status()
    assert (status.network.healthy, status.wires.fullest) == (True, "tie")
    town = next(each for each in status.participants if each.name == "town")
    assert town.price + town.network.charge == pytest.approx(grid.first["town"].price, rel=1e-2)
    assert "Congestion" in said
    assert "3 of 3 participants present" in said
    assert "The fullest line is tie, at 100 %." in said


def test_its_metrics_are_the_records_figures(grid):
    town, wires = grid.first["town"], grid.first[NETWORK].wires
    near = partial(pytest.approx, rel=1e-2)
    assert grid.gauge("network", "minga_network_losses_watts") == near([1e3 * wires.losses])
    assert grid.gauge("network", "minga_network_line_loading_ratio", line="tie") == near([1])
    assert grid.gauge("network", "minga_network_limit_binding", element="tie") == [1]
    assert grid.gauge("network", "minga_market_price") == []
    parts = grid.gauge("utility", "minga_market_price_part", participant="town")
    assert min(parts) > 0
    assert sum(parts) == near(town.price)
    assert grid.gauge("network", "minga_network_price_part", bus="square") == near(parts)


def test_the_market_goes_on_within_the_limit_without_it_and_it_rejoins(grid):
    grid.processes.kill("network")
    first = grid.next_interval(OWNERS, "partial")
    status, said = grid.status()
    second = grid.next_interval(OWNERS, "partial", after=first["town"].interval)
    for ended in (first, second):
        assert (tuple(ended["town"].absent), ended["town"].network.kept) == ((NETWORK,), True)
        assert on_the_tie(ended["town"]) <= 1.001 * TIE
        assert not any(it.unserved > 1e-2 for own in ended.values() for it in own.devices)
    assert (status.network.present, status.wires) == (False, None)
    assert "The network is absent" in said
    assert grid.gauge("utility", "minga_peer_up", peer=NETWORK) == [0, 0, 0]
    assert grid.gauge("utility", "minga_market_network_kept") == [1, 1, 1]
    assert grid.sent(PLANT, "grid")[-1].frequency == pytest.approx(60, abs=2e-3)

    grid.start("network")
    again = grid.next_interval((*OWNERS, NETWORK))
    assert again[NETWORK].journal == grid.first[NETWORK].journal
    assert again["town"].price == pytest.approx(grid.first["town"].price, rel=1e-3)


def test_it_follows_a_new_roster_and_new_lines_with_no_restart(grid):
    """The farm takes the mill's place on a new line, and the tie is derated until it sheds load."""
    done = grid.deploy(valley("farm", tie=30), at=f"{2 * INTERVAL}s")
    grid.start("farm")
    ended = grid.next_interval(("town", "farm", NETWORK), after=done.roster.change.interval - 1)
    wires = ended[NETWORK].wires
    assert set(wires.terms) == {"utility", "town", "farm"}
    assert wires.buses["field"].voltage < wires.buses["river"].voltage
    assert on_the_tie(ended["town"]) == pytest.approx(30, rel=1e-3)
    assert [name for name in COMMANDS if grid.processes[name].poll() is not None] == []
    assert grid.gauge("network", "minga_network_limit_shed_participants", element="tie") == [1]
    assert any("tie" in problem for problem in grid.status()[0].network.problems)


def test_every_query_of_its_dashboard_returns_data(grid):
    board = CLUSTER / "grafana/dashboards/network.json"
    assert assert_queries_return_data(grid.prometheus.ask, "valley", [board]) > 10


def test_it_receives_no_cost_no_limit_and_no_trade_but_its_own(grid):
    keyring = open_target(str(grid.out / "network"), "network").keys.keyring(NETWORK)
    pairs, heard = Pairs(NETWORK, *keyring.held), []
    for name, frame in list(grid.overheard):
        channel, sender = channel_and_sender(name)
        assert name.split("/")[3] == NETWORK
        if channel != "probe":
            for content, kind in ((MESSAGE, channel), (HEARTBEAT, "presence")):
                plain = opened(pairs, channel, sender, frame, [content])
                heard += [(sender, decode(plain, kind))] if plain else []
    kinds = {it.kind for _, it in heard}
    kinds -= {"missing", "closed", "replay"}
    assert kinds == {"network_hello", "network", "confirm", "presence"}

    outcomes = [(name, it) for name in OWNERS for it in grid.sent(name, "interval")]
    contracts = [(name, it.interval, each) for name, it in outcomes for each in it.contracts]
    others = {it.power for *_, it in contracts if it.peer != NETWORK}
    assert others
    messages = [message for _, message in heard]
    assert_no_device_shows(valley("mill"), messages)
    assert not disclosed(others, messages, within=1e-12)
    sold = {(name, interval, it.power) for name, interval, it in contracts if it.peer == NETWORK}
    told = [(name, it) for name, it in heard if it.kind == "confirm" and name in OWNERS]
    trades = [(name, it) for name, it in told if it.power and not it.is_charge]
    assert set() < {(name, it.interval, it.power) for name, it in trades} <= sold


def test_the_ledger_has_its_purchases_and_every_process_stops_cleanly(grid):
    for name in ("farm", *COMMANDS):
        assert grid.processes.stop(name) == 0, grid.processes.log(name)
        assert "Traceback" not in grid.processes.log(name)
    trades = minga.read_results(grid.out / "recorder/results").trades
    assert grid.before["town"].interval in {it.interval for it in trades}
    interval, wires = grid.first[NETWORK].interval, grid.first[NETWORK].wires
    bought = [it for it in trades if (it.interval, it.buyer) == (interval, NETWORK)]
    assert {it.status for it in bought} == {"confirmed"}
    assert sum(it.power for it in bought) == pytest.approx(wires.losses, rel=1e-2)


def test_the_broker_refuses_it_the_others_topics(grid):
    """It and the town each try every channel and receiver, under every name."""
    grid.note = lambda *_: None  # what follows is no record
    everyone = ("town", "utility", NETWORK, PLANT, RECORDER, OPERATOR)
    channels = ("peer", "plan", "presence", "record", "replay")
    channels += ("measure", "command", "event", "answer")
    tries = {
        topic("valley", channel, receiver, sender): (channel, receiver, sender)
        for channel in channels
        for receiver in (*everyone, EVERYONE)
        for sender in everyone
    }

    def arrivals(writer, reader):
        inbox = queue.Queue()

        def note(user, name, payload):
            if payload == b"x":
                inbox.put((user, name))

        with (
            grid.tap(*reader, partial(note, reader[0])) as reading,
            grid.tap(*writer, partial(note, writer[0])) as writing,
        ):
            for name in tries:
                writing.publish(name, b"x")
            got = []
            for (user, _), client in ((writer, writing), (reader, reading)):
                client.publish(probe := probe_topic("valley", user), b"x")  # its echo comes last
                got += iter(partial(inbox.get, timeout=30), (user, probe))
        return {tries[name] for user, name in got if user == reader[0]}

    network, town = (NETWORK, "network/password"), ("town", "utility/password-town")
    for writer, reader in ((town, network), (network, town)):
        addressed = {(channel, reader[0], writer[0]) for channel in ("peer", "plan")}
        assert arrivals(writer, reader) == {*addressed, ("presence", EVERYONE, writer[0])}
    plant = PLANT, "plant/password"
    assert arrivals(plant, network) == arrivals(network, plant) == set()
