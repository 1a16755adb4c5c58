"""The state of the wires, as the network's journal holds it."""

import math
from collections.abc import Mapping

import numpy as np

from minga.output.limit_units import as_rated, unit_of
from minga.output.wording import limit_in_words
from minga_agent.market.rules import Rules
from minga_broker.messages import wires as records
from minga_dispatch.arrays import Array
from minga_dispatch.failures import Limit
from minga_dispatch.wires.model import Wires
from minga_dispatch.wires.state import WiresState

MATERIAL = 1e-3
"""Of a limit's largest part in any price."""


def wires_record(
    wires: Wires,
    state: WiresState,
    terms: dict[str, records.NetworkTerms],
    price: float | None,
    rules: Rules,
) -> records.WiresState:
    case, shedding = wires.case, _shedding(terms, price, rules)
    columns = state.voltage, state.loss_prices, state.congestion_prices, wires.at_bus @ state.power
    buses = {
        bus.name: records.BusState(voltage, lost, jam, power, bus.min_voltage, bus.max_voltage)
        for bus, (voltage, lost, jam, power) in zip(
            case.buses, np.column_stack(columns).tolist(), strict=True
        )
    }
    lines = {
        line.name: records.LineState(
            flow, None if math.isnan(loading) else loading, *map(case.bus_name, line[1:3])
        )
        for line, flow, loading in zip(
            case.branches, state.flow.tolist(), state.loading.tolist(), strict=True
        )
    }
    binding = []
    for limit, shares in zip(state.binding, state.shares, strict=True):
        binding.append(record := _described(limit, wires))
        record.raises, record.is_broken = _material(wires, shares), limit in state.broken
        record.holds_back = _held_back(record.raises, shedding, rules)
    places = zip(wires.participants, map(case.bus_name, wires.places), strict=True)
    return records.WiresState(terms, state.losses, price, buses, lines, binding, dict(places))


def _described(limit: Limit, wires: Wires) -> records.BindingLimit:
    """In the unit that it was given in."""
    flow = "current" if limit.max_amperes else "line"
    kind, rated = flow if limit.kind == "flow" else limit.kind, as_rated(limit)
    name = limit_in_words(limit.kind, limit.name, limit.side)
    figures = rated.limit, rated.value, abs(rated.multiplier or 0.0)
    unit = unit_of(limit, wires.case.power_unit, wires.model)
    return records.BindingLimit(name, kind, limit.name, limit.side, *figures, unit=unit)


def _material(wires: Wires, shares: Array) -> dict[str, float]:
    least = MATERIAL * abs(shares).max(initial=0.0)
    parts = zip(wires.participants, shares.tolist(), strict=True)
    return {name: share for name, share in parts if abs(share) > least}


def _shedding(
    terms: Mapping[str, records.NetworkTerms], price: float | None, rules: Rules
) -> list[str]:
    """Those who may draw, and whose price sheds load. The network is never told who does.

    If it buys nothing, it knows only how prices differ, and takes half the cap for such a gap.
    """
    charges = {name: it.charge for name, it in terms.items() if not it.kept}
    if price is None:
        edge = min(charges.values()) + rules.price_cap / 2
    else:
        edge = rules.price_limits.shedding()[0] - price - rules.market.fee
    return [it for it, charge in charges.items() if charge > edge and rules.roles[it] != "seller"]


def _held_back(raises: Mapping[str, float], shedding: list[str], rules: Rules) -> list[str]:
    """Against the price that the limit lowers most, since the slack bus may be behind it."""
    parts = {name: raises.get(name, 0.0) for name in rules.roles}
    edge = min(parts.values()) + MATERIAL * rules.price_cap
    return [name for name in shedding if parts[name] > edge]
