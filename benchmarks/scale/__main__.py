"""Every target for scale and speed, in one run: `make benchmark`, or `python benchmarks/scale`.

Rivals take turns, so that a change in the machine's mood falls on all alike, and each figure is
the median of its turns. Every row is printed, met or not. docs/performance.md has the method.
"""

import sys
from pathlib import Path

sys.path.insert(1, str(Path(__file__).parents[2] / "tests"))

from bench import main
from ieee14 import round_time, sealed_round, time_to_clear
from large import in_process, over_mqtt
from links import broker_load, slow_links
from plant_speed import live, lockstep
from start_up import agent_process

PARTS = {
    "round": round_time,
    "sealed": sealed_round,
    "clear": time_to_clear,
    "thousand": over_mqtt,
    "in-process": in_process,
    "agent": agent_process,
    "lockstep": lockstep,
    "live": live,
    "links": slow_links,
    "load": broker_load,
}


if __name__ == "__main__":
    raise SystemExit(main(PARTS, __doc__))
