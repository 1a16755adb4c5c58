"""`damped` with derived gains, for samples from 10 ms to 2 s and load steps both ways.

    python benchmarks/slow_loops.py [--duration 120s] [--random FIRST_SEED COUNT]

The target is that it settles to 5 mHz, and never peaks above `none` or over 2 % above `droop`.
It runs Puerto Carreño and three made-up diesel islands, or else random ones.
"""

import argparse
import sys
from itertools import product
from pathlib import Path

sys.path.pop(0)  # else this folder's files hide the tests' packages
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from plant.slow_islands import SETTLED, ending, islands, outcome, random_island, without_loop_gains

SAMPLES = ("10ms", "20ms", "50ms", "100ms", "200ms", "500ms", "1s", "2s")
STEPS = (-0.2 / 5.5, 0.3 / 5.5, -1 / 5.5, 0.8 / 5.5)
"""As parts of the machines' rating. On Puerto Carreño they are −0.2, 0.3, −1 and 0.8 MW."""


def sweep(name, case, size, steps, duration):
    print(f"{name}: peaks in Hz of the first step, then the worst of all steps")
    print("  sample   none  droop damped  over none  over droop  ripple, mHz")
    missed = 0
    for sample in SAMPLES:
        found = {step * size: outcome(case, step * size, sample, duration) for step in steps}
        first, *_ = every = list(found.values())
        misses = [f"{it} at {change:+.2f}" for change, one in found.items() for it in one.misses]
        missed += sum(bool(it.misses) for it in every)
        print(
            f"  {sample:>6} {first.none:6.3f} {first.droop:6.3f} {first.damped:6.3f} "
            f"{max(it.damped / it.none for it in every):10.3f} "
            f"{max(it.damped / it.droop for it in every):11.3f} "
            f"{1e3 * max(it.ripple for it in every):12.2f}  {', '.join(misses)}",
            flush=True,
        )
    return missed


def compare_droop(name, case, size, steps, duration):
    """Where `droop` is softened although it settles without that, say what its peak lost."""
    studies = {"s": {}}
    for sample, step in product(SAMPLES, steps):
        loop = case.config(sample=sample, laws=["droop"], studies=studies).control_config().loop
        if not (loop and loop.droop):
            continue
        plain = without_loop_gains(case, step * size, "droop", sample, duration)
        if plain.ripple <= SETTLED and plain.blackout_time is None:
            ratio = (
                ending(case, step * size, "droop", sample, "16s").peak_deviation
                / plain.peak_deviation
            )
            print(f"{name}, {sample}, {step * size:+.2f}: droop peaks {ratio:.3f} times as high")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--duration", default="120s")
    parser.add_argument("--random", nargs=2, type=int, metavar=("FIRST_SEED", "COUNT"))
    options = parser.parse_args()
    cases, steps = islands(), STEPS
    if options.random:
        first, count = options.random
        cases = {f"Island {seed}": random_island(seed) for seed in range(first, first + count)}
        steps = STEPS[1:3]
    missed = sum(sweep(name, *case, steps, options.duration) for name, case in cases.items())
    for name, case in cases.items():
        compare_droop(name, *case, steps, options.duration)
    print(f"{missed} of {len(cases) * len(SAMPLES) * len(steps)} studies miss the target.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
