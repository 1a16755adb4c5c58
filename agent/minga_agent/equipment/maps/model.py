"""A register map: what to read from a device, what its states are, and what to write to it."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, StrictInt, model_validator

from minga_agent.equipment.maps.registers import Point, Readable, Scaled, Span, Word, is_among
from minga_agent.equipment.port import Abilities
from minga_broker.schema import Model, Name, Number, Positive, PositiveDuration

FORMAT = 1
_BUNDLED = Path(__file__).parent / "bundled"

StateName = Literal["running", "starting", "stopping", "stopped", "asleep", "manual", "fault"]
_POWERS = ("watts", "percent")


class Points(Model):
    power: Point
    """In W: what a source gives, what a battery discharges, and what a load draws."""
    frequency: Point | None = None
    """In Hz."""
    charge: Point | None = None
    """In per cent."""
    rating: Point | None = None
    """In W."""


class StateRule(Readable):
    """A register's values that mean a state, or an alarm, or both."""

    among: tuple[Span, ...] = ()
    unless: tuple[Span, ...] = ()
    bits: tuple[Annotated[StrictInt, Field(ge=0, le=63)], ...] = ()
    """It holds if any of these is set. The lowest bit is 0."""
    state: StateName | None = None
    alarm: Name | None = None
    """Words for the owner's log."""

    @model_validator(mode="after")
    def _is_a_rule(self) -> Self:
        if sum(map(bool, (self.among, self.unless, self.bits))) != 1:
            raise ValueError("a rule has one test. Give one of among, unless and bits")
        if self.bits and (self.is_float or max(self.bits) >= 16 * self.size):
            raise ValueError(
                f"a {self.type} has no bit {max(self.bits)}. Count bits from 0, or change type"
            )
        if not (self.state or self.alarm):
            raise ValueError("this rule means nothing. Give it a state or an alarm")
        return self

    def holds(self, words: Sequence[int]) -> bool:
        """A register with no reading is not among those values that `unless` asks for."""
        count = self.count(words)
        if count is None:
            return bool(self.unless)
        if self.bits:
            return any(int(count) >> bit & 1 for bit in self.bits)
        return is_among(count, self.among) if self.among else not is_among(count, self.unless)


class Step(Scaled):
    """One write request."""

    value: Number | None = None
    words: Annotated[tuple[Word, ...], Field(max_length=123)] = ()
    """Registers to write together as they are, such as a key and its complement."""
    takes: Literal["watts", "percent", "seconds"] | None = None
    """The order's power in W or in per cent of the rating, or the time for the device's timer."""
    min: Number | None = None
    max: Number | None = None
    function: Literal[6, 16] = 16
    read_back: StrictBool = True
    flash: StrictBool = False
    """Whether the device keeps it in flash, so that it is written only if it differs."""

    @model_validator(mode="after")
    def _is_a_write(self) -> Self:
        if self.table in ("input", "discrete"):
            raise ValueError(f"the table {self.table} cannot be written. Give holding or coil")
        if (self.value is not None) + bool(self.words) + (self.takes is not None) != 1:
            raise ValueError("a step writes one thing. Give one of value, words and takes")
        if self.is_bit and (self.value not in (0, 1) or self.scale != 1):
            raise ValueError("a coil is on or off. Give it value: 1 or value: 0, and no scale")
        if self.function == 6 and (len(self.words) or self.size) > 1:
            raise ValueError("function 6 writes only one register. Remove function")
        if self.flash and not self.read_back:
            raise ValueError("a step in flash is read before it is written. Remove read_back")
        return self

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        if self.takes is None and (self.min, self.max) != (None, None):
            raise ValueError("min and max bound what a step takes. Remove them")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Correct one of them")
        if self.address + len(self.words) > 0x10000:
            raise ValueError("these words would end past the last address. Lower address")
        if self.value is not None:
            self._require_exact(self.value / self.scale)
        return self

    def _require_exact(self, count: float) -> None:
        try:
            self.encode(count)
        except ValueError as error:
            raise ValueError(f"{error}. Change value, scale or type") from None
        if not self.is_float and abs(count - round(count)) > 1e-6:
            raise ValueError(f"value comes to {count:g} counts. Change value, scale or type")

    @property
    def takes_power(self) -> bool:
        return self.takes in _POWERS


def _fixed(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    if any(step.takes for step in steps):
        raise ValueError("only set_point and limit have something to take. Give each step a value")
    return steps


def _with_power(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    if steps and not any(step.takes_power for step in steps):
        raise ValueError("no step writes the power. Give one takes: watts, or takes: percent")
    return steps


class Sequences(Model):
    """Each is a list of steps, which are written in order."""

    start: Annotated[tuple[Step, ...], AfterValidator(_fixed)] = ()
    stop: Annotated[tuple[Step, ...], AfterValidator(_fixed)] = ()
    set_point: Annotated[tuple[Step, ...], AfterValidator(_with_power)] = ()
    limit: Annotated[tuple[Step, ...], AfterValidator(_with_power)] = ()
    release: Annotated[tuple[Step, ...], AfterValidator(_fixed)] = ()
    """Lifts a set-point or a limit."""
    lapses_after: PositiveDuration | None = None
    """For a device with a fixed timer, how long a set-point or a limit holds unless rewritten."""

    @model_validator(mode="after")
    def _can_be_undone(self) -> Self:
        if bool(self.start) != bool(self.stop):
            raise ValueError("only one of start and stop is given. Give both")
        if (self.set_point or self.limit) and not self.release:
            raise ValueError("nothing lifts the set_point or the limit. Add the steps of release")
        for steps in (self.set_point, self.limit):
            if steps and self.has_timer(steps) and all(it.flash for it in steps if it.takes_power):
                raise ValueError(
                    "a timer needs the power rewritten, which would wear out the flash. "
                    "Use a volatile register, or remove the timer"
                )
        return self

    def has_timer(self, steps: Sequence[Step]) -> bool:
        return bool(steps) and bool(self.lapses_after or any(it.takes == "seconds" for it in steps))


class RegisterMap(Model):
    format: Literal[1]
    name: Name
    kind: Literal["meter", "genset", "inverter", "battery"]
    tried: StrictBool = False
    """Whether it has been tried on the real device."""
    rating: Positive | None = None
    """In W, for a device that has no register for it."""
    read: Points
    states: tuple[StateRule, ...] = ()
    """The first rule that holds and has a state gives the device's."""
    otherwise: StateName | None = None
    write: Sequences = Sequences()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        steps = (*self.write.set_point, *self.write.limit)
        if any(it.takes == "percent" for it in steps) and not (self.rating or self.read.rating):
            raise ValueError("a step takes a percent of no known rating. Give rating, in W")
        if self.write.start and "running" not in {
            self.otherwise,
            *(it.state for it in self.states),
        }:
            raise ValueError("nothing shows that a start worked. Add a rule for running to states")
        return self

    @property
    def abilities(self) -> Abilities:
        write = self.write
        return Abilities(
            set_point=bool(write.set_point),
            limit=bool(write.limit),
            start=bool(write.start),
            set_point_timer=write.has_timer(write.set_point),
            limit_timer=write.has_timer(write.limit),
        )


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.yaml"))


def register_map(given: str | Mapping[str, Any]) -> RegisterMap:
    """The map of a connection, which holds a bundled name or the data of a file."""
    return _bundled(given) if isinstance(given, str) else RegisterMap.model_validate(given)


@cache
def _bundled(name: str) -> RegisterMap:
    import yaml

    if name not in bundled_names():
        raise ValueError(f"there is no bundled map {name!r:.70}")
    return RegisterMap.model_validate(yaml.safe_load((_BUNDLED / f"{name}.yaml").read_bytes()))
