"""Lowers a scenario's loads by an offer."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from minga.demand_response.clock import Weights, day_of, lay_over, spans
from minga.demand_response.offer import HOURS, Offer, OfferLine, offer_path, read_offer, scale
from minga.demand_response.wall_clock import clock_of, hours_of, repeated, skipped
from minga.faults import UnreadableError, listing, quote, suggest
from minga.scenario import Fault, Scenario, ScenarioError
from minga.scenario.checks import cross_check
from minga_agent.market.local_time import local_clock
from minga_dispatch.opf.network import Terminal
from minga_model.devices.base import Device
from minga_model.profiles import value_at

Powers = dict[str, list[float]]
"""By `participant.device`, a demand in each interval."""


class _Target(NamedTuple):
    """Loads that share a reduction in proportion to their demand."""

    label: str
    loads: tuple[str, ...]


def apply_offer(
    scenario: Scenario, path: str | os.PathLike[str], *, live: bool = False
) -> Scenario:
    """The scenario with its fixed loads lowered, hour by hour, by an offer of demand response.

    `path` is an offer file, or the folder that `minga reduce` wrote. Each customer lowers the
    `load` that it names, or else the participant of its own name, or else the loads on its bus.
    Set `live` for a live run, whose patterns follow the local clock by themselves.
    Raises `InputError` if the offer is not accepted or does not fit the scenario.
    """
    file = offer_path(path)
    offer = read_offer(file)
    try:
        return lowered(scenario, offer, live)
    except ScenarioError as error:
        raise ScenarioError(replace(each, file=str(file)) for each in error.faults) from None


def lowered(scenario: Scenario, offer: Offer, live: bool = False) -> Scenario:
    if offer.status not in ("solved", "accepted"):
        problem = f"this offer is {offer.status}, and the operator has not accepted it"
        remedy = "Download it from the portal once it is accepted"
        raise ScenarioError([Fault(("status",), problem, remedy)])
    weights = lay_over(scenario, offer.day)
    patterns = _pattern_weights(scenario, offer) if live else None
    if patterns and not any(device.dates for _, _, device in scenario.devices()):
        weights = patterns
    notes = [*scenario.notes, *_notes(scenario, offer, weights)]
    powers = _lowered_powers(scenario, offer, weights)
    if patterns and patterns != weights:
        undated = {f"{owner}.{name}" for owner, name, it in scenario.devices() if not it.dates}
        by_row = _lowered_powers(scenario, offer, patterns)
        powers |= {name: each for name, each in by_row.items() if name in undated}
    result = _with_powers(scenario, powers).model_copy(update={"notes": tuple(notes)})
    if faults := cross_check(result):
        raise ScenarioError(replace(f, problem=f"with the offer, {f.problem}") for f in faults)
    return result


def _pattern_weights(scenario: Scenario, offer: Offer) -> Weights | None:
    """Those of loads with no dates, if they are to follow the local clock in a live run."""
    clock, weights = local_clock(scenario.market), lay_over(scenario, offer.day, as_pattern=True)
    return weights if clock and clock.is_pattern(len(weights)) else None


def _notes(scenario: Scenario, offer: Offer, weights: Weights) -> Iterator[str]:
    """Raises if the scenario and the offer have no time in common."""
    totals = [sum(each) for each in zip(*(c.reduction for c in offer.customers), strict=True)]
    used = {hour for hour, total in enumerate(totals) if total}
    reached = used & {hour for shares in weights for hour in shares}
    clock, on = clock_of(scenario), day_of(scenario, offer.day)
    hours = hours_of(on, clock.local) if clock else range(HOURS)
    lost, twice = (used & skipped(hours)) - reached, reached & repeated(hours)
    if used and lost == used:
        problem = f"the offer is for {spans(used)}, which the clocks skip on {on}"
        raise ScenarioError([Fault((), problem, "Request the reduction for another hour or day")])
    if used and not reached:
        start = f"{start:%Y-%m-%d %H:%M}" if (start := scenario.market.start) else "00:00"
        day = f" on {offer.day}" if offer.day else ""
        problem = (
            f"the offer is for {spans(used)}{day}, but the scenario covers "
            f"{len(weights) * scenario.market.interval / 3600:g} h from {start}"
        )
        raise ScenarioError([Fault((), problem, "Set market.start and the profiles to that time")])
    mean = sum(totals[h] * share for shares in weights for h, share in shares.items() if h in used)
    energy = f"{mean * scenario.market.interval / 3600:,.10g} {offer.power_unit}h"
    yield f"The offer {quote(offer.name)} lowers the demand by {energy}"
    yield from _clock_note(scenario, len(weights))
    if lost:
        yield f"The clocks skip {spans(lost)} on {on}, so the offer lowers nothing then"
    if twice:
        yield f"The clocks show {spans(twice)} twice on {on}, and the offer holds both times"
    if outside := used - reached - lost:
        yield f"The offer's reductions at {spans(outside)} lie outside the scenario"


def _clock_note(scenario: Scenario, count: int) -> Iterator[str]:
    """Names the clock wherever it is not plainly that of the start."""
    start, clock = scenario.market.start, clock_of(scenario)
    if start is None or clock is None:
        return
    length = timedelta(seconds=count * scenario.market.interval)
    offsets = {clock.local(start + length * part / 12).utcoffset() for part in range(13)}
    name = clock.zone or "the offsets in the profile files"
    if len(scenario.file_clocks) > 1:
        yield (
            f"The files have several clocks, and the offer's hours follow that of {name}. "
            "Set market.timezone to choose another"
        )
    elif offsets != {start.utcoffset()}:
        yield (
            f"The offer's hours follow the local clock of {name}, "
            f"while results keep the start's offset of {start:%z}"
        )


def _lowered_powers(scenario: Scenario, offer: Offer, weights: Weights) -> Powers:
    loads, faults = _Loads(scenario), []
    groups: dict[_Target, list[OfferLine]] = defaultdict(list)
    for place, line in enumerate(offer.customers):
        try:
            groups[loads.target_of(line)].append(line)
        except UnreadableError as error:
            faults.append(Fault(("customers", place), error.problem, error.remedy))
    powers: Powers = {}
    factor = scale(offer.power_unit, scenario.power_unit)
    # A customer's own load goes first, so that those who share a bus share what is left of it.
    for target in sorted(groups, key=lambda each: len(each.loads)):
        for name in target.loads:
            powers.setdefault(name, _demands(loads.by_name[name], len(weights)))
        hourly = [sum(each) for each in zip(*(c.reduction for c in groups[target]), strict=True)]
        cuts = [factor * sum(hourly[h] * share for h, share in each.items()) for each in weights]
        if excess := _take([powers[name] for name in target.loads], cuts):
            faults.append(_too_much(target, groups[target], excess, weights, scenario.power_unit))
    if faults:
        raise ScenarioError(faults)
    return powers


def _take(demands: list[list[float]], cuts: list[float]) -> list[tuple[int, float, float]]:
    """Lower the demands in place. Gives each interval whose cut is above them, with both."""
    excess = []
    for interval, cut in enumerate(cuts):
        total = sum(demand[interval] for demand in demands)
        if cut > total * (1 + 1e-9):
            excess.append((interval, cut, total))
        elif cut:
            for demand in demands:
                demand[interval] = max(demand[interval] - cut * (demand[interval] / total), 0.0)
    return excess


def _too_much(
    target: _Target,
    lines: Sequence[OfferLine],
    excess: list[tuple[int, float, float]],
    weights: Weights,
    unit: str,
) -> Fault:
    interval, cut, total = excess[0]
    more = f", and likewise in {len(excess) - 1:,} more intervals" if len(excess) > 1 else ""
    return Fault(
        (),
        f"the reduction of {listing([line.customer for line in lines], 4)} is {cut:,.6g} {unit} "
        f"in interval {interval} ({spans(weights[interval])}), but the demand of {target.label} "
        f"is only {total:,.6g} {unit}{more}",
        "Check the power_unit of both files, and which load each customer stands for",
    )


class _Loads:
    """A scenario's fixed loads, by each thing that a customer may go by."""

    def __init__(self, scenario: Scenario) -> None:
        self.by_name: dict[str, Device] = {}
        self._named: dict[str, list[str]] = defaultdict(list)
        self._on_bus: dict[str | None, list[str]] = defaultdict(list)
        for owner, name, device in scenario.devices():
            if device.traits.is_fixed:
                self.by_name[full := f"{owner}.{name}"] = device
                self._named[owner].append(full)
                self._named[full].append(full)
                self._on_bus[scenario.participants[owner].bus].append(full)

    def target_of(self, line: OfferLine) -> _Target:
        name = line.load or line.customer
        if name in self._named:
            return _Target(quote(name), tuple(self._named[name]))
        if not line.load and line.bus and line.bus in self._on_bus:
            return _Target(f"bus {quote(line.bus)}", tuple(self._on_bus[line.bus]))
        who = f"the customer {quote(line.customer)}"
        if not self._named:
            raise UnreadableError(
                f"{who} matches no load", "Give the scenario a device of type load"
            )
        hint = suggest(name, self._named)
        if line.load:
            raise UnreadableError(f"{who} names {quote(name)}, which is no fixed load", hint)
        bus = f", and none is on its bus {quote(line.bus)}" if line.bus else ""
        problem = f"{who} matches no load: no participant of that name has a fixed load{bus}"
        raise UnreadableError(problem, f"Name its load in the field load. {hint}")


def _demands(load: Device, count: int) -> list[float]:
    return [-load.limits_at(interval)[0] for interval in range(count)]


def _with_powers(scenario: Scenario, powers: Powers) -> Scenario:
    participants, network = dict(scenario.participants), scenario.network
    terminals = dict(network.devices) if network else {}
    for owner, name, device in scenario.devices():
        full = f"{owner}.{name}"
        if full in powers:
            devices = participants[owner].devices | {name: device.with_demand(powers[full])}
            participants[owner] = participants[owner].model_copy(update={"devices": devices})
            if full in terminals:
                terminals[full] = _terminal(terminals[full], device, powers[full])
    network = network and network.model_copy(update={"devices": terminals})
    return scenario.model_copy(update={"participants": participants, "network": network})


def _terminal(terminal: Terminal, load: Device, powers: list[float]) -> Terminal:
    """The load keeps its power factor."""
    before = _demands(load, len(powers))
    left = [new / old if old else 1.0 for new, old in zip(powers, before, strict=True)]
    changes = {
        field: tuple(value_at(profile, at) * share for at, share in enumerate(left))
        for field in ("power", "reactive")
        if (profile := getattr(terminal, field)) is not None
    }
    return terminal.model_copy(update=changes)
