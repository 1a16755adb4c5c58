"""How long plans take: over MQTT for 10 and 100 participants, and in-process for a year."""

import contextlib
import signal
import subprocess
import time
from itertools import count, islice

import psutil
import yaml
from bench import Row, at_most

import minga
from support.islands import island, over_days
from support.processes import MINGA

SEEDS = (5000, 5001, 5002)
LONGEST_WAIT = 900


def ten(bench):
    """Each participant is a process. A target holds for the worst of three islands."""
    runs = [_plans(bench, _grid(10, seed), 2) for seed in SEEDS]
    colds = [plans[0] for plans, _ in runs]
    yield at_most("96 steps for 10, a cold plan", max(it.rounds for it in colds), 800, "rounds")
    yield at_most("  over MQTT", max(it.seconds for it in colds), 15, "s")
    shares = [warm.rounds / cold.rounds for (cold, warm), _ in runs]
    yield at_most("  a re-plan 6 h later, of those rounds", max(shares), 0.5, "times", ".2f")
    yield Row("  each re-plan", ", ".join(f"{plans[1].rounds}" for plans, _ in runs) + " rounds")
    yield at_most("  the largest agent", max(memory for _, memory in runs), 150, "MB", ".0f")


def hundred(bench):
    document = _grid(100, SEEDS[0])
    document["market"]["graph"] = {"mesh": 6}
    (plan,), _ = _plans(bench, document, 1, "--processes=2")
    yield at_most(f"96 steps for 100 on a mesh, in {plan.rounds} rounds", plan.seconds, 300, "s")


def year(bench):
    document = over_days(island(SEEDS[0]), 365)
    document["market"] |= {"lookahead": "24h", "replan": "24h"}
    run = bench.run(_saved(bench, document), "--in-process", "--plan-time-limit=off")
    what = f"An hourly year in-process, with {len(run.results.plans)} plans"
    yield at_most(what, run.seconds / 60, 20, "min")


def _grid(size, seed):
    """Two days of quarter hours. As many islands are joined as it takes to have so many owners."""
    owners = (
        (f"{name}-{number}", owner)
        for number in count()
        for name, owner in over_days(island(seed + 10 * number, steps=96), 2)[
            "participants"
        ].items()
    )
    document = island(seed, steps=96) | {"participants": dict(islice(owners, size))}
    document["market"] |= {"lookahead": "24h"}
    return document


def _saved(bench, document):
    file = bench.folder() / "island.yaml"
    file.write_text(yaml.safe_dump(document, default_flow_style=None), encoding="utf-8")
    return file


def _plans(bench, document, wanted, *flags):
    """The first plans of a run over MQTT, which then is stopped, and its largest agent's MB."""
    out, plans, memory = bench.folder(), (), 0
    command = [*MINGA, "run", _saved(bench, document), "--out", out, "--broker=mosquitto", *flags]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        deadline = time.monotonic() + LONGEST_WAIT
        while len(plans) < wanted and run.poll() is None and time.monotonic() < deadline:
            time.sleep(3)
            agents = (it for it in run.children() if "minga_agent" in it.cmdline())
            memory = max(memory, *(it.memory_info().rss for it in agents), 0)
            with contextlib.suppress(minga.MingaError):
                plans = minga.read_results(out).plans
        run.send_signal(signal.SIGINT)
    return plans[:wanted], memory / 1e6
