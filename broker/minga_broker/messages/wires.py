"""What the records hold of the network. Injection is positive, and prices are for an hour."""

from dataclasses import dataclass, field

from pydantic import StrictBool

from minga_broker.messages.base import Label, Real, Text


@dataclass(slots=True)
class NetworkTerms:
    """What a participant and the network agreed. Both hold the same numbers.

    The network pays the participant `charge`·`power`, so a buyer at a dear bus pays. The charge is
    `losses` + `congestion`, and the participant's price is the price of energy plus the charge.

    Terms that are `kept` were agreed in an earlier interval, and one of the two is now absent.
    Their charge is 0, and nothing is confirmed or billed.
    """

    power: Real
    charge: Real
    losses: Real
    congestion: Real
    peer_journal: Label
    kept: StrictBool = False
    reactive: Real = 0.0
    holds_voltage: StrictBool = False
    energy_price: Real | None = None  # each side's own, when they agreed


@dataclass(slots=True)
class BusState:
    """Its price is the `energy_price` of the wires plus `losses` and `congestion`."""

    voltage: Real  # per unit
    losses: Real
    congestion: Real


@dataclass(slots=True)
class LineState:
    power: Real  # into it at its `from` end
    loading: Real | None  # as a share of its limit, if it has one


@dataclass(slots=True)
class BindingLimit:
    """`kind` is `line`, `current`, `angle` or `voltage`, and `element` names the line or the bus.

    `shadow_price` is what one more unit of `limit` would save in an hour. `raises` gives what it
    adds to the price of each participant whose price it raises. It `holds_back` the demand of
    those of them whose price is so high that load is shed. A limit `is_broken` when no dispatch
    of those present could keep it.
    """

    name: Text  # in words, such as "the limit of line b1–b3"
    kind: Label
    element: Label
    side: Label  # `min` or `max`
    limit: Real
    value: Real
    shadow_price: Real
    raises: dict[Label, Real] = field(default_factory=dict)
    holds_back: list[Label] = field(default_factory=list)
    is_broken: StrictBool = False


@dataclass(slots=True)
class WiresState:
    """The network's own account of an interval. `terms` is by participant."""

    terms: dict[Label, NetworkTerms]
    losses: Real  # as a power
    energy_price: Real | None  # at the slack bus
    buses: dict[Label, BusState]
    lines: dict[Label, LineState]
    binding: list[BindingLimit]
