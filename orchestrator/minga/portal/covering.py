"""Covers what a request still lacks, and calls the customers who were chosen.

- A call that stands is a promise, so it is never changed. More power is another call.
- Whoever declined a call, or had one withdrawn, gets no new one for that request.
- `needs_cover` is stored with the act that opened the gap, so a kill cannot lose the search.
- The search holds no lock on the store. Its answer is kept only if its problem is still the same.
"""

import json
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from minga.portal import audit, customers, records
from minga.portal.customers import Member
from minga.portal.records import Call
from minga.portal.site import Site
from minga.portal.store import Database
from minga_dispatch.demand_response.cover import cheapest_cover
from minga_dispatch.demand_response.problem import Candidate, Cover, Problem, lacking

_TRIES = 5


class _Gap(NamedTuple):
    problem: Problem
    members: tuple[Member, ...]  # of its candidates


def cover(site: Site, number: int) -> None:
    """If terms change under every try, the request still says that it needs a cover."""
    with site.solving:
        for _ in range(_TRIES):
            with site.store.reading() as database:
                gap = _gap(site, database, number)
            if gap is None:
                return
            found = cheapest_cover(gap.problem, None, site.rules.time_limit)
            with site.store.writing() as database:
                if _gap(site, database, number) == gap:
                    _make_calls(site, database, number, gap, found)
                    return


def resume(site: Site) -> None:
    """Finish the searches that a stop cut short."""
    query = "SELECT id FROM requests WHERE needs_cover AND day >= ?"
    with site.store.reading() as database:
        rows = database.execute(query, (site.today().isoformat(),)).fetchall()
    for row in rows:
        cover(site, row["id"])


def _gap(site: Site, database: Database, number: int) -> _Gap | None:
    row = records.request_row(database, number)
    if row["status"] != "calling" or not row["needs_cover"]:
        return None
    calls: dict[int, list[Call]] = defaultdict(list)
    for call in records.calls_of(database, number):
        calls[call.customer].append(call)
    given = records.added(call.reduction for own in calls.values() for call in own if call.stands)
    members, candidates = [], []
    for member in customers.members(site, database):
        if member.terms and member.can_be_called and all(c.stands for c in calls[member.id]):
            members.append(member)
            whole = site.rules.candidate(member.terms, member.fixed_cost)
            candidates.append(_rest_of(whole, calls[member.id]))
    wanted = tuple(map(lacking, json.loads(row["powers"]), given))
    return _Gap(Problem(wanted, tuple(candidates)), tuple(members))


def _rest_of(whole: Candidate, standing: list[Call]) -> Candidate:
    """What a customer can still give. Its fixed cost is already spent if it has a call."""
    if not standing:
        return whole
    taken = records.added(call.reduction for call in standing)
    busy = frozenset(hour for hour, power in enumerate(taken) if power)
    # Without max_calls its hours are the bound, even if it has since offered other ones.
    most = sum(map(bool, whole.limits)) if whole.max_calls is None else whole.max_calls
    left = max(most - len(busy), 0)
    limits = tuple(map(lacking, whole.limits, taken))
    return replace(whole, limits=limits, fixed_cost=0.0, max_calls=left, uncounted=busy)


def _make_calls(site: Site, database: Database, number: int, gap: _Gap, found: Cover) -> None:
    for member, powers in zip(gap.members, found.reductions, strict=True):
        if member.terms and any(powers):
            whole = site.rules.candidate(member.terms, member.fixed_cost)
            amounts = json.dumps(powers), json.dumps(whole.prices), whole.fixed_cost
            database.execute(
                "INSERT INTO calls (request, customer, bus, load, reduction, prices, fixed_cost) "
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                (number, member.id, member.terms.bus, member.load, *amounts),
            )
    database.execute(
        "UPDATE requests SET needs_cover = 0, timed_out = ?, revision = revision + 1 WHERE id = ?",
        (found.timed_out, number),
    )
    made = sum(map(any, found.reductions))
    detail = {"calls": made, "shortfall": sum(found.shortfall), "gap": found.gap}
    audit.record(site, database, None, "covered", request=number, detail=detail)
