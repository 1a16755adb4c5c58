"""Who is in the market in which interval, and what else may change with that."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, NamedTuple

from pydantic import Field

from minga_agent.market.config import PublicConfig
from minga_agent.market.rules import Rules
from minga_broker.schema import Model
from minga_broker.wording import some_of

_FOLLOWS_THE_DEVICES = {"roles", "outage_classes"}


class RosterChange(Model):
    """`before` holds until `interval`. Of two announcements, the higher `number` is the newer."""

    number: Annotated[int, Field(ge=1, lt=2**62)]
    interval: Annotated[int, Field(ge=0, lt=2**62)]
    before: PublicConfig


class Roster(NamedTuple):
    """The public rules of every interval. Without a change, `latest` has always held."""

    latest: PublicConfig
    change: RosterChange | None = None

    @property
    def number(self) -> int:
        return self.change.number if self.change else 0

    @property
    def earlier(self) -> PublicConfig:
        return self.change.before if self.change else self.latest

    @property
    def joining(self) -> list[str]:
        return [name for name in self.latest.rules.roles if name not in self.earlier.rules.roles]

    @property
    def leaving(self) -> list[str]:
        return [name for name in self.earlier.rules.roles if name not in self.latest.rules.roles]

    @property
    def start(self) -> float:
        """When the change takes effect, in seconds since 1970."""
        rules = self.latest.rules
        return rules.origin + (self.change.interval if self.change else 0) * rules.market.interval

    def at(self, interval: int) -> PublicConfig:
        is_earlier = self.change is not None and interval < self.change.interval
        return self.earlier if is_earlier else self.latest

    def listing(self, name: str) -> PublicConfig:
        """The newest that names a participant."""
        return self.latest if name in self.latest.rules.members else self.earlier

    def neighbours(self, name: str) -> set[str]:
        """Before the change and after it."""
        return {*self.earlier.rules.graph.get(name, ()), *self.latest.rules.graph.get(name, ())}

    def describe(self) -> str:
        return describe(self.start, self.joining, self.leaving)


def describe(start: float, joining: Sequence[str], leaving: Sequence[str]) -> str:
    """Such as "At 2026-03-01 14:00:00 UTC, farm joins and mill leaves"."""
    parts = [*_who(joining, "join"), *_who(leaving, "leave")]
    return f"At {moment(start)}, {' and '.join(parts) or 'nobody joins or leaves'}"


def moment(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _who(names: Sequence[str], verb: str) -> list[str]:
    return [f"{some_of(names)} {verb}{'s' * (len(names) == 1)}"] if names else []


def needing_restart(running: PublicConfig, found: PublicConfig) -> list[str]:
    """The settings in which two differ, of those that a running participant cannot change."""
    ours, theirs = _fixed(running), _fixed(found)
    return [name for name in ours if ours[name] != theirs[name]]


def _fixed(public: PublicConfig) -> dict[str, object]:
    """The laws' constants are left out, since they follow from everyone's equipment."""
    rules, control = public.rules, public.control
    market = rules.market.model_dump(exclude={"graph"})
    others = Rules.model_fields.keys() - _FOLLOWS_THE_DEVICES - {"market"}
    plant = control and (control.frequency, control.sample, control.law, public.metered)
    fields = {f"market.{name}": value for name, value in market.items()}
    return fields | rules.model_dump(include=others) | {"plant": plant}
