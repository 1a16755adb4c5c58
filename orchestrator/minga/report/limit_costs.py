"""The section on what each limit of the network cost."""

from collections.abc import Iterator, Sequence
from math import isclose

from minga.output.parts import Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import NOTHING, count, limit_in_words, listing, money, number
from minga.record.info import RunInfo
from minga.results.files import LIMIT_COSTS_NAME, SCENARIO_NAME
from minga.results.limit_costs import LimitCost, whole_cost
from minga.results.model import Results

MOST_LIMITS = 10
VOLTAGE_STEP = 0.01
"""Per unit. A whole one would be no step that an engineer could take."""


def limit_cost_section(results: Results) -> Section | None:
    if not (costs := results.limit_costs):
        return None
    singles = [row for row in costs if row.name]
    shown = singles[:MOST_LIMITS]
    solved = [row for row in (*shown, *costs[len(singles) :]) if row.saving is not None]
    cut = left_out(len(shown), len(singles), LIMIT_COSTS_NAME, "dearest")
    rows = [Row([_margin_table(shown, results.info, f"{cut} {_penalties(results)}")])]
    if not solved:
        return Section("limits", "What the limits cost", _shadows_only(results), rows)
    lead = " ".join([*_findings(costs, results.info), *_cautions(results, solved)])
    rows.insert(0, Row([_saving_table(solved, results.info)]))
    return Section("limits", "What the limits cost", lead, rows)


def _penalties(results: Results) -> str:
    broken = {limit_in_words(it.kind, it.name, it.side) for it in results.limits if it.is_broken}
    if not broken:
        return ""
    return (
        f"No dispatch could always keep {listing(sorted(broken), 3)}. While a limit is broken, its "
        "shadow price is a penalty and not a cost."
    )


def _shadows_only(results: Results) -> str:
    why = "the audit has no central optimum for the intervals in which they bound"
    if results.audit is None:
        why = f"that takes everyone's costs, and the scenario is not here as {SCENARIO_NAME}"
    return (
        f"What lifting a limit would save is not known, since {why}. These are the market's own "
        "shadow prices. They say what the first unit more would save. Further units may save less."
    )


def _findings(costs: Sequence[LimitCost], info: RunInfo) -> Iterator[str]:
    first, whole = costs[0], whole_cost(costs)
    if first.saving is not None:
        subject = limit_in_words(first.kind, first.name, first.side)
        yield f"Lifting {subject} would have saved {_amount(first, info)}."
    if whole and whole is not first:
        yield f"Lifting {whole.title} together would have saved {_amount(whole, info)}."
    if any(row.next_limit for row in costs if row.name):
        yield (
            "Where limits lie in series, lifting one helps only until the next binds, so the "
            "savings of single limits do not add up."
        )
    elif whole and whole is not first:
        yield "Limits bear on each other, so the savings of single ones need not add up."


def _amount(row: LimitCost, info: RunInfo) -> str:
    if not row.saving:
        return "nothing as the devices were planned" if row.at_least else "nothing"
    hedge = "about " if row.solved < row.intervals else "at least " * row.at_least
    amount = f"{hedge}{money(row.saving)} {info.currency}"
    if (row.unserved or 0) > 0:
        return f"{amount}, and served {number(row.unserved)} {info.energy_unit} more"
    return amount


def _cautions(results: Results, solved: Sequence[LimitCost]) -> Iterator[str]:
    if any(row.unserved for row in solved):
        yield "Unserved demand counts at nearly the price cap, so the saving depends on that cap."
    if any(row.at_least for row in solved):
        yield (
            "Batteries, shiftable loads and the generators' starts are held as they were planned "
            "around the limits. So a limit that a battery works around can show a saving of 0, "
            "though its shadow price is not. To see what a new plan would save, raise the limit "
            "and run again."
        )
    elif any(row.soc is not None for row in results.dispatch):
        yield "Each interval starts from the charge that the batteries had in this run."
    audited = {row.interval for row in results.audit.intervals} if results.audit else set()
    if missed := {row.interval for row in results.limits} - audited:
        yield f"The savings leave out {count(len(missed), 'interval')} that the audit leaves out."


def _saving_table(rows: Sequence[LimitCost], info: RunInfo) -> Table:
    """A column that would tell nothing is left out, which leaves a phone room for the rest."""
    savings = {"Saving": [row.saving for row in rows]}
    note = "The saving is the least cost with the limit, less that without it."
    if any(not isclose(it.saving or 0, it.generation_saving or 0, rel_tol=1e-4) for it in rows):
        savings["In generation"] = [row.generation_saving for row in rows]
        note += " Beyond generation, it counts the value of load, stored energy and renewables."
    columns = [Column("Lifted", None, [it.title for it in rows])]
    columns += shared_scale(info.currency, savings, 4 + any((it.saving or 0) >= 100 for it in rows))
    same = []
    for name in ("curtailed", "unserved"):
        if any(energies := [getattr(row, name) for row in rows]):
            columns.append(numbers(f"Less {name}", info.energy_unit, energies))
        else:
            same.append(name)
    note += f" The {listing(same)} energy would be the same." if same else ""
    if any(row.next_limit for row in rows):
        columns.append(Column("Binds next", None, [row.next_limit or NOTHING for row in rows]))
    if sampled := [it for it in rows if it.solved < it.intervals]:
        shares = [f"{it.solved:,} of {it.intervals:,} for {it.title}" for it in sampled]
        note += f" These are estimates from some of the intervals: {listing(shares, 3)}."
    return Table("If a limit were lifted", columns, note)


def _margin_table(rows: Sequence[LimitCost], info: RunInfo, remarks: str) -> Table:
    prices = [number((row.shadow_price or 0) * _step(row)) for row in rows]
    columns = [
        Column("Limit", None, [row.title for row in rows]),
        Column("At", "", [f"{row.limit:,.5g} {row.unit}" for row in rows]),
        Column("Binding", "h", [f"{round(row.hours, 3):,g}" for row in rows]),
        Column("Eased by", "", [f"{_step(row):g} {row.unit}" for row in rows]),
        Column("Saves up to", info.currency, [number(_step_saving(row)) for row in rows]),
        Column("Shadow price", f"{info.currency}/h", prices),
    ]
    note = (
        "The shadow price is for the same step, as a mean over the hours of binding. It holds only "
        "until another limit binds. Limits that bind as one share it, and must be eased together."
    )
    return Table("What a little more is worth", columns, f"{note} {remarks}")


def _step(row: LimitCost) -> float:
    return VOLTAGE_STEP if row.kind == "voltage" else 1.0


def _step_saving(row: LimitCost) -> float:
    """No step saves more than lifting the limit would."""
    saving = (row.worth or 0.0) * _step(row)
    return saving if row.saving is None or row.at_least else min(saving, row.saving)
