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
from unittest import mock

import minga
from minga.audit import optima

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


def village(days):
    """`village-feeder` with no plan, so that its evenings shed load. Its sun and loads vary."""
    rng = random.Random(0)
    fields = minga.load_scenario("village-feeder").model_dump(mode="json", exclude_unset=True)
    del fields["market"]["lookahead"], fields["participants"]["water"]
    del fields["network"]["devices"]["water.pump"], fields["participants"]["clinic"]
    for member in fields["participants"].values():
        for device in member["devices"].values():
            for name in sorted({"power", "irradiance"} & device.keys()):
                scales = [rng.uniform(0.6, 1.1) for _ in range(days)]
                device[name] = [scale * value for scale in scales for value in device[name]]
    return fields


def sampling(days, most):
    """How far the limits' costs from a sample of the intervals are from those of them all."""
    with tempfile.TemporaryDirectory() as folder:
        minga.run(minga.parse_scenario(village(days)), folder, in_process=True)
        found = []
        for budget in (24 * 10 * days, most):
            with mock.patch.multiple(optima, MOST_SOLVED=budget, SOLVED_SIZE=10**9):
                results, start = minga.read_results(folder), time.process_time()
                found.append({row.title: row for row in results.limit_costs})
                print(f"At most {budget:,} optima: {time.process_time() - start:.1f} s")
    print(f"{'limit':<28}{'bound':>7}{'solved':>8}{'saving':>12}{'estimate':>12}{'error':>8}")
    for title, exact in found[0].items():
        if (row := found[1].get(title)) and exact.saving and row.saving is not None:
            savings = (
                f"{exact.saving:>12.2f}{row.saving:>12.2f}{row.saving / exact.saving - 1:>8.1%}"
            )
            print(f"{title:<28}{row.intervals:>7}{row.solved:>8}{savings}")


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
    parser.add_argument("--sampling", action="store_true", help="only the limits' estimates")
    options = parser.parse_args()
    if options.sampling:
        return sampling(days=10, most=48)
    print(f"{'market':<40}{'run s':>8}{'audit s':>9}{'share':>8}{'gap':>10}")
    misses = [
        measure(f"{name}, {options.intervals:,} intervals", over_time(name, options.intervals))
        for name in ("puerto-carreno", "three-bus")
    ]
    misses.append(measure(f"{options.participants:,} participants", crowd(options.participants)))
    return any(misses)


if __name__ == "__main__":
    sys.exit(main())
