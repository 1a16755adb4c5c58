"""IEEE 14 as 16 processes on Mosquitto: the time of a round, and the time to clear."""

import math
from functools import partial

import yaml
import yardsticks
from bench import Row, Run, at_least, at_most, error_of

import minga
from minga.api import execute
from minga.launch.buses import Brokers
from minga.launch.processes import LaunchOptions
from minga_broker.core import PLANT, RECORDER
from minga_broker.sealing.keyring import new_keyrings
from support.markets import case_of

INTERVALS = 20
ACCURACY = 0.01
ON_MOSQUITTO = "--broker=mosquitto"
YARDSTICKS = {
    "HELICS, zmq core": partial(yardsticks.helics, "zmq"),
    "HELICS, tcp core": partial(yardsticks.helics, "tcp"),
    "mango-agents": yardsticks.mango,
    "paho-mqtt": yardsticks.paho,
}
"""Minga asks to be scheduled as batch work. Each of these runs both ways, and keeps its better."""


def round_time(bench):
    """Minga's rounds are real: each solves its step, validates what it gets, and is recorded."""
    file = _varying(bench)
    rivals = {("Minga", True): lambda: bench.run(file, ON_MOSQUITTO).round_time}
    for name, measure in YARDSTICKS.items():
        rivals |= {(name, batch): partial(measure, batch=batch) for batch in (False, True)}
    seconds = {}
    for (name, _), each in bench.in_turns(rivals).items():
        seconds[name] = min(each, seconds.get(name, math.inf))
    for name, each in seconds.items():
        yield Row(f"IEEE 14, a round: {name}", f"{each * 1e3:.2f} ms")
    ours = seconds["Minga"]
    helics = min(each for name, each in seconds.items() if name.startswith("HELICS"))
    yield at_most("  against the fastest HELICS", ours / helics, 1, "times")
    yield at_most("  against paho-mqtt alone", ours / seconds["paho-mqtt"], 1.5, "times")
    yield Row("  against mango-agents", f"{ours / seconds['mango-agents']:.3g} times")


def sealed_round(bench):
    """The same run with keys and without. Handshakes and the signing of trades are in the time."""
    scenario = minga.load_scenario(_varying(bench))

    def measure(keyrings):
        launch = LaunchOptions(Brokers(), "mosquitto", keyrings=keyrings)
        return Run(execute(scenario, bench.folder(), launch), 0, 0).round_time

    keyrings = new_keyrings([*scenario.participants, RECORDER, PLANT])
    seconds = bench.in_turns(
        {"clear": partial(measure, None), "sealed": partial(measure, keyrings)}
    )
    for name, each in seconds.items():
        yield Row(f"IEEE 14, a round: {name}", f"{each * 1e3:.2f} ms")
    yield at_most("  sealed against clear", seconds["sealed"] / seconds["clear"], 1.25, "times")


def time_to_clear(bench):
    """From a cold start. `relaxed` gets the loosest tolerances under which it is as accurate."""
    files = {"adaptive": _saved(bench, _fields()), "relaxed": _accurate_relaxed(bench)}
    runs = {}

    def clear(method):
        runs[method] = bench.run(files[method], ON_MOSQUITTO).results
        return runs[method].intervals[0].seconds

    seconds = bench.in_turns({name: lambda name=name: clear(name) for name in files})
    for name, results in runs.items():
        offers = sum(map(len, case_of(minga.load_scenario(files[name])).rules.graph.values()))
        rounds, error = (
            results.intervals[0].rounds,
            error_of(results, minga.load_scenario("ieee14")),
        )
        what = f"IEEE 14 to {ACCURACY} %: {name}, {rounds} × {offers} offers, off {error:.2g} %"
        yield Row(what, f"{seconds[name]:.3g} s", "", None if error <= ACCURACY else False)
    yield at_least("  relaxed takes", seconds["relaxed"] / seconds["adaptive"], 10, "times")


def _accurate_relaxed(bench):
    fields = _fields()
    fields["market"] |= {"method": "relaxed", "max_rounds": 20_000}
    for _ in range(40):
        scenario = minga.parse_scenario(fields)
        if error_of(minga.run(scenario, bench.folder(), in_process=True), scenario) <= ACCURACY:
            return _saved(bench, fields)
        for name in ("price_tolerance", "power_tolerance"):
            fields["market"]["relaxed"][name] /= 1.5
    raise RuntimeError(f"relaxed never came within {ACCURACY} %")


def _varying(bench):
    fields = _fields()
    for member in fields["participants"].values():
        if load := member["devices"].get("load"):
            load["power"] = [load["power"] * (1 + math.sin(i) / 4) for i in range(INTERVALS)]
    return _saved(bench, fields)


def _fields():
    return yaml.safe_load(minga.example_path("ieee14").read_text(encoding="utf-8"))


def _saved(bench, fields):
    file = bench.folder() / "ieee14.yaml"
    file.write_text(yaml.safe_dump(fields), encoding="utf-8")
    return file
