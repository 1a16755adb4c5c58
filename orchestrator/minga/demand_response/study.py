"""Solves a request, from its files to its results."""

import os
from collections.abc import Iterator
from pathlib import Path

from minga.demand_response.clock import spans
from minga.demand_response.offer import Offer, OfferLine
from minga.demand_response.reading import Request, Source, read_request
from minga.demand_response.result import CallRow, CustomerRow, HourRow, Reduction
from minga.demand_response.voltages import VoltageCheck
from minga.extras import require_extra
from minga.output.wording import listing, number
from minga.stopping import check_gap, seconds_allowed
from minga_dispatch.demand_response.problem import Candidate, Cover, Problem, payment, tidy

_CAUSES = {
    "not_covered": "the network's profiles do not cover that time",
    "above_load": "the reduction is above the fixed load of bus {}",
    "no_supply": "bus {} has no supply",
    "diverged": "the power flow has no solution (`minga powerflow` on the network may say why)",
}


def solve_reduction(
    request: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    gap: float | None = None,
    time_limit: float | str = 60.0,
    overwrite: bool = False,
) -> Reduction:
    """Find the cheapest customers to cover a day's request, or as much of it as can be covered.

    `request` is a YAML file, the same as dicts and lists, or the example `"demand-response"`.
    The search ends within `gap` of the least cost, or after `time_limit`, which is seconds or a
    duration. With no `gap` it is 0 for up to 30 customers and 0.01 for more. Files are written only
    if `out` names a folder. Raises `InputError` for bad input.
    """
    check_gap(gap or 0.0)
    seconds = seconds_allowed(time_limit)
    require_extra("dispatch", "Demand response")
    from minga_dispatch.demand_response.cover import cheapest_cover

    given = read_request(request)
    if out is not None:
        from minga.demand_response.files import require_unused

        require_unused(Path(out), overwrite)
    candidates = (given.programme.candidate(c, c.fixed_cost) for c in given.customers.values())
    problem = Problem(given.powers, tuple(candidates))
    result = _tabulate(given, problem, cheapest_cover(problem, gap, seconds))
    if out is None:
        return result
    from minga.demand_response.files import write_reduction

    return write_reduction(result, Path(out), overwrite)


def _tabulate(given: Request, problem: Problem, cover: Cover) -> Reduction:
    lines = [
        OfferLine(customer=name, bus=customer.bus, load=customer.load, reduction=powers)
        for (name, customer), powers in zip(given.customers.items(), cover.reductions, strict=True)
    ]
    pairs = list(zip(lines, problem.candidates, strict=True))
    calls = [
        CallRow(hour, line.customer, line.bus, power, each.prices[hour], power * each.prices[hour])
        for hour in range(len(given.powers))
        for line, each in pairs
        if (power := line.reduction[hour])
    ]
    offer = Offer(
        status="solved",
        **given.programme.model_dump(include={"name", "power_unit", "currency"}),
        day=given.day,
        cost=cover.cost,
        request=given.powers,
        customers=tuple(line for line in lines if any(line.reduction)),
    )
    check = given.network.check(offer) if given.network else None
    return Reduction(
        offer=offer,
        hours=tuple(_hour(h, asked, cover, calls) for h, asked in enumerate(given.powers)),
        calls=tuple(calls),
        customers=tuple(_customer(*pair) for pair in pairs),
        gap=cover.gap,
        timed_out=cover.timed_out,
        check=check,
        warnings=(*_of_cover(cover, offer.power_unit), *_of_voltages(check), *given.notes),
    )


def _hour(hour: int, asked: float, cover: Cover, calls: list[CallRow]) -> HourRow:
    own = [call for call in calls if call.hour == hour]
    given, cost = tidy(sum(c.reduction for c in own)), tidy(sum(c.cost for c in own))
    highest = max((call.price for call in own), default=None)
    return HourRow(hour, asked, given, cover.shortfall[hour], cost, highest)


def _customer(line: OfferLine, candidate: Candidate) -> CustomerRow:
    calls = sum(map(bool, line.reduction))
    paid = tidy(payment(candidate.prices, line.reduction))
    fixed = candidate.fixed_cost if calls else 0.0
    energy = tidy(sum(line.reduction))
    return CustomerRow(line.customer, line.bus, calls, energy, paid, fixed, paid + fixed)


def _of_cover(cover: Cover, unit: str) -> Iterator[str]:
    short = [f"{h:02}:00 ({number(p)} {unit})" for h, p in enumerate(cover.shortfall) if p]
    if short:
        total = f"{number(sum(cover.shortfall))} {unit}h"
        yield f"The offer is {total} short, in the hours from {listing(short, 24)}."
    if cover.timed_out:
        more = " or gives more" if short else ""
        yield (
            f"The time limit ended the search at a gap of {cover.gap:.2%}. "
            f"A longer one may find a cover that costs less{more}."
        )


def _of_voltages(check: VoltageCheck | None) -> Iterator[str]:
    if check is None:
        return
    outside = f"outside {check.min_voltage:g}–{check.max_voltage:g} pu"
    worse, known = [], []
    for bus, rows in check.by_bus().items():
        if hours := [row.hour for row in rows if row.worsened]:
            worse.append(f"bus {bus} ({spans(hours)})")
        elif any(row.breach_after for row in rows):
            known.append(f"bus {bus}")
    if worse:
        yield f"The offer takes the voltage {outside}, or further out, at {listing(worse)}."
    if known:
        yield f"The voltage is {outside} with or without the offer at {listing(known)}."
    for cause, at in dict.fromkeys((each.cause, each.bus) for each in check.unchecked):
        hours = [each.hour for each in check.unchecked if (each.cause, each.bus) == (cause, at)]
        yield f"No voltages were checked at {spans(hours)}: {_CAUSES[cause].format(at)}."
