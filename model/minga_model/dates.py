"""Whether profiles hold at certain dates, or are a pattern that follows the local clock."""

from datetime import datetime
from typing import Self, TypeVar

from pydantic import StrictBool, model_validator

from minga_broker.schema import Model
from minga_model.clock import LocalClock
from minga_model.profiles import patterns_in


class Dates(Model):
    """The time that profiles with dates cover. Loading fills it in from their files."""

    start: datetime
    """When their first value begins to hold."""
    end: datetime
    """When their last value ceases to hold."""
    files: tuple[str, ...] = ()
    """The names of the files that they come from."""
    cut: StrictBool = False
    """Whether the scenario's `horizon` ends them before their files do."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.start.tzinfo is None) != (self.end.tzinfo is None):
            raise ValueError("only one of start and end has an offset. Give both one, or neither")
        if self.end <= self.start:
            raise ValueError("end is not after start. Correct one of them")
        return self


class Profiled(Model):
    """Something with profiles."""

    dates: Dates | None = None
    """The time that its profiles cover. Without it they are a pattern, which is meant to repeat."""


_Holder = TypeVar("_Holder", bound=Profiled)


def following_clock(holder: _Holder, clock: LocalClock | None) -> _Holder:
    """As it runs live, where patterns of whole days follow the local clock."""
    if clock is None or holder.dates is not None:
        return holder
    return holder.model_copy(update=patterns_in(holder, clock))
