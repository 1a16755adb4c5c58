"""Puerto Carreño's plant and its three microgrids on Mosquitto, in lockstep and live."""

import time

import yaml
from bench import Row, at_least

import minga
from support.live_grid import NAMES, LiveGrid
from support.processes import Processes, wait_for

LAWS = ["droop", "price", "damped"]
"""Those under which every sample waits for all three microgrids."""
LIVE_SECONDS = 60


def lockstep(bench):
    """Start-up, the market and the report all count against it."""
    fields = yaml.safe_load(minga.example_path("puerto-carreno").read_text(encoding="utf-8"))
    fields["plant"]["laws"] = LAWS
    file = bench.folder() / "studies.yaml"
    file.write_text(yaml.safe_dump(fields), encoding="utf-8")
    run = bench.run(file, "--broker=mosquitto")
    simulated = sum(trace.times[-1] for trace in run.results.traces)
    what = f"Plant in lockstep: {simulated:.0f} s of studies, the whole command"
    yield at_least(what, simulated / run.seconds, 8, "times")


def live(bench):
    with Processes(bench.folder()) as processes:
        grid = LiveGrid(processes, [processes.mosquitto()], interval="10s", patience="2s")
        grid.start(*NAMES, "plant", "record")
        grid.wait_for_next()
        wait_for(lambda: grid.status()["frequency"], "the plant to be energised")
        before = grid.status()["plant"]["counts"]
        time.sleep(LIVE_SECONDS)
        after = grid.status()["plant"]["counts"]
    ticks, late = (after[name] - before[name] for name in ("ticks", "overruns"))
    share = 100 * late / ticks
    what = f"Plant live at 100 Hz: {late} of {ticks:,} ticks a whole sample late"
    yield Row(what, f"{share:.2g} %", "under 1 %", share < 1)
