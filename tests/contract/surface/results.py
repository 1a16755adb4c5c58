"""The files that each kind of study really writes: their columns, keys and tables."""

import csv
import json
import sqlite3
from contextlib import closing

import minga
from contract.pinning import Pin
from contract.stored import NEWEST
from contract.surface.types import json_keys
from contract.writing import run_ahead
from results.watched_site import site


def results(folder):
    scenario = NEWEST / "scenario" / "scenario.yaml"
    minga.run(scenario, folder / "run", in_process=True)
    minga.run(NEWEST / "scenario" / "spot.yaml", folder / "spot", in_process=True)
    minga.solve_dispatch(scenario, folder / "dispatch")
    minga.solve_power_flow(scenario, folder / "powerflow")
    minga.solve_commitment(scenario, folder / "commit", compare="2h")
    minga.solve_reduction(NEWEST / "scenario" / "request.yaml", folder / "reduce")
    for each in folder.iterdir():
        yield from files_in(each, each.name)
    run_ahead(folder / "lookahead")
    yield from files_in(folder / "lookahead", "lookahead", "plan*")
    minga.run(NEWEST / "scenario" / "network.yaml", folder / "network", in_process=True)
    for pattern in ("network-*", "limit-costs.csv", "statements.csv", "summary.json"):
        yield from files_in(folder / "network", "network", pattern)
    minga.write_results(site(folder / "watched").directory)
    for pattern in ("meters.csv", "savings.csv", "summary.json"):
        yield from files_in(folder / "watched", "watched", pattern)
    yield from _tables(folder / "run" / "ledger.sqlite")


def files_in(folder, study, pattern="*"):
    for file in folder.glob(pattern):
        name = f"{study} {file.name}"
        if not file.name.startswith("ledger.sqlite-"):
            yield Pin(name, ["file"])
        if file.name in ("summary.json", "offer.json", "central-plan.json"):
            yield from json_keys(name, json.loads(file.read_bytes()))
        elif file.suffix == ".csv":
            with file.open(encoding="utf-8-sig", newline="") as lines:
                header = next(csv.reader(lines))
            for place, column in enumerate(header, 1):
                is_device = "." in column  # these follow the fixed columns
                yield Pin(f"{name} {column}", ["a device" if is_device else f"column {place}"])


def _tables(ledger):
    query = """SELECT t.name, c.name, c.type FROM sqlite_schema t, pragma_table_info(t.name) c
        WHERE t.type = 'table'"""
    with closing(sqlite3.connect(ledger)) as database:
        rows = database.execute(query).fetchall()
    return (Pin(f"ledger.sqlite {table}.{column}", [kind]) for table, column, kind in rows)
