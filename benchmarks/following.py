"""Plans for 200 made-up islands, each followed by the market: the target is that none fails.

    python benchmarks/following.py [SEEDS]

Every interval must clear, no load may be shed that the plan serves, and no price may be over twice
the dearest unit's cost unless load is shed. Each plan also passes the independent checker.
"""

import sys
import tempfile
from pathlib import Path

sys.path.pop(0)  # else commitment.py in this folder hides the tests of that name
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from commitment.followed import dearest_cost, departures, followed
from minga.scenario import parse_scenario
from support.islands import varied_island

GAP = 0.05
"""A rough plan is as hard to follow as the best, and far quicker to find."""


def main(seeds):
    failed = rationed = most_rounds = highest = 0
    for seed in range(seeds):
        scenario = parse_scenario(varied_island(seed))
        with tempfile.TemporaryDirectory() as folder:
            plan, results = followed(scenario, folder, GAP)
            faults, rows = departures(scenario, plan, results), results.intervals
        for fault in faults:
            print(f"Island {seed}: {fault}.", flush=True)
        failed += bool(faults)
        rationed += any(row.unserved for row in plan.intervals)
        most_rounds = max(most_rounds, *(row.rounds for row in rows))
        served = max(row.price or 0 for row in rows if not row.unserved)
        highest = max(highest, served / dearest_cost(scenario))
    print(f"{seeds - failed} of {seeds} plans were followed. {rationed} of them ration some load.")
    print(f"Most rounds: {most_rounds}. Highest price over the dearest cost: {highest:.2f}.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
