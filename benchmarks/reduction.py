"""1,000 made-up customers over 24 hours, solved to 1 %: the target is 30 s.

    python benchmarks/reduction.py [SEEDS]

The request is a share of the power on offer. Customers limit their calls, so from about 0.6 up
it cannot be met, and the best partial offer is sought. Each cover is checked independently.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from demand_response.covers import check, crowd
from minga_dispatch.demand_response.cover import cheapest_cover

CUSTOMERS, GAP, TARGET = 1000, 0.01, 30
SHARES = (0.01, 0.05, 0.3, 0.6, 0.75, 1.0)


def main(seeds):
    print("share  seed  seconds  processor  of target     gap   short")
    missed = False
    for share in SHARES:
        for seed in range(seeds):
            problem = crowd(CUSTOMERS, share, seed)
            wall, processor = time.perf_counter(), time.process_time()
            cover = cheapest_cover(problem, GAP, 10 * TARGET)
            wall, processor = time.perf_counter() - wall, time.process_time() - processor
            check(problem, cover)
            missed |= cover.timed_out or cover.gap > GAP or wall > TARGET
            print(
                f"{share:5} {seed:5} {wall:8.1f} {processor:10.1f} {wall / TARGET:10.2f} "
                f"{cover.gap:7.2%} {sum(cover.shortfall) / sum(problem.request):7.1%}",
                flush=True,
            )
    return missed


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1))
