"""What the parts share: rows of the table, taking turns, and watching a run."""

import argparse
import contextlib
import os
import platform
import statistics
import subprocess
import tempfile
import time
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import psutil

import minga
from support import central
from support.markets import case_of
from support.processes import MINGA


class Row(NamedTuple):
    """`met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self):
        verdict = {True: "met", False: "MISSED", None: ""}[self.met]
        return f"{self.what:62}{self.measured:>22}   {self.target:20}{verdict}".rstrip()


def at_most(what, value, limit, unit, form=".3g"):
    return Row(what, f"{value:{form}} {unit}", f"at most {limit:,} {unit}", value <= limit)


def at_least(what, value, limit, unit, form=".3g"):
    return Row(what, f"{value:{form}} {unit}", f"at least {limit:,} {unit}", value >= limit)


class Run(NamedTuple):
    """One `minga run`, from its command to its report. Memory is that of all its processes."""

    results: minga.Results
    seconds: float
    megabytes: float

    @property
    def round_time(self):
        """The opening exchange of magnitudes counts as a round."""
        rows = self.results.intervals
        return sum(row.seconds for row in rows) / sum(row.rounds + 1 for row in rows)


@dataclass
class Bench:
    scratch: Path
    turns: int
    rounds: dict = field(default_factory=dict)  # of the first synthetic market of each size

    def __post_init__(self):
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed Minga is compiled already
        os.environ["PYTHONPYCACHEPREFIX"] = str(self.scratch / "compiled")

    def folder(self):
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def in_turns(self, rivals):
        """The median of each rival's figure."""
        figures = {name: [] for name in rivals}
        for _ in range(self.turns):
            for name, measure in rivals.items():
                figures[name].append(measure())
        return {name: statistics.median(each) for name, each in figures.items()}

    def run(self, scenario, *flags):
        out = self.folder()
        command = [*MINGA, "run", scenario, "--out", out, *flags]
        began, peak = time.perf_counter(), 0
        with (out / "log").open("w+") as log, psutil.Popen(command, stdout=log, stderr=log) as run:
            while not _has_ended(run):
                peak = max(peak, _resident(run))
            seconds = time.perf_counter() - began
            if run.returncode:
                raise RuntimeError((out / "log").read_text(encoding="utf-8")[-500:])
        return Run(minga.read_results(out), seconds, peak / 1e6)


def _has_ended(process):
    with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
        process.wait(0.5)
        return True
    return False


def _resident(process):
    total = 0
    with contextlib.suppress(psutil.NoSuchProcess):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total


def error_of(results, scenario):
    """In percent: the worst of the price, the powers against the largest, and the balance.

    The optimum is the tests' own quadratic program, which shares no code with the negotiation.
    """
    optimum = central.solve(case_of(scenario), pool=True)
    best, price = list(optimum.powers.values()), next(iter(optimum.prices.values()))
    found = {(row.participant, row.device): row.power for row in results.dispatch}
    powers = [found[owner, name] for owner, name, _ in scenario.devices()]
    worst = max(abs(a - b) for a, b in zip(powers, best, strict=True)) / max(map(abs, best))
    imbalance = abs(sum(powers)) / sum(power for power in best if power > 0)
    return 100 * max(worst, imbalance, abs(results.intervals[0].price / price - 1))


def rows_of(name, part, bench):
    """A part that breaks is a miss, and the others go on."""
    try:
        yield from part(bench)
    except Exception as error:
        traceback.print_exc()
        yield Row(f"The part {name}", f"not measured: {error!r:.80}", "", False)


def main(parts, description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(parts)}")
    parser.add_argument("--turns", type=int, default=5, help="of each short measurement")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(parts)}")
    began, missed = time.monotonic(), 0
    load = os.getloadavg()[0]
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load {load:.1f} before")
    with tempfile.TemporaryDirectory(prefix="minga-") as scratch:
        bench = Bench(Path(scratch), options.turns)
        for name in options.parts or parts:
            for row in rows_of(name, parts[name], bench):
                missed += row.met is False
                print(row, flush=True)
    print(f"{missed} missed, in {time.monotonic() - began:.0f} s")
    return int(missed > 0)
