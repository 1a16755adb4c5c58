"""The market on its network, against the central optimum and pandapower's power flow.

    python benchmarks/network [accuracy] [mqtt] [--seeds FIRST COUNT] [--jobs N]

Each case is a run as far as its ledger, with every setting at its default. Every row is printed,
met or not, and any miss makes the exit status 1. docs/network-method.md has the method.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
sys.path.insert(1, str(Path(__file__).parents[2] / "tests"))
sys.path.insert(1, str(Path(__file__).parents[1] / "scale"))

import yaml
from bench import Row, at_most

import minga
from support import feeders
from support.processes import MINGA
from support.wire_yardsticks import judge, judge_run

MOST_ERROR = 0.1
MEDIAN_ROUNDS, MOST_ROUNDS = 100, 300
MOST_SECONDS = 10


def accuracy(options):
    """Each interval counts as one negotiation."""
    print(f"{'case':28}{'buses':>6}{'rounds':>7}{'power %':>9}{'price %':>9}{'breach %':>9}  binds")
    first, count = options.seeds
    named = [feeders.three_bus(), feeders.ieee14(), feeders.baran_wu()]
    cases, verdicts = [*named, *map(feeders.radial, range(first, first + count))], []
    with ProcessPoolExecutor(options.jobs) as pool:
        for fields, own in zip(cases, pool.map(_in_process, cases), strict=True):
            verdicts += own
            print(*(_line(fields, verdict) for verdict in own), sep="\n", flush=True)
    seeded = verdicts[len(named) :]
    for kind, what in (("flow", "a line"), ("min", "a low voltage"), ("max", "a high voltage")):
        bound = sum(kind in verdict.binding for verdict in seeded)
        yield Row(f"Seeded intervals in which {what} binds", f"{bound} of {len(seeded)}")
    yield Row("  and in which load is shed", f"{sum(it.sheds for it in seeded)} of {len(seeded)}")
    yield from _errors(verdicts)
    rounds = [verdict.rounds for verdict in verdicts]
    yield at_most("Median", statistics.median(rounds), MEDIAN_ROUNDS, "rounds", "g")
    yield at_most("Longest", max(rounds), MOST_ROUNDS, "rounds", "g")


def mqtt(_):
    """A process for each participant, on Mosquitto. The target is for the negotiation."""
    fields = feeders.baran_wu()
    with tempfile.TemporaryDirectory(prefix="minga-") as scratch:
        file, out = Path(scratch, "feeder.yaml"), Path(scratch, "out")
        file.write_text(yaml.safe_dump(fields, sort_keys=False), encoding="utf-8")
        began = time.perf_counter()
        command = [*MINGA, "run", file, "--out", out, "--broker=mosquitto"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=300)
        whole, results = time.perf_counter() - began, minga.read_results(out)
        verdict = judge(minga.parse_scenario(fields), results, 0)
    what = (
        f"33 buses over MQTT: {len(fields['participants'])} participants, {verdict.rounds} rounds"
    )
    yield at_most(what, results.intervals[0].seconds, MOST_SECONDS, "s")
    yield Row("  the whole command, from its start to its report", f"{whole:.3g} s")
    yield from _errors([verdict])


def _in_process(fields):
    with tempfile.TemporaryDirectory(prefix="minga-") as scratch:
        return judge_run(fields, Path(scratch, "out"))


def _line(fields, verdict):
    errors = "".join(f"{100 * it:9.4f}" for it in (verdict.power, verdict.price, verdict.breach))
    notes = " ".join([*sorted(verdict.binding), *["sheds"] * verdict.sheds])
    return (
        f"{fields['name']:28}{len(fields['network']['buses']):6}{verdict.rounds:7}{errors}  {notes}"
    )


def _errors(verdicts):
    for name, what in (("power", "power"), ("price", "nodal price"), ("breach", "breach")):
        worst = 100 * float(max(getattr(verdict, name) for verdict in verdicts))
        yield at_most(f"Worst {what}", worst, MOST_ERROR, "%", ".2g")


def main():
    parts = {"accuracy": accuracy, "mqtt": mqtt}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(parts)}")
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 50), metavar=("FIRST", "COUNT"))
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="cases at a time")
    options, missed = parser.parse_args(), 0
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(parts)}")
    for name in options.parts or parts:
        for row in parts[name](options):
            missed += row.met is False
            print(row, flush=True)
    print(f"{missed} missed")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
