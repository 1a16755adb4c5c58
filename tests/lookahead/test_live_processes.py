"""Planning between real processes: studies over MQTT, and what passes through the broker."""

import struct

import msgpack
import numpy as np

import minga
from support.processes import tap
from support.right_values import numbers

DIESEL = {"type": "generator", "min": 21.37, "max": 71.93, "marginal_cost": 0.2713}
DIESEL |= {"cost_slope": 0.000317, "fixed_cost": 5.171}
TERMS = {"start_cost": 1.377, "min_up": "2h", "min_down": "1h"}
CELLS = {"type": "battery", "max_charge": 17.11, "max_discharge": 18.23, "capacity": 41.77}
PARTICIPANTS = {
    "north": {"devices": {"old": DIESEL | {"commitment": TERMS}}},
    "south": {"devices": {"new": DIESEL | {"marginal_cost": 0.2333, "commitment": TERMS}}},
    "farm": {"devices": {"cells": CELLS | {"efficiency": 0.9137}}},
    "town": {"devices": {"houses": {"type": "load", "power": [31.13, 35.57, 107.39, 99.71]}}},
}
"""Made up. Each parameter is a number that nothing else would produce, so that it can be sought."""


def island(**market):
    market = {"interval": "1h", "lookahead": "4h", "replan": "4h"} | market
    fields = {"power_unit": "kW", "market": market, "reserve": {"load_share": 0.1}}
    return minga.parse_scenario(fields | {"participants": PARTICIPANTS})


def assert_same_as_in_one_process(scenario, results, folder):
    assert {row.outcome for row in results.intervals} == {"cleared"}
    assert {row.on for row in results.dispatch if row.device == "old"} == {True, False}
    assert numbers(results) == numbers(minga.run(scenario, folder, in_process=True))


def leaves(value):
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from leaves(each)
    else:
        yield value


def test_one_process_each_gives_the_same_numbers_and_tells_no_parameter(processes, tmp_path):
    heard, url = [], processes.mosquitto()
    with tap(url, lambda _, payload: heard.append(payload), "minga/+/plan/#"):
        results = minga.run(island(), tmp_path / "mqtt", broker=url)
    assert_same_as_in_one_process(island(), results, tmp_path / "one")

    messages = [msgpack.unpackb(payload) for payload in heard]
    terms = [each["terms"] for each in messages if each.get("terms")]
    assert len(terms) > 1000
    assert {key for each in (*messages, *terms) for key in each} == {
        *("v", "kind", "interval", "absent", "round", "rules", "boot", "wanted", "terms"),
        *("offer", "vote", "settled", "roster", "summand", "is_child", "size"),
    }
    names = {name for own in PARTICIPANTS.values() for name in own["devices"]}
    secrets = {each for each in leaves(PARTICIPANTS) if isinstance(each, float)}
    assert not {*leaves(messages)} & (secrets | names)
    assert {each["size"].hex()[:17] for each in terms if each["size"]} == {"0x1.0000000000000"}
    everything = b"".join(heard)
    assert not any(struct.pack(f"{end}d", it) in everything for it in secrets for end in "<>")
    # Offers are shares of the grid's size, and few are as large as a parameter in kW. A cost is
    # of their order, so among this many some may equal it by chance.
    offers = np.frombuffer(b"".join(each["offer"] for each in terms), "<f4")
    assert np.isin(np.abs(offers), np.float32([*secrets])).sum() <= 1e-5 * len(offers)


def test_shared_processes_give_them_on_a_mesh_with_a_fee(processes, tmp_path):
    scenario = island(graph={"mesh": 2}, fee=0.005)
    results = minga.run(scenario, tmp_path / "mqtt", broker=processes.mosquitto(), processes=2)
    assert_same_as_in_one_process(scenario, results, tmp_path / "one")
