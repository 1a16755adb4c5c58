"""A run's tables of who traded and paid what. Of many, they name the largest on each side."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields

from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.results.model import Results
from minga.results.rows import Statement
from minga_broker.core import OPERATOR

_DIGITS = 5
"""One more where the sum of the unnamed, which is far larger, sets the scale."""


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
    """Money received, without the items that nobody has. A `brief` one ends with the gain."""
    rows, note = _largest_accounts(results, most)
    digits = _DIGITS + bool(note)
    operator = results.statement(OPERATOR)
    scale = max(abs(row.sales) + abs(row.purchases) for row in results.statements)
    rows += [operator] if abs(operator.total) > 1e-9 * scale else []
    money: dict[str, Sequence[float | None]] = {
        "Energy": [row.sales + row.purchases for row in rows],
        "Fees": [row.fees for row in rows],
        "Imbalance": [row.imbalance for row in rows],
        "Regulation": [row.regulation_earned + row.regulation_paid for row in rows],
    }
    money = {title: values for title, values in money.items() if any(values)}
    money = (money if len(money) > 1 else {}) | {"Total": [row.total for row in rows]}
    if brief and any(row.gain is not None for row in rows):
        money["Gain"] = [row.gain for row in rows]
        note = f"Gain is over not trading. {note}"
    names = Column("Account", None, [row.participant for row in rows])
    note = f"Positive is received, and negative is paid. {note}".strip()
    return Table("Statements", [names, *shared_scale(results.info.currency, money, digits)], note)


def _largest_accounts(results: Results, most: int) -> tuple[list[Statement], str]:
    """The largest traders in the scenario's order, then the rest as one, and a note on that."""
    owners = [row for row in results.statements if row.participant != OPERATOR]
    if len(owners) <= most + 1:
        return owners, ""
    sizes = {row.participant: row.sold + row.bought - 2 * row.passed_on for row in owners}
    nets = {row.participant: row.sold - row.bought for row in owners}
    named = largest_of_each_side(sizes, nets, most)
    rest = _together([row for row in owners if row.participant not in named])
    note = left_out(most, len(owners), "statements.csv", "largest sellers and buyers")
    return [*(row for row in owners if row.participant in named), rest], note


def _together(rows: Sequence[Statement]) -> Statement:
    sums = {}
    for field in fields(Statement)[1:]:
        if known := [value for row in rows if (value := getattr(row, field.name)) is not None]:
            sums[field.name] = sum(known)
    return Statement(f"{len(rows):,} others", **sums)


def _powers_of(results: Results, names: Sequence[str]) -> list[float | None]:
    """In a run of one interval. The last name stands for all who are not named."""
    powers: dict[str, float] = defaultdict(float)
    named = set(names)
    for (_, name), power in net_powers(results).items():
        powers[name if name in named else names[-1]] += power
    return [powers.get(name) for name in names]
