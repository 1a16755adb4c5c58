"""A year of Puerto Carreño in one process, files included: `python benchmarks/year.py`.

Its three loads cycle through 35,040 quarter-hours. An eighth and a quarter of the year run first,
each in a process of its own, to show that time and memory grow no faster than the intervals.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import minga

YEAR = 35_040
MOST_SECONDS = 180
MOST_GROWTH = 1.2
"""What one more interval takes late in the year, over what it takes early."""


def scenario(intervals):
    fields = minga.load_scenario("puerto-carreno").model_dump(mode="json", exclude_unset=True)
    del fields["plant"]
    for member in fields["participants"].values():
        if load := member["devices"].get("load"):
            load["power"] = [load["power"][number % 3] for number in range(intervals)]
    return minga.parse_scenario(fields)


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(intervals):
    """Seconds of processor and of wall clock, peak and written megabytes, and mean rounds."""
    with tempfile.TemporaryDirectory() as folder:
        cpu, wall = time.process_time(), time.perf_counter()
        results = minga.run(scenario(intervals), folder, in_process=True)
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        disk = sum(path.stat().st_size for path in results.directory.iterdir()) / 2**20
    assert [row.outcome for row in results.intervals] == ["cleared"] * intervals
    rounds = sum(row.rounds for row in results.intervals) / intervals
    return cpu, wall, peak_megabytes(), disk, rounds


def growth(sizes, figures):
    """The slope between the last two runs, over that between the first two."""
    early, late = ((figures[n + 1] - figures[n]) / (sizes[n + 1] - sizes[n]) for n in (0, 1))
    return late / early


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=YEAR)
    whole = parser.parse_args().intervals
    print("intervals  processor s  wall clock s  memory MB  files MB  rounds")
    sizes, times, peaks = (whole // 8, whole // 4, whole), [], []
    for intervals in sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            cpu, wall, memory, disk, rounds = pool.submit(measure, intervals).result()
        print(f"{intervals:9,} {cpu:12.1f} {wall:13.1f} {memory:10.0f} {disk:9.0f} {rounds:7.1f}")
        times.append(cpu)
        peaks.append(memory)
    slower, larger, year = growth(sizes, times), growth(sizes, peaks), times[-1] * YEAR / whole
    print(f"One more interval takes {slower:.2f} times as long late as early,")
    print(f"and {larger:.2f} times the memory (at most {MOST_GROWTH}).")
    print(f"A year takes {year:.0f} s of processor time (at most {MOST_SECONDS}).")
    return 0 if year < MOST_SECONDS and max(slower, larger) <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
