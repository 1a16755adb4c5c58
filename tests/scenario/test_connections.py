"""Connections and their register maps, from a file to `minga check`."""

import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from minga.scenario import Load, Scenario, ScenarioError, describe, json_schema, parse_scenario

GRID = """\
power_unit: kW
market: {interval: 1min}
participants:
  utility:
    devices:
      genset:
        type: generator
        max: 100
        marginal_cost: 0.3
        connection: {address: 127.0.0.1:1502, map: dse-gencomm, write: true, fallback: run}
  farm:
    devices:
      pv: {type: pv, rating: 40, available: [0, 30], connection: 127.0.0.1:1503}
      bank:
        type: battery
        max_charge: 20
        max_discharge: 30
        capacity: 50
        connection: {serial: /dev/ttyS9, unit: 3, map: bank.yaml, write: true, fallback: 0}
      house: {type: load, connection: {serial: /dev/ttyS9, map: generic-meter}}
"""
MAP = """\
format: 1
name: Bank
kind: battery
tried: true
rating: 30000
read:
  power: {address: 0x10, type: int32, no_reading: [0x80000000]}
  charge: {address: 18, scale: 0.1}
states:
  - {address: 20, bits: [2], state: fault}
write:
  set_point:
    - {address: 30, takes: watts, type: int32}
    - {address: 32, value: 1}
  release: [{address: 32, value: 0}]
"""


@pytest.fixture(autouse=True)
def bank(tmp_path):
    (path := tmp_path / "bank.yaml").write_text(MAP)
    return path


def test_check_says_what_is_watched_and_what_is_controlled(load):
    lines = describe(load(GRID)).splitlines()
    assert lines[2:7] == [
        "Real equipment, in live runs only: 2 controlled, 2 watched.",
        "  utility.genset is controlled (127.0.0.1:1502, map DSE GenComm). "
        "Its fallback is running.",
        "  farm.bank is controlled (/dev/ttyS9 unit 3, map Bank). Its fallback is 0 kW.",
        "  farm.pv is watched, and never written to (127.0.0.1:1503, SunSpec).",
        "  farm.house is watched, and never written to (/dev/ttyS9, map Generic meter).",
    ]
    notes = "\n".join(lines[7:])
    assert "DSE GenComm has not been tried" in notes
    assert "Bank has not" not in notes
    assert "utility.genset gets its fallback only from an agent that stops cleanly" in notes
    assert "farm.house has no profile" in notes
    assert "left running" not in notes
    assert "left running" in describe(load(GRID.replace("fallback: run", "fallback: stop")))


def test_a_stored_scenario_needs_no_map_file_and_fits_the_schema(load, bank):
    scenario = load(GRID)
    bank.unlink()
    stored = scenario.model_dump_json()
    assert Scenario.model_validate_json(stored) == scenario == parse_scenario(json.loads(stored))
    assert scenario.participants["farm"].devices["bank"].connection.map["read"]["power"] == {
        "address": 16,
        "type": "int32",
        "no_reading": ["0x80000000"],
    }
    is_valid, data = Draft202012Validator(json_schema()).is_valid, json.loads(stored)
    devices = data["participants"]["farm"]["devices"]
    devices["house"] = {"type": "load", "connection": "127.0.0.1:1504"}
    assert is_valid(data)
    devices["house"] = {"type": "load"}
    assert not is_valid(data)


def test_a_table_may_give_addresses(load, tmp_path):
    (tmp_path / "t.csv").write_text(
        "participant,device,type,connection\nb,home,load,127.0.0.1:1504\n"
    )
    scenario = load(GRID + "participant_tables: [{file: t.csv}]")
    home = scenario.participants["b"].devices["home"]
    assert (home.connection.tcp, home.connection.write, home.learns_forecast) == (
        ("127.0.0.1", 1504),
        False,
        True,
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (", fallback: run", "", 10, "write: writing is on, but nothing says where"),
        ("fallback: run", "fallback: runs", 10, "'runs' is not a fallback"),
        ("fallback: run", "fallback: 50", 10, "has no set_point. Give run, stop or hold"),
        (
            "fallback: 0",
            "fallback: -21",
            19,
            "-21 is beyond what this device can do. Give fallback a",
        ),
        ("fallback: 0", "fallback: 0, sign: -1", 19, "might discharge when told to charge"),
        ("fallback: 0", "fallback: stop", 19, "only a generator"),
        ("fallback: 0", "fallback: 0, fallback_after: 2s", 19, "more than 2s"),
        ("fallback: 0", "fallback: 0, start_within: 2s", 19, "only a generator"),
        ("map: generic-meter", "write: true", 20, "can read the meter of a load"),
        ("map: generic-meter", "poll: 2min", 20, "no reading. Shorten poll"),
        ("map: generic-meter", "unit: 0", 20, "0 would reach every device"),
        ("map: generic-meter", "baud: 19200", 20, "farm.bank is on the same serial line with baud"),
        ("map: generic-meter", "unit: 3, map: bank.yaml", 20, "farm.bank is also unit 3"),
        ("map: generic-meter", "map: generic_meter", 20, "Did you mean 'generic-meter'?"),
        ("map: generic-meter", "map: sunspec", 20, "needs no map"),
        ("map: generic-meter", "map: [a]", 20, "names no register map"),
        ("map: generic-meter", "map: lost.yaml", 20, "lost.yaml: there is no such file"),
        ("map: generic-meter", "map: generic-meter, base: 0", 20, "Remove base or map"),
        ("map: generic-meter", "address: 127.0.0.1", 20, "both address and serial"),
        (
            "serial: /dev/ttyS9, map: generic-meter",
            "address: localhost:1503",
            20,
            "farm.pv is also",
        ),
        ("serial: /dev/ttyS9, map: gen", "serial: ttyS9, map: gen", 20, "not a serial port"),
        ("serial: /dev/ttyS9, map: gen", "map: gen", 20, "does not say where"),
        ("map: dse-gencomm", "map: generic-meter", 10, "has no set_point"),
        ("map: dse-gencomm", "parity: even", 10, "no effect over TCP"),
        ("        capacity: 50\n", "        valuation: 1\n        elasticity: 1\n", 14, "capacity"),
        ("127.0.0.1:1503", "127.0.0.1:70000", 13, "no port 70000"),
        ("127.0.0.1:1503", "127.0.1:1503", 13, "not an address"),
        ("127.0.0.1:1503", "127.0.0.010", 13, "not an address"),
        ("127.0.0.1:1503", "tcp://127.0.0.1:1503", 13, "Write HOST:PORT"),
        ("127.0.0.1:1503", "1503", 13, "not an address"),
        ("127.0.0.1:1503", "true", 13, "not an address"),
        (", connection: {serial: /dev/ttyS9, map: generic-meter}", "", 20, "'power' is missing"),
    ],
)
def test_a_faulty_connection_has_one_fault_with_its_line(faults, old, new, line, words):
    assert old in GRID
    (fault,) = faults(GRID.replace(old, new))
    assert words in str(fault)
    assert (fault.line, bool(fault.remedy)) == (line, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format: 1", "format: 2", "format 2, but this release reads format 1. Upgrade Minga"),
        ("format: 1\n", "", "bank.yaml:1: format: the field 'format' is missing"),
        ("scale: 0.1", "scael: 0.1", "bank.yaml:8: read.charge.scael: there is no field"),
        ("scale: 0.1", "scale: 0", "scale is 0"),
        ("address: 18", "address: 400019", "too large"),
        ("address: 18", "address: 18, exponent: 900", "in one request"),
        ("0x80000000", "9..1", "no whole number or range"),
        ("bits: [2]", "bits: [16]", "bank.yaml:10: states[0]: a uint16 has no bit 16"),
        ("bits: [2], ", "", "one test"),
        ("value: 1", "value: 70000", "does not fit"),
        ("value: 1", "value: 1.5", "1.5 counts"),
        ("value: 1", "value: 1, table: input", "cannot be written"),
        ("value: 1", "value: 2, table: coil", "on or off"),
        ("takes: watts", "takes: watts, function: 6", "only one register"),
        ("takes: watts", "value: 3", "no step writes the power"),
        ("  release: [{address: 32, value: 0}]\n", "", "Add the steps of release"),
        ("  release:", "  start: [{address: 1, value: 1}]\n  release:", "Give both"),
        ("  release:", "  lapses_after: 2s\n  release:", "lapses after 2s"),
        ("  charge: {address: 18, scale: 0.1}\n", "", "reads no charge"),
        ("kind: battery", "kind: inverter", "of the kind inverter"),
        ("name: Bank", "name: Bank\nname: Other", "bank.yaml:3: name: 'name' is given twice"),
        ("states:", "states: [", "bank.yaml:"),
        (MAP, "", "is not a register map"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_map_has_one_fault_with_both_places(faults, bank, old, new, words):
    assert old in MAP
    bank.write_text(MAP.replace(old, new))
    (fault,) = faults(GRID)
    assert words in str(fault)
    assert (fault.line, bool(fault.remedy)) == (19, True)


@pytest.mark.parametrize(("given", "words"), [("m.yaml", "no bundled map"), ({}, "is missing")])
def test_a_map_that_is_given_in_python_is_checked_too(given, words):
    home = Load(connection={"address": "127.0.0.1:1504", "map": given})
    with pytest.raises(ScenarioError, match=words):
        Scenario(market={"price_cap": 1}, participants={"a": {"devices": {"home": home}}})


def test_a_study_is_the_same_with_connections_and_loads_no_modbus(tmp_path):
    script = """
import sys, minga
def prices(**link):
    genset = {"type": "generator", "max": 9, "marginal_cost": 1, "cost_slope": 1, **link}
    home = {"type": "load", "power": [2, 5]}
    grid = {"participants": {"a": {"devices": {"g": genset}}, "b": {"devices": {"h": home}}}}
    results = minga.run(minga.parse_scenario(grid), in_process=True)
    return [each.price for each in results.intervals]
plain = prices()
assert not [name for name in sys.modules if name.startswith("minga_agent.equipment.maps")]
assert prices(connection={"address": "127.0.0.1:9", "write": True, "fallback": "run"}) == plain
assert len(plain) == 2 and "pymodbus" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr.decode()
