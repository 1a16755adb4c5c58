"""Every target for planning ahead: `python benchmarks/looking_ahead [PART ...]`.

All of it takes about an hour of one core. docs/lookahead.md has the method.
"""

import sys
from pathlib import Path

sys.path.insert(1, str(Path(__file__).parents[1] / "scale"))
sys.path.insert(1, str(Path(__file__).parents[2] / "tests"))

from bench import main
from feeders import feeders
from months import months
from optimum import convex, examples, islands
from speed import hundred, ten, year

PARTS = {
    "examples": examples,
    "islands": islands,
    "convex": convex,
    "feeders": feeders,
    "months": months,
    "ten": ten,
    "hundred": hundred,
    "year": year,
}

if __name__ == "__main__":
    raise SystemExit(main(PARTS, __doc__))
