"""Outages, and the state in which an earlier plan leaves the devices. This needs the extra."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from minga.commitment.plan import CommitmentPlan, Outage, PlannedDevice, gross_power
from minga.errors import InputError
from minga.faults import quote, suggest
from minga_model.devices.base import EnergyNeed
from minga_model.planning.problem import Problem, Resource, State, Unit

_SPAN = re.compile(r"(.+):\s*(\d{1,9})\s*(-?)\s*(\d{0,9})\s*")


def parse_outage(text: str, problem: Problem, first: int) -> Outage:
    """`participant.device`, with `:FIRST-LAST`, `:FIRST-` or `:ONLY` if not from `first` on."""
    names, end = [unit.name for unit in problem.units], problem.periods - 1
    device, begins, last = unicodedata.normalize("NFC", text), first, end
    if device not in names and (span := _SPAN.fullmatch(device)):
        device, begins = span[1], int(span[2])
        last = int(span[4]) if span[4] else end if span[3] else begins
    if device not in names:
        remedy = suggest(device, names) if names else "Remove the outage"
        raise InputError(
            f"Outage {quote(text)}: there is no generator {quote(device)}. "
            f"{remedy}{'' if remedy.endswith('?') else '.'}"
        )
    if not first <= begins <= last <= end:
        raise InputError(
            f"Outage {quote(text)}: intervals {first} to {end} are being planned. "
            "Give its first and last interval among those, in that order."
        )
    return Outage(device=device, first=begins, last=last)


def merged(earlier: Iterable[Outage], news: Sequence[Outage], first: int) -> list[Outage]:
    """News of a unit that is already out replaces what was expected of its return."""
    named, kept = {outage.device for outage in news}, []
    for outage in earlier:
        if outage.device not in named or not outage.first <= first <= outage.last:
            kept.append(outage)
        elif outage.first < first:
            kept.append(outage.model_copy(update={"last": first - 1}))
    return [*kept, *news]


def with_outages(problem: Problem, outages: Iterable[Outage]) -> Problem:
    units, time = {unit.name: unit for unit in problem.units}, np.arange(problem.periods)
    for outage in outages:
        unit, is_spared = units[outage.device], (time < outage.first) | (time > outage.last)
        units[outage.device] = replace(unit, available=unit.available & is_spared)
    return replace(problem, units=tuple(units.values()))


def remainder(problem: Problem, plan: CommitmentPlan, first: int) -> Problem:
    """What is left to plan once the intervals before `first` have gone as planned."""
    if not first:
        return problem
    units = [
        replace(unit, initial=_state(unit, plan.devices[unit.name], first))
        for unit in problem.units
    ]
    resources = [_resumed(it, plan.devices[it.name], first, plan.hours) for it in problem.resources]
    return replace(problem, units=tuple(units), resources=tuple(resources)).since(first)


def _state(unit: Unit, planned: PlannedDevice, first: int) -> State:
    is_on = planned.on[first - 1]
    periods: float = sum(1 for _ in takewhile(is_on.__eq__, reversed(planned.on[:first])))
    if periods == first and unit.before.on == is_on:
        periods += unit.before.periods
    return State(is_on, periods, gross_power(planned)[first - 1])


def _resumed(resource: Resource, planned: PlannedDevice, first: int, hours: float) -> Resource:
    if planned.soc is None or (store := resource.store) is None:
        return replace(resource, energy_needs=tuple(_still_owed(resource, planned, first, hours)))
    return replace(resource, soc=min(max(planned.soc[first - 1], store.soc_min), store.soc_max))


def _still_owed(
    load: Resource, planned: PlannedDevice, first: int, hours: float
) -> Iterator[EnergyNeed]:
    """What was rationed has been counted as unserved, and is not owed again."""
    for need in (it for it in load.energy_needs if it.last >= first):
        start, had = max(need.first, first), -hours * sum(gross_power(planned)[need.first : first])
        most = min(max(need.most - had, 0.0), -hours * load.low[start : need.last + 1].sum())
        least = min(max(need.least - had, 0.0), most)
        yield EnergyNeed(start - first, need.last - first, least, most)
