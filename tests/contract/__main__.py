"""`python -m contract` pins what is new, and writes the samples that are missing."""

import sys
import tempfile
from pathlib import Path

from contract.grid import Grid
from contract.pinning import PINS, breach, record
from contract.stored import NEWEST, copy
from contract.surface import (
    api,
    commands,
    equipment,
    inputs,
    live,
    network,
    planning,
    results,
    routes,
    wire,
)
from contract.writing import write_missing
from support.processes import Processes


def surfaces(scratch):
    yield "api", api.api()
    yield "commands", commands.commands()
    yield "scenario", inputs.scenario()
    yield "settings", inputs.settings()
    yield "topics", wire.topics()
    yield "messages", wire.messages()
    yield "equipment", equipment.equipment()
    yield "routes", routes.routes(scratch / "portal")
    yield "results", results.results(scratch / "results")
    with Processes(scratch) as processes:
        seen = live.observe(Grid(processes, copy(NEWEST / "deployed", scratch)))
    yield from seen.items()
    for name, surface in (("planning", planning.planning), ("network", network.network)):
        with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
            yield name, surface(processes)


def main():
    for sample in write_missing():
        print(f"Wrote the sample {sample.relative_to(NEWEST.parent)}.")
    is_broken = False
    with tempfile.TemporaryDirectory() as scratch:
        for name, surface in surfaces(Path(scratch)):
            broken, added = record(name, surface)
            print(f"{name}: {len(added)} lines added or extended.")
            if broken:
                is_broken = True
                print(breach(PINS / f"{name}.txt", broken), file=sys.stderr)
    return int(is_broken)


if __name__ == "__main__":
    sys.exit(main())
