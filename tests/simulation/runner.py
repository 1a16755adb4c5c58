"""Runs many schedules, or tells the story of one: `make simulate`, `make simulate SEED=7`."""

import argparse
import logging
import multiprocessing
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from simulation.schedules import run_schedule


def attempt(seed, spot=False):
    logging.disable()
    try:
        return run_schedule(seed, spot=spot)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1].name
        print(
            f"Seed {seed}, {where}: {error!r}. Replay it with: make simulate SEED={seed}"
            + " SPOT=1" * spot,
            flush=True,
        )
        return Counter(violations=1)


def run_many(seeds, workers=None, spot=False):
    counts = Counter()
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        for done, each in enumerate(pool.map(partial(attempt, spot=spot), seeds, chunksize=10), 1):
            counts += each
            if done % 500 == 0:
                print(f"{done} schedules…", flush=True)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schedules", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="replay this schedule alone, with its story")
    parser.add_argument("--workers", type=int, help="one for each core if absent")
    parser.add_argument("--spot", action="store_true", help="under the spot mechanism")
    options = parser.parse_args()
    if options.seed is not None:
        run_schedule(options.seed, print, options.spot)
        print("No violation.")
        return 0
    counts = run_many(
        range(options.first, options.first + options.schedules), options.workers, options.spot
    )
    violations = counts.pop("violations", 0)
    for what, count in sorted(counts.items()):
        print(f"{count:9,}  {what}")
    print(f"{options.schedules:,} schedules, {violations} with a violation.")
    return 1 if violations else 0
