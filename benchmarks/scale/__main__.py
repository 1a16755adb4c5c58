"""Every target for scale and speed, in one run: `make benchmark`, or `python benchmarks/scale`.

Rivals take turns, so that a change in the machine's mood falls on all alike, and each figure is
the median of its turns. Every row is printed, met or not. docs/performance.md has the method.
"""

import argparse
import os
import platform
import sys
import tempfile
import time
import traceback
from pathlib import Path

sys.path.insert(1, str(Path(__file__).parents[2] / "tests"))

from bench import Bench, Row
from ieee14 import round_time, time_to_clear
from large import in_process, over_mqtt
from links import broker_load, slow_links
from plant_speed import live, lockstep
from start_up import agent_process

PARTS = {
    "round": round_time,
    "clear": time_to_clear,
    "thousand": over_mqtt,
    "in-process": in_process,
    "agent": agent_process,
    "lockstep": lockstep,
    "live": live,
    "links": slow_links,
    "load": broker_load,
}


def rows_of(name, bench):
    """A part that breaks is a miss, and the others go on."""
    try:
        yield from PARTS[name](bench)
    except Exception as error:
        traceback.print_exc()
        yield Row(f"The part {name}", f"not measured: {error!r:.80}", "", False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(PARTS)}")
    parser.add_argument("--turns", type=int, default=5, help="of each short measurement")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(PARTS)}")
    began, missed = time.monotonic(), 0
    load = os.getloadavg()[0]
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load {load:.1f} before")
    with tempfile.TemporaryDirectory(prefix="minga-") as scratch:
        bench = Bench(Path(scratch), options.turns)
        for name in options.parts or PARTS:
            for row in rows_of(name, bench):
                missed += row.met is False
                print(row, flush=True)
    print(f"{missed} missed, in {time.monotonic() - began:.0f} s")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
