"""What a customer has to do, and by when: its calls added up by hour, and the time to answer."""

import json
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from minga.portal import records
from minga.portal.audit import Actor
from minga.portal.records import Call, OwnCall, Powers
from minga.portal.site import Site


class Deadline(NamedTuple):
    moment: datetime
    has_passed: bool


class Agenda(NamedTuple):
    """One customer's calls for one request."""

    calls: list[OwnCall]  # those on the page, newest first
    standing: list[Call]  # all that are pending or accepted, on whichever page
    deadline: Deadline

    @property
    def total(self) -> Powers:
        return records.added(call.reduction for call in self.standing)

    @property
    def accepted(self) -> Powers:
        return records.added(c.reduction for c in self.standing if c.status == "accepted")

    @property
    def payments(self) -> Powers:
        """By hour. Each call keeps its own prices."""
        return records.added(
            tuple(power * price for power, price in zip(call.reduction, call.prices, strict=True))
            for call in self.standing
        )


def deadline(site: Site, day: date, request: Powers) -> Deadline:
    """An offer needs every answer, so all of a request's calls are due before its first hour."""
    first = next((hour for hour, power in enumerate(request) if power), 0)
    day = min(day, date.max - timedelta(days=2))  # the calendar's last hours have no instant
    moment = site.instant(day, first) - site.rules.answer_notice
    return Deadline(site.local(moment), site.now() > moment)


def agendas(site: Site, actor: Actor, calls: Sequence[OwnCall]) -> list[Agenda]:
    """The calls of a page, by request."""
    groups: dict[int, Agenda] = {}
    with site.store.reading() as database:
        for call in calls:
            number = records.call(database, actor, call.id).request
            if number not in groups:
                own = records.calls_of(database, number, actor.id)
                asked = json.loads(records.request_row(database, number)["powers"])
                due = deadline(site, call.day, asked)
                groups[number] = Agenda([], [each for each in own if each.stands], due)
            groups[number].calls.append(call)
    return list(groups.values())
