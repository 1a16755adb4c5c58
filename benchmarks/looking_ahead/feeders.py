"""With the network in the plan, what the market really dispatched against the central plan."""

import statistics

from bench import Row, at_most

import minga
from support.lookahead import Negotiated
from support.planned_feeders import planned_feeder
from support.wire_yardsticks import pandapower_flow, worst_breach

SEEDS = range(200, 212)
"""The method was developed on other seeds, and on 208."""


def feeders(bench):
    gaps, breaches, rounds, shedding = [], [], [], 0
    for seed in SEEDS:
        scenario = minga.parse_scenario(planned_feeder(seed))
        run, central = Negotiated(scenario), minga.solve_commitment(scenario, gap=1e-3)
        unserved, allowed = sum(run.unserved()), sum(it.unserved for it in central.intervals)
        gaps.append(100 * ((run.cost + unserved * scenario.price_cap) / central.cost - 1))
        breaches.append(100 * _worst_breach(run))
        rounds.append(run.plans[0].rounds)
        shedding += unserved > allowed + 0.01
        shed = (
            f"; sheds {unserved:.2f} kWh to {allowed:.2f}" if max(unserved, allowed) > 0.01 else ""
        )
        yield Row(f"Feeder {seed}, plans: {len(run.plans)}{shed}", f"{gaps[-1]:.3f} %")
    median = statistics.median(gaps)
    yield at_most(f"{len(SEEDS)} feeders: median over the central plan", median, 2, "%", ".2g")
    yield at_most("  worst", max(gaps), 2, "%", ".2g")
    yield at_most("  worst limit broken, by pandapower", max(breaches), 0.1, "%", ".2g")
    yield at_most("  that shed more", shedding, 0, "feeders")
    yield Row("  rounds of the first plan", f"{min(rounds)} to {max(rounds)}")


def _worst_breach(run):
    flows = (pandapower_flow(run.scenario, it, at) for at, it in enumerate(run.powers()))
    return max(map(worst_breach, flows))
