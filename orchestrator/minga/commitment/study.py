"""The public call that makes a plan."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from minga.commitment.figures import NO_BATTERY_RESERVE
from minga.commitment.identity import require_same_footing, require_same_grid, require_same_length
from minga.commitment.intervals import resampled
from minga.commitment.plan import CommitmentPlan, PlanSource, read_plan
from minga.errors import InputError
from minga.extras import require_extra
from minga.faults import quote, suggest
from minga.scenario import Scenario, load_scenario
from minga.scenario.timing.resample import Resampling
from minga.stopping import check_gap, seconds_allowed
from minga_broker.schema import format_duration, parse_duration

if TYPE_CHECKING:
    from minga.commitment.inputs import PlanInputs
    from minga_dispatch.commitment.solver import Progress

MOST_SEGMENTS = 1000
COMPARING_SHARE = 0.25
"""The part of the time limit that is kept for the comparisons."""
_NO_LOOKAHEAD = (
    "The plan covers the whole scenario at its own interval, and ignores market.lookahead. A run "
    "that follows it negotiates no plans."
)

Place = str | os.PathLike[str]


def solve_commitment(
    scenario: Scenario | Place,
    out: Place | None = None,
    *,
    interval: str | None = None,
    resample: Resampling | None = None,
    gap: float = 1e-4,
    time_limit: float | str = "10min",
    segments: int = 10,
    compare: str | Sequence[str] | None = None,
    outages: str | Sequence[str] = (),
    replan: PlanSource | None = None,
    from_interval: int | None = None,
    reduction: Place | None = None,
    overwrite: bool = False,
    progress: "Callable[[str, Progress], None] | None" = None,
) -> CommitmentPlan:
    """Choose which units run in each interval, at least cost.

    `scenario` is a `Scenario`, a bundled example's name, or a scenario or PGLib-UC file. The
    keywords are the options of `minga commit`. Files are written only if `out` names a folder.
    The time limit or Ctrl-C gives the best plan so far, with its `termination` and `gap`. Raises
    `InputError` for bad input, and `RunError` with the cause if there is no plan.
    """
    _check_options(resample, gap, segments, replan is not None, from_interval)
    require_extra("dispatch", "A commitment plan")
    from minga.commitment.files import require_unused, write_plan
    from minga.commitment.planner import Planner
    from minga.commitment.replanning import merged, parse_outage

    limit, earlier = seconds_allowed(time_limit), None if replan is None else read_plan(replan)
    seconds, how = _resolution(interval, resample, earlier)
    inputs, planned = _read(scenario, seconds, how, reduction, earlier)
    first = from_interval or 0
    if earlier is not None:
        _check_replan(earlier, inputs, first)
    others = _comparisons(planned, compare, earlier is not None)
    out_of_service = [parse_outage(text, inputs.problem, first) for text in _listed(outages)]
    if out is not None:
        require_unused(Path(out), overwrite)

    planner = Planner(gap, segments, limit, progress)
    known = merged(earlier.outages if earlier else (), out_of_service, first)
    share = 1 - COMPARING_SHARE if others else 1.0
    plan = planner.plan(inputs, known, earlier, first, share=share)
    plan = planner.compare(plan.model_copy(update={"resample": how}), others)
    return plan if out is None else write_plan(plan, Path(out), overwrite)


def _check_options(
    resample: str | None, gap: float, segments: int, is_replan: bool, first: int | None
) -> None:
    if resample is not None and resample not in (ways := get_args(Resampling)):
        raise InputError(f"There is no resampling {quote(resample)}. {suggest(resample, ways)}")
    check_gap(gap)
    if not 1 <= segments <= MOST_SEGMENTS:
        raise InputError(f"A cost cannot have {segments} segments. Give 1 to {MOST_SEGMENTS:,}.")
    if is_replan != (first is not None):
        raise InputError(
            "A re-plan takes both the earlier plan (--replan) and the first interval to plan "
            "again (--from). Give both, or neither."
        )


def _length(text: str, option: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}.") from None
    if not 0 < seconds < math.inf:
        raise InputError(f"{option}: {quote(text)} is no length of time. Give one above 0.")
    return seconds


def _resolution(
    interval: str | None, how: Resampling | None, earlier: CommitmentPlan | None
) -> tuple[float | None, Resampling]:
    seconds = None if interval is None else _length(interval, "--interval")
    if earlier is None:
        return seconds, how or "energy"
    if seconds not in (None, earlier.interval_seconds):
        raise InputError(
            f"A re-plan keeps the earlier plan's intervals of "
            f"{format_duration(earlier.interval_seconds)}. Leave out --interval."
        )
    return earlier.interval_seconds, how or earlier.resample


def _read(
    source: Scenario | Place,
    seconds: float | None,
    how: Resampling,
    reduction: Place | None,
    earlier: CommitmentPlan | None,
) -> "tuple[PlanInputs, Scenario | None]":
    from minga.commitment.inputs import inputs_of
    from minga.commitment.pglib import is_pglib, read_pglib

    if not isinstance(source, Scenario) and is_pglib(Path(source)):
        inputs = read_pglib(Path(source))
        if reduction is not None or seconds not in (None, inputs.interval):
            raise InputError(
                "A PGLib-UC case is planned as it stands. Leave out --interval and --reduction."
            )
        return inputs, None
    scenario = source if isinstance(source, Scenario) else load_scenario(source)
    if reduction is not None:
        from minga.demand_response import apply_offer

        scenario = apply_offer(scenario, reduction)
    if earlier is not None:
        require_same_length(earlier, scenario)
    planned = resampled(scenario, seconds or scenario.market.interval, how)
    inputs = inputs_of(planned)
    if scenario.market.lookahead != planned.market.lookahead:
        inputs = replace(inputs, warnings=(*inputs.warnings, _NO_LOOKAHEAD))
    return inputs, planned


def _check_replan(earlier: CommitmentPlan, inputs: "PlanInputs", first: int) -> None:
    count = inputs.problem.periods
    require_same_grid(earlier, inputs.devices, count, (inputs.power_unit, inputs.currency))
    require_same_footing(earlier, inputs.wires is not None)
    if not 0 <= first < count:
        raise InputError(f"--from: there is no interval {first}. Give one from 0 to {count - 1}.")


def _comparisons(
    scenario: Scenario | None, asked: str | Sequence[str] | None, is_replan: bool
) -> dict[str, Scenario]:
    """Unasked, a plan of whole hours in shorter intervals is compared with an hourly one."""
    names = [name for name in _listed(asked or ()) if name != "none"]
    if scenario is None or is_replan:
        if names:
            raise InputError("Neither a re-plan nor a PGLib-UC case takes --compare. Leave it out.")
        return {}
    length = scenario.market.interval
    has_hours = scenario.intervals > 1 and length * scenario.intervals % 3600 == 0
    if asked is None and length < 3600 and has_hours:
        names = ["1h"]
    return {name: _variant(scenario, name) for name in names}


def _variant(scenario: Scenario, name: str) -> Scenario:
    if name != NO_BATTERY_RESERVE:
        if not name[:1].isdigit():
            raise InputError(
                f"--compare: there is nothing called {quote(name)}. Give an interval such as 1h, "
                f"{NO_BATTERY_RESERVE} or none."
            )
        return resampled(scenario, _length(name, "--compare"), "energy")
    if scenario.reserve is None or not scenario.reserve.batteries:
        raise InputError(
            f"--compare {name}: batteries carry no reserve in this scenario. "
            "Give it a `reserve` section that lets them."
        )
    reserve = scenario.reserve.model_copy(update={"batteries": False})
    return scenario.model_copy(update={"reserve": reserve})


def _listed(given: str | Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str) else given
