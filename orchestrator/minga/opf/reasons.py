"""Limits and failures in words: which limit, which buses, how much is short."""

from collections.abc import Iterator, Mapping, Sequence

from minga.output.limit_units import as_rated, unit_of
from minga.output.wording import listing, number
from minga_dispatch.failures import (
    ConflictError,
    DivergedError,
    InfeasibleError,
    Island,
    IslandedError,
    Limit,
    SolveError,
    UnboundedError,
)

_OWNERS = {"flow": "line ", "angle": "line ", "voltage": "bus "}
_QUANTITIES = {"reactive": "reactive power", "angle": "angle difference"}


def owner_of(limit: Limit) -> str:
    """`line b1–b3`, `bus 4` or `g1.unit`."""
    return _OWNERS.get(limit.kind, "") + limit.name


def quantity_of(limit: Limit) -> str:
    return "current" if limit.max_amperes else _QUANTITIES.get(limit.kind, limit.kind)


def breach(limit: Limit, power_unit: str, model: str) -> str:
    """`line b1–b3 has a flow of 153.1 MVA, above its limit of 140`."""
    limit = as_rated(limit)
    amount = f"{number(limit.value, 5)} {unit_of(limit, power_unit, model)}"
    side = "above" if limit.side == "max" else "below"
    article = "an" if limit.kind == "angle" else "a"
    has = f"has {article} {quantity_of(limit)} of {amount}"
    return f"{owner_of(limit)} {has}, {side} its limit of {limit.limit:,.6g}"


def reason(error: SolveError, power_unit: str, model: str) -> str:
    """Why there is no answer, in a few lines."""
    if isinstance(error, IslandedError):
        lines = [_island(island, power_unit) for island in error.islands[:5]]
        more = [f"There are {len(error.islands) - 5:,} more islands."] * (len(error.islands) > 5)
        remedy = "Join each island to the rest, or give it a source on a slack bus of its own."
        return "\n".join(["The network is split.", *lines, *more, remedy])
    if isinstance(error, DivergedError):
        return _diverged(error, power_unit)
    if isinstance(error, InfeasibleError):
        return "\n".join(_infeasible(error, power_unit, model))
    if isinstance(error, ConflictError):
        broken = [breach(limit, power_unit, model) for limit in error.broken]
        found = f" With some lifted there is one, in which {listing(broken, 4)}." if broken else ""
        return (
            f"No dispatch meets the network's limits, however much load is shed.{found} "
            "Widen the limits, or check the set voltages, taps and shunts."
        )
    if isinstance(error, UnboundedError):
        return (
            f"There is no cheapest dispatch under the model {model}: with no limit and no rising "
            f"cost, {error.units[0]} would replace {error.units[1]} without end. Use a model with "
            "generator limits (limits, dc or ac), and give both their limits."
        )
    return (
        f"The solver found no dispatch ({error.args[0]}), and no single kind of limit is the "
        "cause. Check the impedances and base_power, and try the model dc or a power flow."
    )


def _island(island: Island, unit: str) -> str:
    buses = f"{'Bus' if len(island.buses) == 1 else 'Buses'} {listing(island.buses, 10)}"
    short = island.demand - island.capacity
    balance = f", so it is {number(short)} {unit} short" if short > 0 else ""
    return (
        f"{buses}: no path to a slack bus. This island has {number(island.demand)} {unit} of "
        f"demand and {number(island.capacity)} {unit} of supply{balance}."
    )


def _diverged(error: DivergedError, unit: str) -> str:
    if not error.share:
        return (
            "The power flow diverges, even with next to no load. Check that impedances are per "
            "unit on base_power, or that lengths are in km and voltages in kV, and check the "
            "taps, shunts and set voltages."
        )
    short = number((1 - error.share) * error.demand, 3)
    weakest = [f"bus {name} ({voltage:.2f} pu)" for name, voltage in error.weakest.items()]
    where = f" There the voltage collapses at {listing(weakest)}." if weakest else ""
    return (
        f"The power flow diverges. The network carries only {100 * error.share:.1f} % of these "
        f"loads and set-points, which is {short} {unit} short.{where} Lower the load, or add "
        "reactive support or lines."
    )


def _infeasible(error: InfeasibleError, unit: str, model: str) -> Iterator[str]:
    # If only the devices' own limits are in the way, any bus would do as well as another.
    is_local = any(
        limit.kind != "power" and (limit.kind, limit.side) != ("voltage", "max")
        for limit in error.limits
    )
    if error.short:
        short = error.short if is_local else {"system": sum(error.short.values())}
        yield f"No dispatch serves the demand: it is {_amounts(short, unit, 'short')}."
    if error.surplus:
        yield f"The least output cannot be placed: {_amounts(error.surplus, unit, 'too much')}."
    if error.limits:
        yield f"In the way: {_limits(error.limits, unit, model)}."
    change = "lower the demand" if error.short else "add demand"
    yield f"Widen a limit, or {change}."


def _amounts(by_bus: Mapping[str, float], unit: str, what: str) -> str:
    total = f"{number(sum(by_bus.values()))} {unit} {what}"
    largest = sorted(by_bus, key=lambda name: -by_bus[name])
    if largest == ["system"]:
        return total
    if len(largest) == 1:
        return f"{total} at bus {largest[0]}"
    return f"{total}, at buses {listing([f'{n} ({number(by_bus[n])})' for n in largest])}"


def _limits(limits: Sequence[Limit], unit: str, model: str) -> str:
    phrases = [
        f"the {each.side} {quantity_of(each)} of {owner_of(each)} "
        f"({each.limit:,.6g} {unit_of(each, unit, model)})"
        for each in map(as_rated, limits)
    ]
    return listing(phrases, 6)
