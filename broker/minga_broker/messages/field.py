"""Messages on the field bus: between the plant, the participants' sites and an operator.

A site names its devices without their owner. The plant takes the owner from the sender, so
nobody can speak for another's device. Injection is positive.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from minga_broker.messages.base import Count, Label, Message, Real, Text
from minga_broker.messages.records import DeviceReading

Hertz = Annotated[Real, Field(ge=0, le=1e4)]
Share = Annotated[Real, Field(ge=0, le=1)]
Action = Literal["change", "trip", "restore"]
Fault = Literal["sleep", "sleep-zero", "manual", "failed-start", "cut"]


@dataclass(slots=True)
class Trial(Message):
    """Part of one study under one law, or of live operation, which is trial 0.

    `run` is new at every start of the plant, and its trials are numbered from 1.
    """

    run: Label
    trial: Count


@dataclass(slots=True)
class Meters(Message):
    """What one site's own meters read over an interval. Live, the newest is repeated."""

    kind = "meters"
    channel = "measure"

    interval: Count
    devices: list[DeviceReading]


@dataclass(slots=True)
class Opening(Trial):
    """The plant asks one site to start a trial from the dispatch of `interval`.

    A `steady` trial is the delivery of that interval: each tick asks where the controllers would
    come to rest at its frequency. `meters` holds the site's readings of the interval before.
    """

    kind = "opening"
    channel = "measure"

    interval: Count
    law: Literal["none", "droop", "price", "damped"]
    steady: bool = False
    meters: Meters | None = None


@dataclass(slots=True)
class Tick(Trial):
    """The frequency at `clock`: seconds since the trial's start or, live, since 1970."""

    kind = "tick"
    channel = "measure"

    tick: Count
    clock: Real
    frequency: Hertz


@dataclass(slots=True)
class SetPoints:
    """What a participant's devices are to do from `start`, in seconds since 1970.

    `withheld` is the demand that the market shed, or the must-run power that it spilled.
    Under a lookahead, `on` says which generators run, and `least` gives the least power of those.
    `standby` gives that of each one that is off, but may be started before demand is shed.
    """

    interval: Count
    start: Real
    powers: dict[Label, Real]
    socs: dict[Label, Share]
    withheld: dict[Label, Real] = field(default_factory=dict)
    on: dict[Label, StrictBool] = field(default_factory=dict)
    standby: dict[Label, Real] = field(default_factory=dict)
    least: dict[Label, Real] = field(default_factory=dict)
    revision: Count = 0  # a higher one replaces the same interval's, at once if it has begun
    losses: Real = 0.0  # its part of the network's, which the plant draws


@dataclass(slots=True)
class Ready(Trial):
    """A site's answer to `Opening`: its set-points, or none if it has none for that interval.

    `regulates` says whether it will answer this trial's ticks.
    """

    kind = "ready"
    channel = "command"

    point: SetPoints | None
    regulates: bool


@dataclass(slots=True)
class Command(Trial):
    """A site's answer to one tick: the power that each of its inverters is to give.

    `premiums` is what a price law adds to a device's price, for the plant to meter what is owed.
    """

    kind = "command"
    channel = "command"

    tick: Count
    powers: dict[Label, Real]
    premiums: dict[Label, Real] = field(default_factory=dict)


@dataclass(slots=True)
class Schedule(Message):
    """Live, a site's latest and coming set-points, and the devices that it takes to be tripped.

    It is repeated. The plant answers only to put `tripped` right, which the first release omits.
    """

    kind = "schedule"
    channel = "command"

    points: Annotated[list[SetPoints], Field(max_length=16)]
    tripped: list[Label] | None = None


@dataclass(slots=True)
class Trips(Trial):
    """Live, all of one site's devices that stand tripped at `tick`."""

    kind = "trips"
    channel = "measure"

    tick: Count
    devices: list[Label]


@dataclass(slots=True)
class Disturbance(Message):
    """An operator's event at `participant.device`. Repeats of one `id` are applied once.

    `change` is the step in a load's demand under the action of that name: positive is more.
    Under the spot mechanism it goes to the participant, and may step a generator's capacity too.
    """

    kind = "disturbance"
    channel = "event"

    id: Label
    device: Label
    action: Action
    change: Annotated[Real, Field(ge=-1e15, le=1e15)] = 0.0
    fault: Fault | None = None  # sent as a change of 0, on which an older plant does nothing


@dataclass(slots=True)
class Receipt(Message):
    """The answer to a `Disturbance`. `reason` says why it was not accepted."""

    kind = "receipt"
    channel = "answer"

    id: Label
    accepted: bool
    reason: Text | None = None
