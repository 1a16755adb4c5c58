"""What the records hold of the network. Injection is positive, and prices are for an hour."""

from dataclasses import dataclass, field, replace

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

    def carried_on(self) -> "NetworkTerms":
        """For an interval in which nothing new was agreed."""
        return replace(self, charge=0.0, losses=0.0, congestion=0.0, kept=True)


@dataclass(slots=True)
class BusState:
    """Its price is the `energy_price` of the wires plus `losses` and `congestion`."""

    voltage: Real  # per unit
    losses: Real
    congestion: Real
    power: Real = 0.0  # its participants' net injection
    min_voltage: Real | None = None
    max_voltage: Real | None = None


@dataclass(slots=True)
class LineState:
    power: Real  # into it at its `from` end
    loading: Real | None  # as a share of its limit, if it has one
    from_bus: Label = ""
    to_bus: Label = ""


@dataclass(slots=True)
class BindingLimit:
    """`kind` is `line`, `current`, `angle` or `voltage`, and `element` names the line or the bus.

    `shadow_price` is what one more unit of `limit` would save in an hour. `raises` gives what it
    adds to each participant's price, or takes off it. It `holds_back` the demand of those behind
    it whose price is so high that load is shed. A limit `is_broken` when no dispatch of those
    present could keep it.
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
    unit: Label = ""  # of `limit` and `value`


@dataclass(slots=True)
class WiresSummary:
    """What `minga status` shows of an interval. `loading` is that of the `fullest` line."""

    losses: Real
    lowest_voltage: Real
    highest_voltage: Real
    fullest: Label | None
    loading: Real | None
    binding: list[Text]  # the names of at most 10


@dataclass(slots=True)
class WiresState:
    """The network's own account of an interval. `terms` is by participant."""

    terms: dict[Label, NetworkTerms]
    losses: Real  # as a power
    energy_price: Real | None  # at the slack bus; unknown to a network that buys nothing
    buses: dict[Label, BusState]
    lines: dict[Label, LineState]
    binding: list[BindingLimit]
    places: dict[Label, Label] = field(default_factory=dict)  # each participant's bus

    def summary(self) -> WiresSummary:
        voltages = [bus.voltage for bus in self.buses.values()] or [1.0]
        rated = {name: it.loading for name, it in self.lines.items() if it.loading is not None}
        fullest = max(rated, key=rated.__getitem__, default=None)
        names = [limit.name for limit in self.binding[:10]]
        loading = rated.get(fullest or "")
        return WiresSummary(self.losses, min(voltages), max(voltages), fullest, loading, names)
