"""What the audit adds to a run, in CPU time: `python benchmarks/audit.py [--intervals N]`.

Each market runs in one process with its audit, and then the audit is timed again by itself. The
loads follow a made-up daily wave, so that no two intervals are alike.
"""

import argparse
import math
import random
import sys
import tempfile
import time

import minga

MOST_SHARE = 0.1
"""Of the whole run's time."""


def over_time(name, intervals):
    fields = minga.load_scenario(name).model_dump(mode="json", exclude_unset=True)
    fields.pop("plant", None)
    for member in fields["participants"].values():
        if load := member["devices"].get("load"):
            peak = max(load["power"]) if isinstance(load["power"], list) else load["power"]
            load["power"] = [peak * (0.8 + 0.2 * math.sin(n / 15)) for n in range(intervals)]
    return fields


def crowd(participants):
    rng, members = random.Random(0), {}
    for number in range(participants):
        unit = {"type": "generator", "max": 3, "marginal_cost": rng.uniform(10, 40)}
        load = {"type": "load", "power": rng.uniform(0.5, 2)}
        members[f"p{number}"] = {"devices": {"unit": unit | {"cost_slope": 5}, "load": load}}
    return {"market": {"graph": {"mesh": 6}}, "participants": members}


def measure(title, fields):
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        minga.run(minga.parse_scenario(fields), folder, in_process=True)
        whole = time.process_time() - start
        results = minga.read_results(folder)
        start = time.process_time()
        gap = results.audit.relative_gap
        audit = time.process_time() - start
    miss = "  MISS" if audit > MOST_SHARE * whole else ""
    print(
        f"{title:<40}{whole:>8.1f}{audit:>9.2f}{audit / whole:>8.1%}{gap:>10.1e}{miss}", flush=True
    )
    return bool(miss)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--intervals", type=int, default=35_040)
    parser.add_argument("--participants", type=int, default=10_000)
    options = parser.parse_args()
    print(f"{'market':<40}{'run s':>8}{'audit s':>9}{'share':>8}{'gap':>10}")
    misses = [
        measure(f"{name}, {options.intervals:,} intervals", over_time(name, options.intervals))
        for name in ("puerto-carreno", "three-bus")
    ]
    misses.append(measure(f"{options.participants:,} participants", crowd(options.participants)))
    return any(misses)


if __name__ == "__main__":
    sys.exit(main())
