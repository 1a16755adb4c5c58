"""Writes the samples that the newest set lacks, with today's code. None is ever written twice."""

import dataclasses
import itertools
import json
import shutil
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints
from unittest import mock

import minga
from contract.grid import INTERVAL, STORED_PORT, Grid
from contract.stored import NEWEST, SETS, query
from demand_response.portals import Portal
from minga.backup.folders import back_up
from minga.deploy import authority
from minga.deploy.hosts import DeployOptions, deploy
from minga.live.retention import retain
from minga.results.proofs.statement import write_statement
from minga_broker.messages.codec import KINDS, encode
from results.watched_site import site
from support.processes import Processes, wait_for

SCENARIOS = NEWEST / "scenario"
LONG_AGO = 1_600_000_000
"""When the live sample ran, so that it lies in the past by any machine's clock."""

_LEFT_OUT = shutil.ignore_patterns("report.html", "*-wal", "*-shm", "*-lock")


def write_missing():
    """Gives each sample that it wrote."""
    if not SCENARIOS.exists():
        shutil.copytree(SETS[-2] / "scenario", SCENARIOS)
    for name, write in _WRITERS.items():
        if not (NEWEST / name).exists():
            with tempfile.TemporaryDirectory() as scratch:
                write(Path(scratch, name))
                yield shutil.copytree(Path(scratch, name), NEWEST / name, ignore=_LEFT_OUT)
    for kind, message in KINDS.items():
        if not (file := NEWEST / "messages" / f"{kind}.msgpack").exists():
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(encode(_filled(message, itertools.count(1))))
            yield file


def _filled(kind, numbers):
    """A value in which no field is empty or has its default, and no two numbers are the same."""
    origin, parts = get_origin(kind), get_args(kind)
    if dataclasses.is_dataclass(kind):
        types = get_type_hints(kind)
        return kind(
            **{it.name: _filled(types[it.name], numbers) for it in dataclasses.fields(kind)}
        )
    if origin in (Union, UnionType):
        return _filled(next(each for each in parts if each is not NoneType), numbers)
    if origin is Literal:
        return parts[-1]
    if origin is dict:
        return {_filled(parts[0], numbers): _filled(parts[1], numbers)}
    if origin in (list, tuple):
        return origin(_filled(part, numbers) for part in parts if part is not ...)
    n = next(numbers)
    return {int: n, float: 0.125 + n / 64, str: f"año {n}", bytes: bytes([n]), bool: True}[kind]


def run_ahead(out):
    """The scenario of `run` under a lookahead, so that it has plans."""
    scenario = minga.load_scenario(SCENARIOS / "scenario.yaml")
    market = scenario.market.model_dump(exclude_unset=True) | {"lookahead": "2h", "replan": "1h"}
    ahead = minga.parse_scenario(dict(scenario) | {"market": market, "plant": None})
    minga.run(ahead, out, in_process=True)


def _portal(folder):
    """Request 1 is accepted. Beside the database lies what the API said of it."""
    with Portal(folder) as portal:
        portal.staffed().offered()
        portal.user("operator").json("POST", "/requests/1/accept", note="Agreed by telephone")
        aggregator = portal.user("aggregator")
        paths = ("/customers", "/requests", "/requests/1/calls", "/requests/1/offer", "/audit")
        answers = {path: aggregator.json("GET", path) for path in paths}
    (folder / "answers.json").write_text(json.dumps(answers, indent=1) + "\n", encoding="utf-8")
    query(folder / "portal.sqlite", "PRAGMA wal_checkpoint(TRUNCATE)")


def _deployed(folder, scenario="live.yaml"):
    """Its recorder stops first, so that the journals hold intervals that the ledger lacks."""
    century, passwords = timedelta(days=36500), (f"no-secret-{n}" for n in itertools.count(1))
    lives = {"AUTHORITY_LIFE": century, "BROKER_LIFE": century, "_CLOCK_SLACK": century / 5}
    with (
        mock.patch.multiple(authority, **lives),
        mock.patch("minga.deploy.state.new_password", side_effect=passwords),
    ):
        order = DeployOptions(brokers=[f"127.0.0.1:{STORED_PORT}"], metrics="127.0.0.1:0")
        deploy(minga.load_scenario(SCENARIOS / scenario), folder, order)
    back = time.time() - LONG_AGO
    program = f"import time; now = time.time; time.time = lambda: now() - {back}\n"
    program += "from minga.cli import main; main()"
    with Processes(folder.parent) as processes:
        grid = Grid(processes, folder).start([sys.executable, "-c", program])
        grid.wait_for_cleared(count=2)
        wait_for(lambda: minga.read_results(grid.results).delivery, "a metered interval")
        grid.stop("recorder")
        time.sleep(2.5 * INTERVAL)
        grid.stop()
    grid.move(grid.port, STORED_PORT)


def _statement(out, grid="deployed"):
    results = shutil.copytree(NEWEST / grid / "recorder/results", out.with_name("results"))
    out.mkdir()
    write_statement(results / "ledger.sqlite", "village", out / "village.csv")


def _backup(out):
    """Of an agent whose owner has limited its journal."""
    folder = shutil.copytree(NEWEST / "deployed" / "village", out.with_name("village"))
    list(retain(folder, {"journal": "400d"}))
    back_up(folder, out)


def _watched(out):
    """Made-up readings of real equipment that Minga only watched."""
    minga.write_results(site(out).directory)


_WRITERS = {
    "run": lambda out: minga.run(SCENARIOS / "scenario.yaml", out, in_process=True),
    "spot": lambda out: minga.run(SCENARIOS / "spot.yaml", out, in_process=True),
    "lookahead": run_ahead,
    "plan": lambda out: minga.solve_commitment(SCENARIOS / "scenario.yaml", out),
    "offer": lambda out: minga.solve_reduction(SCENARIOS / "request.yaml", out),
    "portal": _portal,
    "deployed": _deployed,
    "backup": _backup,
    "statement": _statement,
    "network": lambda out: _deployed(out, "network.yaml"),
    "network-statement": lambda out: _statement(out, "network"),
    "watched": _watched,
}
