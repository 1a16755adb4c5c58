"""Runs Puerto Carreño live for many short intervals, and shows whether any process grows.

    python benchmarks/soak.py [--intervals 2000] [--length 0.4]

Each process's resident memory over the last tenth of the run is compared with that over the third
tenth, by when its caches and bounded logs are meant to have filled.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

import minga

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.live_grid import NAMES, LiveGrid
from support.processes import Processes

MOST_GROWTH = 1.03
SAMPLES = 200


def soak(processes, intervals, length):
    """Each process's memory in MB at even steps, and the results."""
    market, field = processes.mosquitto("market"), processes.mosquitto("field")
    grid = LiveGrid(processes, [market], [field], f"{length}s", f"{length / 2}s")
    grid.start(*NAMES, "plant", "record")
    grid.wait_for_next()
    names = (*NAMES, "plant", "record", "market", "field")
    watched = {name: psutil.Process(processes[name].pid) for name in names}
    memory = {name: [] for name in names}
    for _ in range(SAMPLES):
        time.sleep(intervals * length / SAMPLES)
        for name, process in watched.items():
            memory[name].append(process.memory_info().rss / 2**20)
    plant = grid.status()["plant"]["counts"]
    for name in names[:-2]:
        processes.stop(name)
    return memory, minga.read_results(grid.out), plant


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=2000)
    parser.add_argument("--length", type=float, default=0.4, help="seconds")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        memory, results, plant = soak(processes, options.intervals, options.length)
    print("Intervals:", dict(Counter(row.outcome for row in results.intervals)))
    print("Trades:", dict(Counter(row.status for row in results.trades)))
    print(f"Plant: {plant['ticks']:,} ticks, {plant['overruns']:,} late")
    print(f"{'Process':10}{'early MB':>10}{'late MB':>10}{'ratio':>8}")
    tenth, grown = SAMPLES // 10, False
    for name, series in memory.items():
        early = statistics.median(series[2 * tenth : 3 * tenth])
        late = statistics.median(series[-tenth:])
        grown |= (grows := late / early > MOST_GROWTH)
        print(f"{name:10}{early:10.1f}{late:10.1f}{late / early:8.3f}{'  grows' if grows else ''}")
    return int(grown)


if __name__ == "__main__":
    raise SystemExit(main())
