"""A run beside its central plan, load following and diesel only, and what is odd about that."""

from collections.abc import Iterator
from dataclasses import replace

from minga.audit.central import needs_planning, read_kept
from minga.audit.recorded import RecordedRun, recorded_run
from minga.baselines.accounts import account
from minga.baselines.study import baselines_of
from minga.errors import InputError
from minga.output.wording import count, listing, number
from minga.results.alternative_rows import Alternatives, Operation
from minga.results.alternatives import is_far_from_plan, is_less
from minga.results.files import SCENARIO_NAME
from minga.results.model import Results


def alternatives_of(results: Results) -> Alternatives:
    if results.info.mechanism == "spot" or not results.intervals:
        return Alternatives()
    if not (results.costs or (results.directory / SCENARIO_NAME).exists()):
        return Alternatives()  # it shows no cost that would want a comparison
    try:
        recorded = recorded_run(results)
    except InputError as error:
        return Alternatives(notes=(f"The run is compared with nothing else, since {error}",))
    run, others = account("this run", recorded.site, recorded.schedule), baselines_of(recorded.site)
    if run.losses is not None:
        run = replace(run, beyond_limits=_beyond_limits(results))
    found = Alternatives(run, None, others.load_following, others.diesel_only)
    found = _with_plan(replace(found, follows_plan=recorded.follows_plan), run, recorded, results)
    return replace(found, notes=(*_oddities(found, run, recorded, results), *found.notes))


def _beyond_limits(results: Results) -> int | None:
    """By the audit's power flows. None without them."""
    rows = results.audit.intervals if results.audit else ()
    if all(row.losses is None for row in rows):
        return None
    return sum(bool(row.violations) for row in rows)


def _with_plan(
    found: Alternatives, run: Operation, recorded: RecordedRun, results: Results
) -> Alternatives:
    scenario = recorded.scenario
    if not needs_planning(scenario):
        gap = (results.audit.relative_gap or 0.0) if results.audit else None
        return replace(found, gap=gap, is_gap_proven=gap is not None)
    if results.info.live or recorded.site.intervals != range(scenario.intervals):
        return replace(
            found, notes=("A central plan is made only for a whole run that has ended.",)
        )
    kept = read_kept(results.directory, scenario)
    if (plan := kept.plan) is None:
        return replace(found, notes=(f"There is no central plan to compare with. {kept.reason}",))
    excess = run.cost - plan.cost + (scenario.price_cap or 0.0) * (run.unserved - plan.unserved)
    gap = excess / abs(plan.cost) if abs(plan.cost) > 1e-9 * abs(excess) else None
    return replace(found, central_plan=plan, gap=gap, is_gap_proven=kept.is_optimal)


def _oddities(
    found: Alternatives, run: Operation, recorded: RecordedRun, results: Results
) -> Iterator[str]:
    unit = results.info.energy_unit
    tiny = (
        1e-6 * sum(abs(sum(it)) for it in recorded.schedule.powers.values()) * recorded.site.hours
    )
    for other in found.operations[1:]:
        title = "The central plan" if other is found.central_plan else other.name.capitalize()
        if _serves_less(other, run, tiny) or _serves_less(run, other, tiny):
            theirs, own = (number(it.unserved * (it.unserved > tiny)) for it in (other, run))
            note = f"{title} leaves {theirs} {unit} of demand unserved, and this run {own} {unit}"
            if other is found.central_plan:
                yield f"{note}. The gap counts the difference at the price cap."
            else:
                yield f"{note}, so their costs are not for the same service."
        if other.short_of_reserve:
            lack = count(other.short_of_reserve, "interval")
            yield f"{title} lacks reserve, inertia or something to form the grid in {lack}."
        if other.beyond_limits:
            often = count(other.beyond_limits, "interval")
            yield f"{title} breaks a limit of the network in {often}, even by shedding load."
    if worse := listing([*_defeats(found, run, tiny)]):
        yield f"This run {worse}. {_why_dearer(recorded)}"
    if not recorded.follows_plan and (is_far_from_plan(found) or (worse and _switches(recorded))):
        yield (
            "The market clears each interval by itself. Set market.lookahead to 24h, and the "
            "participants also plan storage, reserve and which generators run."
        )
    if found.central_plan and (found.gap or 0.0) < -1e-3:
        yield f"This run costs less than the central plan, {_why_cheaper(found, recorded)}."


def _serves_less(one: Operation, other: Operation, tiny: float) -> bool:
    return is_less(other.unserved + tiny, one.unserved)


def _defeats(found: Alternatives, run: Operation, tiny: float) -> Iterator[str]:
    """Where a baseline that serves as much does better."""
    for other in (found.load_following, found.diesel_only):
        if other is not None and not _serves_less(other, run, tiny):
            verbs = ["costs"] if is_less(other.cost, run.cost) else []
            verbs += ["burns"] if is_less(other.litres or 0.0, run.litres or 0.0) else []
            if verbs:
                yield f"{listing(verbs)} more than {other.name}"


def _switches(recorded: RecordedRun) -> bool:
    return any(device.switching for device in recorded.site.devices.values())


def _why_dearer(recorded: RecordedRun) -> str:
    if not recorded.follows_plan and _switches(recorded):
        return "The market keeps every generator on, whatever the renewables give."
    if recorded.follows_plan:
        return "Its plans rest on forecasts, and keep ramps and reserve that a baseline may not."
    return (
        "The market follows forecasts, ramps, fees and the batteries' valuations, and a baseline "
        "does not."
    )


def _why_cheaper(found: Alternatives, recorded: RecordedRun) -> str:
    if not found.is_gap_proven:
        return "whose search was stopped early"
    if found.run and found.run.beyond_limits:
        return "since it breaks limits of the network that the plan keeps"
    if recorded.schedule.spilled and found.central_plan and not found.central_plan.spilled:
        return "since it spills a surplus, which the plan avoids"
    if recorded.scenario.reserve and not recorded.follows_plan:
        return "since the plan keeps the scenario's reserve and the market keeps none"
    return (
        "since the plan keeps reserve, ramps and least times at every moment, and the run may not"
    )
