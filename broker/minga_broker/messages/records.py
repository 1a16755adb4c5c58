"""What participants and the plant tell the recorder.

Each source numbers the entries of its journal from 1 and sends each once. Its `Status` names
the newest, so the recorder sees a gap and asks for a `Replay`.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from minga_broker.messages.base import Count, Label, Message, Real, Text
from minga_broker.messages.equipment import DeviceStatus
from minga_broker.messages.outlook import Outlook
from minga_broker.messages.outlook import PlanStatus as PlanStatus
from minga_broker.messages.wires import NetworkTerms, WiresState, WiresSummary

Outcome = Literal["cleared", "partial", "held"]

SpotEventKind = Literal[
    "consumption", "sun", "fault", "repair", "purchase", "lapse", "default", "abort", "wind", "flow"
]

Mode = Literal["controlled", "watched", "metered"]
"""Of real equipment: Minga writes to it, only reads it, or has nothing to order, as of a load."""

LOSSES = "@losses"
"""The device that stands for a microgrid's own losses under the spot mechanism."""
MOST_ACTIONS = 100
"""Protection actions in one entry."""
MOST_STARTS = 8
"""Starts of a journal in one status."""

Signature = Annotated[bytes, Field(strict=True, max_length=256)]
Share = Annotated[Real, Field(ge=0, le=1)]
Power = Annotated[Real, Field(ge=-1e15, le=1e15)]
Start = tuple[Count, Label]
"""The number of the first entry after a journal was opened, and a random id of that opening."""


@dataclass(slots=True)
class DevicePower:
    """Injection is positive. `power` is what the grid sees: after shedding and spilling.

    `on` and the reserves are None for a device that is not switched, or holds none.
    """

    device: Label
    power: Real
    unserved: Real = 0.0
    spilled: Real = 0.0
    soc: Real | None = None  # at the end of the interval
    curtailed: Real = 0.0  # what PV could have given on top
    on: StrictBool | None = None
    started: StrictBool = False  # it is on, and was off before
    reserve_up: Real | None = None
    reserve_down: Real | None = None


@dataclass(slots=True)
class DeviceReading(DevicePower):
    """What a device's meter read over one interval, as mean powers.

    `regulation` is the part of `power` that answered the grid's need, by a governor, a controller
    or shedding. `owed` is what its price law earned it in the interval, in currency.
    """

    regulation: Real = 0.0
    owed: Real = 0.0
    tripped: StrictBool = False  # at the end of the interval


@dataclass(slots=True)
class Contract:
    """One side's record of a trade. Positive power is sold to `peer`."""

    peer: Label
    power: Real
    price: Real
    peer_journal: Label


@dataclass(slots=True)
class Progress:
    """Where a participant stood in some rounds of a negotiation, for the report."""

    rounds: list[Count]
    prices: list[Real]
    mismatches: list[Real]  # Σ over its pairs of |own offer + the neighbour's| / 2


@dataclass(slots=True)
class ProtectionAction:
    """What the plant did by itself at `time`: seconds since a study's start or, live, since 1970.

    - `shed`: load-shedding `stage`, counted from 1, cut `power` of demand.
    - `trip`: a relay disconnected the machine or PV `device`, which gave `power`.
    - `blackout`: the grid went dark, and `power` of demand with it.
    - `energise`: live, it came back, with `power` of demand.

    `frequency` is the one just before, and `cause` says why in a few words.
    """

    time: Real
    action: Literal["shed", "trip", "blackout", "energise"]
    cause: Label
    frequency: Real
    power: Real
    device: Label | None = None
    stage: Count | None = None


Actions = Annotated[list[ProtectionAction], Field(max_length=MOST_ACTIONS)]


@dataclass(slots=True)
class Entry(Message):
    """One line of a journal. A journal restored from a copy reuses numbers, but no `start`."""

    channel = "record"

    journal: Label
    number: Count
    start: Label | None = field(default=None, kw_only=True)


@dataclass(slots=True)
class IntervalEnded(Entry):
    """A participant's outcome. Its contracts are unconfirmed until a `Verdict` follows.

    An interval that is negotiated again gets a higher `revision`, which takes the place of the
    one before once the share `since` of the interval has passed.
    """

    kind = "interval"

    interval: Count
    outcome: Outcome
    absent: tuple[Label, ...]
    reason: Text | None
    rounds: Count
    seconds: Real
    price: Real | None
    devices: list[DevicePower]
    contracts: list[Contract]
    progress: Progress
    fee: Real = 0.0  # in force for each unit traded
    reserve_up_price: Real | None = None  # for each unit held for an hour, where reserve is traded
    reserve_down_price: Real | None = None
    plan: PlanStatus | None = None  # only under a lookahead
    plan_from: Count | None = None  # the first interval of the plan that it followed
    revision: Count = 0
    since: Annotated[Real, Field(ge=0, le=1)] = 0.0
    counted: dict[Label, Real] = field(default_factory=dict)
    """By neighbour, the power taken as sold to it with no trade. It is settled as imbalance."""
    leapt: Real | None = None  # seconds by which its clock or a neighbour's was seen to leap ahead
    network: NetworkTerms | None = None  # a participant's, once it has agreed with the network
    wires: WiresState | None = None  # the network's own, unless it is held
    modes: dict[Label, Mode] = field(default_factory=dict)  # of its devices with a connection


@dataclass(slots=True)
class DevicePlan:
    """One device in each interval of a plan. `soc` is that at the interval's end."""

    device: Label
    power: list[Real]
    reserve_up: list[Real]
    reserve_down: list[Real]
    on: list[StrictBool] | None = None  # for a generator
    soc: list[Real] | None = None  # for a battery with a capacity


@dataclass(slots=True)
class Planned(Entry):
    """A participant's own part of the plan that starts at `interval`. It binds no money.

    `usual_price` is the scale of the grid's costs, and `short` names what the whole grid lacks
    in some interval: `energy`, `up`, `down`, `inertia` or `forming`.
    """

    kind = "plan"

    interval: Count
    absent: tuple[Label, ...]
    reason: Text | None  # why this participant wanted it, if it did
    rounds: Count
    seconds: Real
    usual_price: Real
    prices: list[Real]
    reserve_up_prices: list[Real]
    reserve_down_prices: list[Real]
    devices: list[DevicePlan]
    short: list[Label]
    made: Real | None = None  # live, in seconds since 1970

    @property
    def end(self) -> int:
        """The first interval after it."""
        return self.interval + len(self.prices)

    def covers(self, interval: int) -> bool:
        return self.interval <= interval < self.end


@dataclass(slots=True)
class DeviceCosts:
    """A generator's part of `Costs`. Its litres are None unless it says what it burns."""

    device: Label
    cost: Real
    start_cost: Real = 0.0
    fuel: Label | None = None
    litres: Real | None = None
    litres_alone: Real | None = None


@dataclass(slots=True)
class Costs(Entry):
    """A participant's own accounts of an interval, in currency. It goes to no peer.

    `cost` is what its devices cost to run, starts aside, and `cost_alone` what they would have
    with no trade, when they would have done `alone`. `worth` is what trading adds, by its own
    valuations, through its loads, batteries and PV.
    """

    kind = "costs"

    interval: Count
    cost: Real
    cost_alone: Real
    worth: Real
    alone: list[DevicePower]
    generators: list[DeviceCosts] = field(default_factory=list)


@dataclass(slots=True)
class SpotAction:
    """One line of a microgrid's event log. `subject` is a device or another microgrid."""

    kind: SpotEventKind
    round: Count
    subject: Label | None
    power: Real
    price: Real | None = None


@dataclass(slots=True)
class CostCurve:
    """A generator's cost an hour = fixed + marginal·p + slope·p²/2."""

    fixed: Real
    marginal: Real
    slope: Real


@dataclass(slots=True)
class SpotRecord(Entry):
    """A microgrid's interval, after its outcome. `levels` is each device's demand or capacity.

    `spare`, `a` and `b` are its last state. `costs` is nil if it has none to share.
    """

    kind = "microgrid"

    interval: Count
    levels: dict[Label, Real]
    capacity: Real
    load: Real
    usable: Real
    losses: Real
    spare: Real
    a: Real
    b: Real
    costs: dict[Label, CostCurve] | None
    log: list[SpotAction]


@dataclass(slots=True)
class Adjusted(Entry):
    """All that the operator's events have done to a microgrid's devices, from `interval` on."""

    kind = "adjusted"

    interval: Count
    changes: dict[Label, Real]
    tripped: list[Label]
    ids: list[Label]  # of the latest events


@dataclass(slots=True)
class Metered(Entry):
    """The plant's meters over one interval, by participant, and its mean deviation in Hz."""

    kind = "metered"

    interval: Count
    deviation: Real | None
    readings: dict[Label, list[DeviceReading]]


@dataclass(slots=True)
class OwnReading:
    """What an owner read from one real device over an interval. Injection is positive.

    `power` is the mean over the share `coverage` of the interval that had readings, and None if
    none had. `running` is the share of that time in which a generator ran.
    """

    device: Label
    mode: Mode
    power: Power | None
    coverage: Share = 1.0
    out: Label | None = None  # why it could not be dispatched: `manual`, `fault`, `asleep`, ...
    soc: Share | None = None  # at the end of the interval
    running: Share | None = None
    starts: Count | None = None
    limited: StrictBool = False  # it was held under what the weather allowed
    regulation: Power = 0.0  # this and the next as in `DeviceReading`
    owed: Power = 0.0


@dataclass(slots=True)
class DeviceTerms:
    """What a generator, a tie or a battery could do in an interval, and at what cost.

    `costs` and `litres` are for an hour of running at each of `powers`, which rise.
    """

    device: Label
    low: Power
    high: Power
    powers: Annotated[list[Power], Field(min_length=1, max_length=64)]
    costs: list[Power]
    litres: list[Power] | None = None
    start_cost: Power = 0.0
    capacity: Annotated[Power, Field(gt=0)] | None = None  # this and the rest are a battery's
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    efficiency: Annotated[Share, Field(gt=0)] = 1.0


@dataclass(slots=True)
class OwnMeters(Entry):
    """An owner's word on its real equipment over one interval. It goes to no peer.

    What Minga would have had a watched device do is its set-point in `IntervalEnded`. `terms`
    let a report price both that and the readings. They are empty if the owner shares no costs.
    """

    kind = "own_meters"

    interval: Count
    readings: list[OwnReading]
    terms: list[DeviceTerms] = field(default_factory=list)


@dataclass(slots=True)
class Verdict(Entry):
    """The peer holds the same trade (`confirmed`) or does not (`void`). This is final.

    `power` and `price` repeat this side's contract. Where there are keys, a confirmed trade
    has both sides' signatures.
    """

    kind = "verdict"

    interval: Count
    peer: Label
    status: Literal["confirmed", "void"]
    revision: Count = 0
    power: Real | None = None
    price: Real | None = None
    signature: Signature | None = None
    peer_signature: Signature | None = None
    is_charge: bool = False  # it is of the network's charge, and not of a trade


@dataclass(slots=True)
class Withdrawn(Entry):
    """The source takes back all that it recorded of the intervals from `first` to `last`.

    They were numbered by a wrong clock, and may yet be traded.
    """

    kind = "withdrawn"

    first: Count
    last: Count | None  # None for all later ones
    reason: Text

    @property
    def span(self) -> tuple[int, int]:
        """The first interval, and the one after the last."""
        return self.first, 2**62 if self.last is None else self.last + 1

    def covers(self, interval: int) -> bool:
        return self.first <= interval < self.span[1]


@dataclass(slots=True)
class StudySamples(Entry):
    """Consecutive samples of one study under one law. `powers` is by `participant.device`."""

    kind = "samples"

    study: Label
    law: Label
    times: list[Real]
    frequencies: list[Real]
    powers: dict[Label, list[Real]]


@dataclass(slots=True)
class StudyEnded(Entry):
    """The figures of one study under one law, in Hz and seconds, or why it could not run.

    After a `blackout_time` the trace has ended, and the frequency's figures are those up to then.
    `shed_power` is the demand that load shedding holds off at the end, in the power unit, and
    `shed_kwh` its energy until then. `unserved_kwh` adds all demand from a blackout to the end of
    the study's duration. `actions` holds the first ones and any blackout, and counts the rest in
    `actions_omitted`.
    """

    kind = "study"

    study: Label
    law: Label
    peak_deviation: Real = 0.0
    peak_time: Real = 0.0
    max_rocof: Real = 0.0
    final_deviation: Real = 0.0
    ripple: Real = 0.0
    curtailed_kwh: Real = 0.0
    failure: Text | None = None
    blackout_time: Real | None = None
    shed_power: Real = 0.0
    shed_kwh: Real = 0.0
    unserved_kwh: Real = 0.0
    actions: Actions = field(default_factory=list)
    actions_omitted: Count = 0
    owed_to_pv: Real = 0.0  # by the price laws, in currency
    owed_to_batteries: Real = 0.0


@dataclass(slots=True)
class GridSample(Entry):
    """The live plant at `clock`, with the frequency's extremes since its last sample.

    The energies and `actions` are also since then, and otherwise as in `StudyEnded`. While the
    grid is dark, `blackout_time` is the clock when it fell, and `frequency` and all powers are 0.
    """

    kind = "grid"

    clock: Real
    frequency: Real
    lowest: Real
    highest: Real
    powers: dict[Label, Real]
    blackout_time: Real | None = None
    shed_power: Real = 0.0
    shed_kwh: Real = 0.0
    unserved_kwh: Real = 0.0
    actions: Actions = field(default_factory=list)
    actions_omitted: Count = 0


@dataclass(slots=True)
class RecorderNote:
    """How the recorder stands. `disputed` and `rejected` count the receiver's unbilled trades.

    The ledger holds the receiver's journal up to the entry `stored`, as it is since its `start`.
    """

    state: Literal["unknown", "present", "absent"]
    trouble: Text | None = None
    disputed: Count = 0
    rejected: Count = 0
    stored: Count = 0
    start: Label | None = None

    @property
    def problem(self) -> str | None:
        if self.state != "absent":
            return self.trouble
        return (
            "The recorder does not answer, so nothing reaches the ledger. Start it with "
            "`minga record`, and it catches up from the journals."
        )


@dataclass(slots=True)
class Status(Message):
    """A source's heartbeat. Its journal can replay the entries from `first` to `last`."""

    kind = "status"
    channel = "record"

    journal: Label
    first: Count
    last: Count
    state: Literal["running", "done", "left"]
    clock: Real
    problems: list[Text] = field(default_factory=list)
    counts: dict[Label, Count] = field(default_factory=dict)
    interval: Count | None = None
    outcome: Outcome | None = None
    price: Real | None = None
    frequency: Real | None = None
    plan: Outlook | None = None  # live, under a lookahead
    reload_refused: bool = False  # a participant's files are not the ones in force
    starts: Annotated[list[Start], Field(max_length=MOST_STARTS)] = field(default_factory=list)
    troubles: list[Text] = field(default_factory=list)  # the problems that make it unhealthy
    recorder: RecorderNote | None = None  # live, as a participant last heard of it
    wires: WiresSummary | None = None  # the network's own, of that interval
    network: NetworkTerms | None = None  # a participant's, likewise
    equipment: list[DeviceStatus] = field(default_factory=list)  # its devices with a connection


@dataclass(slots=True)
class Replay(Message):
    """Asks a source for the entries after `after`. One with a `note` asks for nothing."""

    kind = "replay"
    channel = "replay"

    journal: Label
    after: Count
    note: RecorderNote | None = None
