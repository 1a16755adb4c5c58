"""The short tables that the terminal, notebooks and the report share, as plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from minga.results.model import Results, rows_of
from minga.results.rows import Interval, StudyResult
from minga.results.totals import Totals
from minga.results.wording import count, decimals, fixed, listing, number, short_time


class Column(NamedTuple):
    """A heading and its cells. Numbers have a unit, even an empty one, and align right."""

    title: str
    unit: str | None
    cells: Sequence[str]


@dataclass(frozen=True, slots=True)
class Table:
    """`note` says what was left out."""

    title: str
    columns: Sequence[Column]
    note: str = ""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def numbers(title: str, unit: str, values: Sequence[float | None], digits: int = 4) -> Column:
    """A column whose decimal points line up."""
    places = decimals(values, digits)
    return Column(title, unit, [fixed(value, places) for value in values])


def headline(results: Results, totals: Totals) -> str:
    """The run in a sentence or two."""
    info, recorded = results.info, len(results.intervals)
    expected = max(info.intervals or 0, recorded)
    cleared = totals.outcomes["cleared"]
    share = count(expected, "interval")
    if cleared != expected:
        share = f"{cleared:,} of {share}"
    text = f"{info.name}: {share} cleared"
    if totals.mean_price is not None:
        mean = "a mean " if recorded > 1 else ""
        text += f" at {mean}{number(totals.mean_price)} {info.price_unit}"
    return text + "."


def interval_table(results: Results, most: int) -> Table:
    info, rows = results.info, _telling_intervals(results.intervals, most)
    columns = [
        Column("Interval", "", [str(row.interval) for row in rows]),
        Column("Start", None, [short_time(row.start, info.interval) for row in rows]),
        Column("Outcome", None, [row.outcome for row in rows]),
        Column("Rounds", "", [f"{row.rounds:,}" for row in rows]),
        numbers("Price", info.price_unit, [row.price for row in rows], digits=5),
    ]
    if any(row.unserved for row in results.intervals):
        columns.append(numbers("Unserved", info.power_unit, [row.unserved for row in rows]))
    if any(row.spilled for row in results.intervals):
        columns.append(numbers("Spilled", info.power_unit, [row.spilled for row in rows]))
    if any(row.absent for row in rows):
        columns.append(Column("Absent", None, [listing(row.absent, most=3) for row in rows]))
    return Table("Intervals", columns, _left_out(len(rows), len(results.intervals), "intervals"))


def participant_table(results: Results, totals: Totals, most: int) -> Table:
    """The largest traders, in the scenario's order."""
    info, accounts = results.info, totals.accounts
    largest = set(sorted(accounts, key=lambda n: -accounts[n].sold - accounts[n].bought)[:most])
    shown = {name: account for name, account in accounts.items() if name in largest}
    places = decimals(e for account in shown.values() for e in (account.sold, account.bought))
    columns = [
        Column("Participant", None, list(shown)),
        Column("Sold", info.energy_unit, [fixed(a.sold, places) for a in shown.values()]),
        Column("Bought", info.energy_unit, [fixed(a.bought, places) for a in shown.values()]),
        numbers("Net revenue", info.currency, [account.revenue for account in shown.values()]),
    ]
    if len(results.intervals) == 1:
        columns.insert(1, numbers("Power", info.power_unit, _net_powers(results, list(shown))))
    note = f"The {most} largest traders of {len(accounts):,}." if len(accounts) > most else ""
    return Table("Participants", columns, note)


def law_columns(rows: Sequence[StudyResult]) -> list[Column]:
    """The figures of some study runs."""
    return [
        Column("Law", None, [row.law for row in rows]),
        Column("Peak", "Hz", [fixed(row.peak_deviation, 3, signed=True) for row in rows]),
        Column("At", "s", [fixed(row.peak_time, 2) for row in rows]),
        Column("RoCoF", "Hz/s", [fixed(row.max_rocof, 3) for row in rows]),
        Column("Final", "Hz", [fixed(row.final_deviation, 3, signed=True) for row in rows]),
        Column("Ripple", "Hz", [fixed(row.ripple, 3) for row in rows]),
        numbers("Curtailed", "kWh", [row.curtailed_kwh for row in rows]),
    ]


def study_table(results: Results, most: int) -> Table:
    rows = results.studies[:most]
    names = [row.study for row in rows]
    once = [
        name if place == 0 or names[place - 1] != name else "" for place, name in enumerate(names)
    ]
    note = _left_out(len(rows), len(results.studies), "studies")
    return Table("Frequency deviation", [Column("Study", None, once), *law_columns(rows)], note)


def short_tables(results: Results, totals: Totals) -> list[Table]:
    """What is shown right after a run."""
    tables = [interval_table(results, most=8)]
    if results.trades:
        tables.append(participant_table(results, totals, most=16))
    return [table for table in (*tables, study_table(results, most=16)) if table.rows]


def _telling_intervals(rows: Sequence[Interval], most: int) -> list[Interval]:
    """The first few that went wrong, the dearest and the cheapest, then some from all over."""
    if len(rows) <= most:
        return list(rows)
    troubled = [row for row in rows if row.outcome != "cleared" or row.unserved or row.spilled]
    priced = sorted((row for row in rows if row.price is not None), key=lambda row: row.price or 0)
    chosen = {*troubled[: most // 2], rows[0], rows[-1], *priced[:1], *priced[-1:]}
    room = most - len(chosen)
    chosen.update(rows[len(rows) * (step + 1) // (room + 1)] for step in range(room))
    return sorted(chosen, key=lambda row: row.interval)


def _net_powers(results: Results, names: Sequence[str]) -> list[float | None]:
    powers: dict[str, float] = {}
    for row in rows_of(results.dispatch, results.intervals[0].interval):
        powers[row.participant] = powers.get(row.participant, 0.0) + row.power
    return [powers.get(name) for name in names]


def _left_out(shown: int, total: int, table: str) -> str:
    return f"{shown:,} of {total:,} rows. All are in {table}.csv." if shown < total else ""
