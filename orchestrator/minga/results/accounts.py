"""A run's tables of who traded and paid what. Of many, they name the largest on each side."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields

from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import listing, money
from minga.results.model import Results
from minga.results.rows import Statement
from minga_broker.core import NETWORK, OPERATOR
from minga_model.devices.registry import traits_of

_DIGITS = 5
"""One more where the sum of the unnamed, which is far larger, sets the scale."""
_NO_LOSS = 1e-4
"""Of an owner's turnover. A smaller loss is the negotiation's tolerance."""
_ROUNDING = 1e-9
"""Of an owner's turnover. Sums that differ by less are the same."""

_Amounts = dict[str, Sequence[float | None]]


def largest_of_each_side(
    sizes: Mapping[str, float], nets: Mapping[str, float], most: int
) -> set[str]:
    """As many that feed in as draw, where there are enough of both."""
    ranked = sorted(sizes, key=lambda name: -sizes[name])
    feeding = [name for name in ranked if nets[name] > 0][: most // 2]
    drawing = [name for name in ranked if nets[name] < 0][: most // 2]
    return set([*dict.fromkeys((*feeding, *drawing, *ranked))][:most])


def net_powers(results: Results) -> dict[tuple[int, str], float]:
    """By interval and participant."""
    powers: dict[tuple[int, str], float] = defaultdict(float)
    for row in results.dispatch:
        powers[row.interval, row.participant] += row.power
    return powers


def participant_table(results: Results, most: int) -> Table:
    """Energy traded. Power that a participant only passed on is shown apart."""
    info, (rows, note) = results.info, _largest_accounts(results, most)
    digits = _DIGITS + bool(note)
    energies = {"Sold": [row.sold for row in rows], "Bought": [row.bought for row in rows]}
    if any(row.passed_on for row in rows):
        energies["Passed on"] = [row.passed_on for row in rows]
        energies["Net sold"] = [row.sold - row.bought for row in rows]
        note += " What is passed on was bought and sold in one interval, and is part of both."
    names = [row.participant for row in rows]
    columns = [
        Column("Participant", None, names),
        *shared_scale(info.energy_unit, energies, digits),
    ]
    if len(results.intervals) == 1:
        columns.insert(1, numbers("Power", info.power_unit, _powers_of(results, names), digits))
    return Table("Energy traded", columns, note.strip())


def statement_table(results: Results, most: int, brief: bool = False) -> Table:
    """Money received, without the items that nobody has. A `brief` one joins like items."""
    rows, note = _largest_accounts(results, most)
    digits = _DIGITS + bool(note)
    operator = results.statement(OPERATOR)
    scale = max(abs(row.sales) + abs(row.purchases) for row in results.statements)
    rows += [operator] if abs(operator.total) > 1e-9 * scale else []
    items: _Amounts = {
        "Energy": [row.sales + row.purchases for row in rows],
        **_charges(rows, brief),
        "Fees": [row.fees for row in rows],
        "Imbalance": [row.imbalance for row in rows],
        "Regulation": [row.regulation_earned + row.regulation_paid for row in rows],
        "Make-whole": [row.make_whole_earned + row.make_whole_paid for row in rows],
    }
    items = {title: values for title, values in items.items() if any(values)}
    if results.charges:
        note += f" The charges for losses and congestion go to {NETWORK}, which buys the losses."
    items = (items if len(items) > 1 else {}) | {"Total": [row.total for row in rows]}
    items |= _own_results(rows, brief)
    if any(row.disputed for row in rows):
        items["Disputed"] = [row.disputed for row in rows]
        note += " Disputed is what an owner's own records claim in trades that are not billed."
    names = Column("Account", None, [row.participant for row in rows])
    lost = losses(results) if brief else ""
    gap = _unaccounted(results) if "Cash result" in items else ""
    note = " ".join(
        filter(None, (lost, "Positive is received, and negative is paid.", gap, note.strip()))
    )
    return Table("Statements", [names, *shared_scale(results.info.currency, items, digits)], note)


def losses(results: Results) -> str:
    """A sentence on the owners who lost money. One with loads of its own has a bill instead."""
    info = results.info
    losers = {
        row.participant: -row.cash
        for row in results.statements
        if row.cash is not None
        and row.cash < -_NO_LOSS * (abs(row.sales) + abs(row.cost or 0.0))
        and not any(traits_of(it).is_demand for it in info.participants[row.participant].values())
    }
    if not losers:
        return ""
    ranked = sorted(losers, key=lambda name: -losers[name])
    amounts = [f"{name} lost {money(losers[name])} {info.currency}" for name in ranked]
    text = f"After its own costs, {listing(amounts)}."
    has_units = any(run.participant in losers for run in results.generators)
    if has_units and info.mechanism == "p2p" and not info.make_whole:
        text += " With market.make_whole, a generator that the grid needed is paid its loss."
    return text


def _unaccounted(results: Results) -> str:
    """A sentence on the owners whose total less their costs is not their cash result."""
    behind = [
        row.participant
        for row in results.statements
        if row.cash is not None
        and abs(row.total - (row.cost or 0.0) - (row.start_cost or 0.0) - row.cash)
        > _ROUNDING * (abs(row.sales) + abs(row.purchases) + abs(row.cash))
    ]
    if not behind:
        return ""
    return (
        f"For {listing(behind)}, the total covers more intervals than the costs and the cash "
        "result. An owner accounts for an interval only once it is metered, and not while down."
    )


def _charges(rows: Sequence[Statement], brief: bool) -> _Amounts:
    if brief:
        return {"Charges": [row.network_losses + row.network_congestion for row in rows]}
    return {
        "Losses": [row.network_losses for row in rows],
        "Congestion": [row.network_congestion for row in rows],
    }


def _own_results(rows: Sequence[Statement], brief: bool) -> _Amounts:
    """The costs, as money paid, and what is left. Nothing if nobody has any."""
    parts: dict[str, tuple[str, ...]] = {"Running cost": ("cost",), "Starts": ("start_cost",)}
    if brief:
        parts = {"Own costs": ("cost", "start_cost")}
    costs: _Amounts = {
        title: [
            None if row.cash is None else 0.0 - sum(getattr(row, name) for name in names)
            for row in rows
        ]
        for title, names in parts.items()
    }
    costs = {title: values for title, values in costs.items() if any(values)}
    return costs | {"Cash result": [row.cash for row in rows]} if costs else {}


def _largest_accounts(results: Results, most: int) -> tuple[list[Statement], str]:
    """The largest traders in the scenario's order, then the rest as one, and a note on that."""
    owners = [row for row in results.statements if row.participant not in (NETWORK, OPERATOR)]
    network = [row for row in results.statements if row.participant == NETWORK]
    if len(owners) <= most + 1:
        return owners + network, ""
    sizes = {row.participant: row.sold + row.bought - 2 * row.passed_on for row in owners}
    nets = {row.participant: row.sold - row.bought for row in owners}
    named = largest_of_each_side(sizes, nets, most)
    rest = _together([row for row in owners if row.participant not in named])
    note = left_out(most, len(owners), "statements.csv", "largest sellers and buyers")
    return [*(row for row in owners if row.participant in named), rest, *network], note


def _together(rows: Sequence[Statement]) -> Statement:
    sums = {}
    for field in fields(Statement)[1:]:
        if known := [value for row in rows if (value := getattr(row, field.name)) is not None]:
            sums[field.name] = sum(known)
    return Statement(f"{len(rows):,} others", **sums)


def _powers_of(results: Results, names: Sequence[str]) -> list[float | None]:
    """In a run of one interval. The last owner stands for all who are not named."""
    powers: dict[str, float] = defaultdict(float)
    owners = [name for name in names if name != NETWORK]
    named = set(owners)
    for (_, name), power in net_powers(results).items():
        powers[name if name in named else owners[-1]] += power
    powers.update((NETWORK, -power) for power in results._losses.values())
    return [powers.get(name) for name in names]
