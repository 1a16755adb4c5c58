"""Solves a finished run's central plan, on what really happened, and keeps it beside the ledger."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from minga.audit.central import KeptPlan, digest, needs_planning, remedy
from minga.audit.recorded import RecordedRun, recorded_run
from minga.baselines.accounts import Schedule, account
from minga.commitment.plan import CommitmentPlan
from minga.errors import InputError, MingaError
from minga.extras import has_extra, needs_extra
from minga.output.wording import duration
from minga.output.writing import write_file
from minga.results.files import CENTRAL_PLAN_NAME
from minga.results.model import Results
from minga.stopping import seconds_allowed

if TYPE_CHECKING:
    from minga.commitment.inputs import PlanInputs

GAP = 1e-4
SEGMENTS = 10
CELLS_A_SECOND = 500
"""Devices times intervals. A larger problem is not begun, since stating it would take too long."""
FLOWS_A_SECOND = 10
"""Intervals on a network, each of which takes some twenty power flows."""


def plan_seconds(time_limit: float | str | None) -> float | None:
    """None if no plan is wanted."""
    if time_limit in (None, "off", 0, "0"):
        return None
    return seconds_allowed(time_limit, "--plan-time-limit")


def keep_central_plan(results: Results, seconds: float | None) -> None:
    """Whatever keeps it from being solved is kept instead, and never fails the run."""
    if seconds is None or results.info.live or results.failures or not results.intervals:
        return
    try:
        recorded = recorded_run(results)
    except InputError:
        return  # the report says what is missing
    if needs_planning(recorded.scenario):
        kept = _solved(recorded, seconds)
        write_file(results.directory / CENTRAL_PLAN_NAME, kept.model_dump_json(indent=2).encode())


def _solved(recorded: RecordedRun, seconds: float) -> KeptPlan:
    site, own = recorded.site, digest(recorded.scenario)
    if not has_extra("dispatch"):
        return KeptPlan(
            scenario=own, reason=f"{needs_extra('dispatch', 'It')} Then {remedy('1min')}"
        )
    least = (
        len(site.intervals) * len(site.those(lambda it: not it.traits.is_fixed)) / CELLS_A_SECOND
    )
    least += len(site.intervals) / FLOWS_A_SECOND if site.scenario.market.network else 0.0
    longer = remedy(f"{math.ceil(max(least, 6 * min(seconds, 1e6)) / 60)}min")
    if least > seconds:
        reason = f"The run is too large for the time limit of {duration(seconds)}. {longer}"
        return KeptPlan(scenario=own, reason=reason)
    from minga.commitment.planner import Planner

    try:
        plan = Planner(GAP, SEGMENTS, seconds).plan(_inputs(recorded), ())
    except KeyboardInterrupt:
        return KeptPlan(scenario=own, reason=f"Its search was interrupted. {longer}")
    except MingaError as error:
        reason = " ".join(str(error).split())
        if "--time-limit" in reason:
            reason = f"None was found within {duration(seconds)}. {longer}"
        return KeptPlan(scenario=own, reason=reason)
    operation = account("central plan", site, _schedule(plan, recorded))
    is_proven = plan.network is None or (plan.gap is not None and plan.gap <= 10 * GAP)
    is_optimal = is_proven and plan.termination == "optimal"
    return KeptPlan(scenario=own, plan=operation, is_optimal=is_optimal)


def _inputs(recorded: RecordedRun) -> "PlanInputs":
    """Storage ends as it did in the run, and what answers prices does as it did there."""
    import numpy as np

    from minga.commitment.inputs import inputs_of

    inputs, resources = inputs_of(recorded.site.scenario), []
    for each in inputs.problem.resources:
        if (powers := recorded.site.given.get(each.name)) is not None:
            each = replace(each, low=np.array(powers), high=np.array(powers))
        resources.append(
            replace(each, final_soc=recorded.schedule.socs.get(each.name, each.final_soc))
        )
    return replace(inputs, problem=replace(inputs.problem, resources=tuple(resources)))


def _schedule(plan: CommitmentPlan, recorded: RecordedRun) -> Schedule:
    schedule = Schedule()
    if network := plan.network:
        schedule.losses, schedule.beyond_limits = sum(network.losses), len(network.broken)
    for name, device in recorded.site.devices.items():
        planned = plan.devices[name]
        spilled = planned.spilled or [0.0] * len(planned.power)
        steps = zip(planned.power, spilled, planned.unserved, strict=True)
        schedule.powers[name] = [power + lost - cut for power, lost, cut in steps]
        schedule.unserved += sum(planned.unserved)
        schedule.spilled += sum(spilled)
        schedule.curtailed += sum(planned.curtailed)
        if device.traits.is_generator:
            schedule.on[name] = list(planned.on)
        if device.store and planned.soc:
            schedule.socs[name] = planned.soc[-1]
    return schedule
