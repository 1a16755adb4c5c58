"""Solves a plan and those that it is compared with, within one time limit. This needs the extra."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from minga.commitment.assembly import assemble, spliced
from minga.commitment.inputs import PlanInputs, inputs_of
from minga.commitment.network import with_network
from minga.commitment.plan import CommitmentPlan, Outage
from minga.commitment.reasons import reason
from minga.commitment.replanning import remainder, with_outages
from minga.errors import InputError, RunError
from minga.opf.reasons import reason as network_reason
from minga.output.wording import duration
from minga.scenario import Scenario
from minga_dispatch.commitment.conflicts import NoPlanError
from minga_dispatch.commitment.on_wires import UnconfirmedError, solve_on_wires
from minga_dispatch.commitment.solve import OutOfTimeError, Schedule, solve
from minga_dispatch.commitment.solver import Listener, Progress
from minga_dispatch.failures import IslandedError, UnsolvedError, UnsuitableError
from minga_dispatch.wires.devices import DeviceWires
from minga_dispatch.wires.linear import Linear
from minga_model.planning.problem import Problem


@dataclass(frozen=True)
class Planner:
    """`listener` is told the name of the comparison, or "", and how its search stands."""

    gap: float
    segments: int
    time_limit: float
    listener: Callable[[str, Progress], None] | None = None
    began: float = field(default_factory=time.monotonic)

    def plan(
        self,
        inputs: PlanInputs,
        outages: Sequence[Outage],
        earlier: CommitmentPlan | None = None,
        first: int = 0,
        name: str = "",
        share: float = 1.0,
    ) -> CommitmentPlan:
        """`share` is the part of the time left that it may take."""
        began, problem = time.monotonic(), with_outages(inputs.problem, outages)
        if earlier is not None:
            problem = remainder(problem, earlier, first)
        tell = partial(self.listener, name) if self.listener else None
        try:
            left = share * (self.time_limit - (began - self.began))
            wires = inputs.wires and inputs.wires.since(first)
            problem, schedule, flows = self._solve(problem, wires, left, tell)
        except NoPlanError as error:
            raise RunError(reason(error.conflicts, inputs.power_unit, first)) from None
        except OutOfTimeError:
            raise RunError(
                f"No plan was found within the time limit of {duration(self.time_limit)}. "
                "Raise --time-limit, or plan at a longer --interval."
            ) from None
        except UnsolvedError as error:
            raise RunError(
                f"HiGHS gave no plan: {error.status}. Check for very large or small numbers."
            ) from None
        except UnconfirmedError:
            raise RunError(
                "No plan was found that a power flow confirms. The network may be too weak for "
                "its demand: check the lines' impedances with `minga powerflow`."
            ) from None
        except IslandedError as error:
            raise RunError(network_reason(error, inputs.power_unit, "ac")) from None
        except UnsuitableError as error:
            raise InputError(str(error)) from None
        plan = assemble(inputs, problem, schedule, time.monotonic() - began)
        plan = with_network(plan, inputs, schedule, flows) if flows else plan
        plan = plan if earlier is None else spliced(earlier, plan, first)
        return plan.model_copy(update={"outages": tuple(outages)})

    def _solve(
        self, problem: Problem, wires: DeviceWires | None, seconds: float, tell: Listener
    ) -> tuple[Problem, Schedule, list[Linear]]:
        """With no price floor, a surplus is spilled only if there is no plan without."""
        end = time.monotonic() + seconds
        try:
            if wires is None:
                return problem, solve(problem, self.segments, self.gap, seconds, tell), []
            return problem, *solve_on_wires(problem, wires, self.segments, self.gap, seconds, tell)
        except NoPlanError as error:
            if problem.may_spill or problem.limits is None or not error.has_surplus:
                raise
        return self._solve(replace(problem, may_spill=True), wires, end - time.monotonic(), tell)

    def compare(self, plan: CommitmentPlan, others: Mapping[str, Scenario]) -> CommitmentPlan:
        """A comparison that fails or is interrupted costs only itself."""
        plans, warnings, is_stopped = {}, list(plan.warnings), plan.termination == "interrupted"
        for place, (name, scenario) in enumerate(others.items()):
            why = "the search was interrupted."
            try:
                if not is_stopped:
                    ratio = plan.interval_seconds / scenario.market.interval
                    outages = [_rescaled(each, ratio) for each in plan.outages]
                    share = 1 / (len(others) - place)
                    plans[name] = self.plan(inputs_of(scenario), outages, name=name, share=share)
                    is_stopped = plans[name].termination == "interrupted"
                    continue
            except KeyboardInterrupt:
                is_stopped = True
            except RunError as error:
                why = " ".join(str(error).split())
            warnings.append(f"The comparison with {name} is left out: {why[0].lower()}{why[1:]}")
        return plan.model_copy(update={"comparisons": plans, "warnings": tuple(warnings)})


def _rescaled(outage: Outage, ratio: float) -> Outage:
    """Every interval of another length that the outage touches."""
    first, end = outage.first * ratio + 1e-9, (outage.last + 1) * ratio - 1e-9
    return Outage(device=outage.device, first=math.floor(first), last=math.floor(end))
