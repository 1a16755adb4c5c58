"""What a run under a plan must do."""

import minga
from commitment.grids import planned


def followed(scenario, folder, gap):
    """Its plan, and the results of a run under that plan, even of one that fails."""
    plan = planned(scenario, gap=gap)
    try:
        return plan, minga.run(
            scenario, folder, in_process=True, commitment=plan, plan_time_limit=None
        )
    except minga.RunError as error:
        return plan, error.results


def dearest_cost(scenario):
    """Of a unit of energy from a generator at full power, or imported."""
    return max(it.highest_price for *_, it in scenario.devices() if it.traits.costs_money)


def departures(scenario, plan, results):
    """Every way in which the run fails to follow the plan."""
    dearest, found = dearest_cost(scenario), []
    noise = 1e-4 * max(row.demand for row in plan.intervals)
    for meant, row in zip(plan.intervals, results.intervals, strict=True):
        if row.outcome != "cleared":
            found.append(f"interval {row.interval} is {row.outcome}")
        elif row.unserved > (meant.unserved and meant.unserved + noise):
            found.append(f"interval {row.interval} sheds {row.unserved:g}, not {meant.unserved:g}")
        if not row.unserved and not -dearest <= (row.price or 0) <= 2 * dearest:
            found.append(f"interval {row.interval} costs {row.price:g}")
        if not meant.unserved and meant.price > scenario.price_cap / 2:
            found.append(f"interval {row.interval} of the plan costs {meant.price:g}")
    return found
