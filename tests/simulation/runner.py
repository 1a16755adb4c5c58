"""Runs many schedules, or tells the story of one: `make simulate`, `make simulate SEED=7`."""

import argparse
import gc
import logging
import multiprocessing
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from simulation.schedules import run_schedule

MODES = {
    "spot": "under the spot mechanism",
    "lookahead": "with planning ahead",
    "network": "with the network as a peer",
}


def attempt(seed, mode=None):
    logging.disable()
    try:
        return run_schedule(seed, mode=mode)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1].name
        print(
            f"Seed {seed}, {where}: {error!r}. Replay it with: make simulate SEED={seed}"
            + (f" {mode.upper()}=1" if mode else ""),
            flush=True,
        )
        return Counter(violations=1)


def _settle_in():
    """Most of what a worker holds is its modules, which the collector need not search again."""
    gc.freeze()
    gc.set_threshold(20_000)


def run_many(seeds, workers=None, mode=None):
    counts = Counter()
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _settle_in) as pool:
        for done, each in enumerate(pool.map(partial(attempt, mode=mode), seeds, chunksize=10), 1):
            counts += each
            if done % 500 == 0:
                print(f"{done} schedules…", flush=True)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--schedules", type=int, help="10,000 if absent, or 2,000 with plans or wires"
    )
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="replay this schedule alone, with its story")
    parser.add_argument("--workers", type=int, help="one for each core if absent")
    modes = parser.add_mutually_exclusive_group()
    for mode, says in MODES.items():
        modes.add_argument(f"--{mode}", dest="mode", action="store_const", const=mode, help=says)
    options = parser.parse_args()
    if options.seed is not None:
        run_schedule(options.seed, print, options.mode)
        print("No violation.")
        return 0
    schedules = options.schedules or (2_000 if options.mode in ("lookahead", "network") else 10_000)
    counts = run_many(
        range(options.first, options.first + schedules), options.workers, options.mode
    )
    violations = counts.pop("violations", 0)
    for what, count in sorted(counts.items()):
        print(f"{count:9,}  {what}")
    print(f"{schedules:,} schedules, {violations} with a violation.")
    return 1 if violations else 0
