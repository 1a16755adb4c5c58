"""Profiles with dates that do not cover the time that a live participant needs them for.

Invariants:
- A pattern, which has no dates, is never stale.
- What is said names devices, files and dates, and never a value, since others read it.
- Trading goes on: outside its dates a profile starts again.
"""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from minga_agent.health import Health
from minga_agent.market.config import AgentConfig
from minga_agent.market.participant import Participant
from minga_agent.market.rules import Rules
from minga_agent.market.schedule import Schedule
from minga_broker.schema import format_duration
from minga_broker.wording import some_of
from minga_model.clock import DAY, in_zone
from minga_model.dates import Dates

NOTICE = 0.25
"""The last part of a profile, in which its end is announced. It lasts a day at most."""

State = Literal["early", "ending", "short", "ended"]

_SUBJECT = "profiles", "their dates"
_NAMED = 5
_SLACK = 1e-3

_log = logging.getLogger(__name__)


class Finding(NamedTuple):
    state: State
    devices: int
    text: str


def findings(own: Participant, rules: Rules, now: float) -> Iterator[Finding]:
    """One for all the devices that have the same files."""
    users: dict[Dates, list[str]] = {}
    for name, device in own.devices.items():
        if device.dates is not None:
            users.setdefault(device.dates, []).append(name)
    for dates, names in users.items():
        if state := _state(dates, rules, now):
            yield Finding(state, len(names), _words(state, dates, names, rules))


class Staleness:
    """Logs each finding when it appears, and shows it until it is over."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._shown: list[str] = []

    def review(self, config: AgentConfig, now: float) -> None:
        """Nothing is stale in a run that is not live."""
        is_live = config.intervals is None
        found = list(findings(config.participant, config.rules, now)) if is_live else []
        texts = [each.text for each in found]
        if texts != self._shown:
            self._show(config.name, texts)
            self._count(found)

    def _show(self, name: str, texts: list[str]) -> None:
        for text in texts:
            if text not in self._shown:
                _log.warning("%s: %s", name, text)
        if texts:
            self._health.show(*_SUBJECT, " ".join(texts))
        else:
            self._health.resolve(*_SUBJECT)
        self._shown = texts

    def _count(self, found: list[Finding]) -> None:
        counts = self._health.counts
        counts["profiles_stale"] = sum(it.devices for it in found if it.state in ("early", "ended"))
        counts["profiles_ending"] = sum(it.devices for it in found) - counts["profiles_stale"]


def _state(dates: Dates, rules: Rules, now: float) -> State | None:
    start, end = (_placed(each, rules).timestamp() for each in (dates.start, dates.end))
    schedule = Schedule.of(rules, None)
    upcoming = schedule.start(schedule.next_to_open(now))
    if end <= now:
        return "ended"
    if upcoming + _SLACK < start:
        return "early"
    if rules.market.lookahead and end + _SLACK < upcoming + rules.market.lookahead:
        return "short"
    return "ending" if end - upcoming < min(NOTICE * (end - start), DAY) else None


def _placed(moment: datetime, rules: Rules) -> datetime:
    """A time with no offset is on the market's clock."""
    market = rules.market
    if market.timezone:
        return in_zone(moment, market.timezone)
    return moment.replace(tzinfo=moment.tzinfo or (market.start and market.start.tzinfo) or UTC)


def _words(state: State, dates: Dates, names: list[str], rules: Rules) -> str:
    source = f" in {_some(list(dates.files))}" if dates.files else ""
    start, end = (_shown(_placed(each, rules)) for each in (dates.start, dates.end))
    lookahead = format_duration(rules.market.lookahead or 0.0)
    problem = {
        "early": f"begin only at {start}, so values of other dates are in use",
        "ending": f"run out soon, at {end}",
        "short": f"run out at {end}, within the lookahead of {lookahead}",
        "ended": f"ran out at {end}, so old values are in use",
    }[state]
    return f"The profiles of {_some(names)}{source} {problem}. {_remedy(state, dates)}."


def _remedy(state: State, dates: Dates) -> str:
    if state == "early":
        return "Add the rows from now until then"
    if dates.cut:
        return "Lengthen or remove the scenario's horizon, which ends them there"
    if not dates.files:
        return "Give newer values and dates, or remove the dates if they are meant to repeat"
    return "Save a newer file, or give it the setting `repeat: true` if it is meant to repeat"


def _shown(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def _some(names: list[str]) -> str:
    return some_of([name[:64] for name in names], _NAMED)
