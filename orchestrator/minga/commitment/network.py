"""What a plan tells of its network. This needs the extra `dispatch`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from minga.commitment.inputs import PlanInputs
from minga.commitment.plan import CommitmentPlan, PlannedNetwork
from minga.output.wording import interval_spans, limit_in_words, listing
from minga_dispatch.commitment.solve import Schedule
from minga_dispatch.wires.devices import is_beyond_limits
from minga_dispatch.wires.linear import Linear
from minga_dispatch.wires.model import Row
from minga_dispatch.wires.state import BROKEN

MOST_NAMED = 5
_UNPROVEN = (
    "Starting a generator changes which buses hold their voltage, so a cheaper plan may exist."
)


def with_network(
    plan: CommitmentPlan, inputs: PlanInputs, schedule: Schedule, flows: Sequence[Linear]
) -> CommitmentPlan:
    """`flows` has the power flow of each interval that was planned."""
    nodal, first = schedule.prices.at_devices, inputs.problem.periods - len(flows)
    # A device whose reactive power follows its own has a price of its own. A battery's counts.
    devices = sorted(plan.devices.values(), key=lambda it: it.soc is not None)
    network = PlannedNetwork(
        model=flows[0].wires.model,
        fingerprint=inputs.network_fingerprint,
        losses=tuple(float(it.losses[0]) for it in flows),
        lowest_voltage=tuple(float(it.voltage.min()) for it in flows),
        highest_voltage=tuple(float(it.voltage.max()) for it in flows),
        loading=tuple(float(np.nan_to_num(it.loading).max(initial=0.0)) for it in flows),
        prices={it.participant: tuple(nodal[it.address].tolist()) for it in devices},
        binding=tuple(at for at, it in enumerate(flows, first) if (it.excess > -BROKEN).any()),
        broken=tuple(at for at, flow in enumerate(flows, first) if is_beyond_limits(flow)),
    )
    warnings = (*plan.warnings, *_breaches(flows, first), *_bottlenecks(plan, flows, first))
    if plan.gap is None and plan.termination == "optimal":
        warnings += (_UNPROVEN,)
    return plan.model_copy(update={"network": network, "warnings": warnings})


def joined_network(
    earlier: PlannedNetwork | None, rest: PlannedNetwork | None, first: int
) -> PlannedNetwork | None:
    """The earlier plan's first intervals, then the new plan's."""
    if earlier is None or rest is None:
        return rest
    whole = {name: getattr(earlier, name)[:first] + it for name, it in rest.series()}
    prices = {name: earlier.prices[name][:first] + it for name, it in rest.prices.items()}
    for name in ("binding", "broken"):
        whole[name] = (*(at for at in getattr(earlier, name) if at < first), *getattr(rest, name))
    return rest.model_copy(update={**whole, "prices": prices})


def _named(row: Row) -> str:
    return limit_in_words(row.kind, row.name, row.side)


def _breaches(flows: Sequence[Linear], first: int) -> Iterator[str]:
    if unsolved := [at for at, flow in enumerate(flows, first) if not flow.solved[0]]:
        yield f"No power flow was found for {interval_spans(unsolved)}. Check the lines' data."
    broken = defaultdict(list)
    for interval, flow in enumerate(flows, first):
        for row in np.flatnonzero(flow.excess[0] > BROKEN):
            broken[_named(flow.rows[row])].append(interval)
    if broken:
        when = interval_spans(sorted({at for each in broken.values() for at in each}))
        yield (
            f"The plan breaks {listing(list(broken), MOST_NAMED)} in {when}, and rationing would "
            "not mend that. Check the limits against the voltages that sources hold."
        )


def _bottlenecks(plan: CommitmentPlan, flows: Sequence[Linear], first: int) -> Iterator[str]:
    """The limits that bind where demand is rationed, and that more of that demand would break."""
    causes = defaultdict(list)
    for at, flow in enumerate(flows):
        is_cut = [plan.devices[name].unserved[at] > 0 for name in flow.wires.participants]
        factors = flow.factors[0]
        is_behind = -factors[:, is_cut].min(axis=1, initial=0.0) > abs(factors).max(axis=1) / 20
        for row in np.flatnonzero(is_behind & (flow.excess[0] > -BROKEN)):
            causes[_named(flow.rows[row])].append(at + first)
    for name, intervals in list(causes.items())[:MOST_NAMED]:
        yield f"{name[0].upper()}{name[1:]} holds back demand in {interval_spans(intervals)}."
