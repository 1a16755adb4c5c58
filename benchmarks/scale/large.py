"""Synthetic markets on a mesh of degree 6, each as one `minga run` from its file to its report."""

import statistics

from bench import Row, at_most, error_of

import minga

OVER_MQTT = ("--broker=mosquitto", "--processes=2")
SEEDS = (0, 1, 2)


def over_mqtt(bench):
    """Sizes take turns, on three markets each. A target holds for the worst of the three."""
    runs, errors = {100: [], 1000: []}, []
    for seed in SEEDS:
        for size, own in runs.items():
            scenario, run = _clear(bench, size, seed, *OVER_MQTT)
            own.append(run)
        errors.append(error_of(run.results, scenario))
    large = runs[1000]
    rounds = max(run.results.intervals[0].rounds for run in large)
    yield at_most("1,000 over MQTT: rounds", rounds, 260, "rounds")
    yield at_most("  the whole command", max(run.seconds for run in large), 120, "s")
    yield at_most("  memory of all processes", max(r.megabytes for r in large), 2000, "MB", ".0f")
    yield at_most("  off the optimum by", max(errors), 0.01, "%", ".2g")
    times = {size: statistics.median(r.round_time for r in own) for size, own in runs.items()}
    for size, each in times.items():
        yield Row(f"{size:,} over MQTT, a round", f"{each * 1e3:.3g} ms")
    yield at_most("  from 100 to 1,000 it grows", times[1000] / times[100], 15, "times")


def in_process(bench):
    scenario, run = _clear(bench, 10_000, 0, "--in-process")
    rounds = run.results.intervals[0].rounds
    yield at_most(f"10,000 in-process, {rounds} rounds: the whole command", run.seconds, 300, "s")
    yield at_most("  memory", run.megabytes, 2000, "MB", ".0f")
    yield Row("  off the optimum by", f"{error_of(run.results, scenario):.2g} %")


def _clear(bench, size, seed, *flags):
    file = bench.folder() / "market.yaml"
    scenario = minga.synthetic_market(size, file, seed=seed)
    run = bench.run(file, *flags)
    assert [row.outcome for row in run.results.intervals] == ["cleared"]
    assert {trade.status for trade in run.results.trades} == {"confirmed"}
    bench.rounds.setdefault(size, run.results.intervals[0].rounds)
    return scenario, run
