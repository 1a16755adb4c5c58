"""Messages between participants. Only a spot state carries a cost or a limit."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from minga_broker.messages.base import Count, Label, Message, Real, Text

LEAST_GAIN, MOST_GAIN = 0.1, 10.0
LARGEST_RATIO = 1e3
"""Of reactive to active power."""

Magnitude = Annotated[Real, Field(ge=1e-30, le=1e30)]
Amount = Annotated[Real, Field(ge=0)]
Claim = Literal["cancel", "reduce", "buy", "default"]
"""Why a microgrid wants a turn, the most urgent first."""
Returned = tuple[tuple[Label, Label], ...]
History = Literal["fits", "back", "empty", "held", "early", "ahead"]
"""How a journal stands to its owner's clock.

It is `back` if it has a future that never happened, or has withdrawn one. It is `ahead` if it has
lived intervals that are yet to come, `early` if it has no others, and `held` if those are all held.
"""


@dataclass(slots=True)
class NegotiationMessage(Message):
    """Part of one negotiation, which is named by all of these fields together.

    `returned` pairs each participant that started again during it with its new `Hello.boot`.
    The first release gives none. A `revision` above 0 negotiates an agreed interval again.
    """

    channel = "peer"

    interval: Count
    absent: tuple[Label, ...]
    returned: Returned | None = field(default=None, kw_only=True)
    revision: Count = field(default=0, kw_only=True)


@dataclass(slots=True)
class Hello(NegotiationMessage):
    """Round 0: the sender's magnitudes, each rounded to a power of two."""

    kind = "hello"

    rules: Label
    journal: Label
    size: Magnitude | None
    price: Magnitude | None
    boot: Label | None = field(default=None, kw_only=True)
    """New whenever the sender has lost its part in the negotiation, as by a restart."""


@dataclass(slots=True)
class NetworkHello(Hello):
    """To the network, with no magnitudes. `gain` opens their pairs: a price over a power."""

    kind = "network_hello"

    gain: Magnitude


@dataclass(slots=True)
class Offer(NegotiationMessage):
    """The power that the sender would sell to the receiver, and its price for that pair."""

    kind = "offer"

    round: Annotated[Count, Field(ge=1)]
    power: Real
    price: Real
    gain: Annotated[Real, Field(ge=LEAST_GAIN, le=MOST_GAIN)]
    settled: Annotated[bytes, Field(strict=True, max_length=4096)]
    span: tuple[Real, Real] | None = field(default=None, kw_only=True)
    """In the first rounds, two round prices between which all bids that it has heard of lie."""


@dataclass(slots=True)
class SpotState:
    """The receiver may take up to `spare` in all, at a·P + b a unit.

    `has_spare` says whether any is left beside what the receiver takes already.
    """

    spare: Amount
    a: Amount
    b: Amount
    has_spare: bool
    claim: Claim | None


@dataclass(slots=True)
class SpotOffer(Offer):
    """A round of the spot mechanism. `power` and `price` are the pair's standing trade."""

    kind = "spot"

    state: SpotState


@dataclass(slots=True)
class NetOffer:
    """One end's word on a participant's net power, and the `charge` that each unit injected earns.

    The participant adds that its reactive injection is `reactive` + `reactive_ratio`·power, and
    whether it holds its bus's voltage. The network adds how it would part the charge, and whether
    it `is_idle`: it charges nobody, and buys nothing.
    """

    power: Real
    charge: Real
    gain: Annotated[Real, Field(ge=LEAST_GAIN, le=MOST_GAIN)]
    reactive: Real = 0.0
    reactive_ratio: Annotated[Real, Field(ge=-LARGEST_RATIO, le=LARGEST_RATIO)] = 0.0
    holds_voltage: StrictBool = False
    losses: Real = 0.0
    congestion: Real = 0.0
    is_idle: StrictBool = False


@dataclass(slots=True)
class NetworkOffer(Offer):
    """A round between a participant and the network. `power` and `price` trade its losses."""

    kind = "network"

    net: NetOffer


@dataclass(slots=True)
class Missing(NegotiationMessage):
    """The sender still waits for the receiver's message of this round."""

    kind = "missing"

    round: Count


@dataclass(slots=True)
class Closed(NegotiationMessage):
    """The sender has ended this interval: on the offers of `round`, or with no agreement.

    `failure` says why the method itself failed, which ends the negotiation for everyone.
    """

    kind = "closed"

    round: Count | None
    failure: Text | None = None


@dataclass(slots=True)
class Confirm(Message):
    """What the sender's journal holds as sold to the receiver. A power of 0 is no trade."""

    kind = "confirm"
    channel = "peer"

    interval: Count
    journal: Label
    power: Real
    price: Real
    is_answer: bool
    signature: Annotated[bytes, Field(strict=True, max_length=256)] | None = field(
        default=None, kw_only=True
    )
    """The sender's signature of the trade, in a grid whose participants have keys."""
    revision: Count = field(default=0, kw_only=True)
    is_charge: bool = field(default=False, kw_only=True)
    """Between a participant and the network: it is of their charge, and not of a trade."""


@dataclass(slots=True)
class Presence(Message):
    """A heartbeat. `boot` is new at every start, so a second copy of a process shows.

    `rival` repeats another copy's `boot`, which proves that both are alive at once.
    """

    kind = "presence"
    channel = "presence"

    state: Literal["joining", "active", "left"]
    boot: Label
    started: Real
    clock: Real
    journal: Label
    rival: Label | None = None
    history: History | None = None  # the first release gives none
    roster: Count | None = None  # the number of the newest change of the roster that it knows
    leapt: Real | None = None  # seconds by which its clock was set, and has not been set back
