"""The section on what each limit of the network cost."""

from collections.abc import Iterator, Sequence

from minga.output.parts import Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import NOTHING, count, listing, money, number
from minga.record.info import RunInfo
from minga.results.files import LIMIT_COSTS_NAME, SCENARIO_NAME
from minga.results.limit_costs import LimitCost, limit_title, whole_cost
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
    broken = {limit_title(it.kind, it.name, it.side) for it in results.limits if it.is_broken}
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
        "shadow prices. They say what the first unit more would save. Further units save less."
    )


def _findings(costs: Sequence[LimitCost], info: RunInfo) -> Iterator[str]:
    first, whole = costs[0], whole_cost(costs)
    if first.saving is not None:
        yield f"Lifting the limit of {_subject(first)} would have saved {_amount(first, info)}."
    if whole and whole is not first:
        yield f"Lifting {whole.title} together would have saved {_amount(whole, info)}."
    if any(row.next_limit for row in costs if row.name):
        yield (
            "Where limits lie in series, lifting one helps only until the next binds, so the "
            "savings of single limits do not add up."
        )


def _subject(row: LimitCost) -> str:
    return row.title if row.kind == "flow" else f"the {row.title}"


def _amount(row: LimitCost, info: RunInfo) -> str:
    about = "about " * (row.solved < row.intervals)
    return f"{about}{money(row.saving)} {info.currency}" if row.saving else "nothing"


def _cautions(results: Results, solved: Sequence[LimitCost]) -> Iterator[str]:
    if any(row.unserved for row in solved):
        yield "Unserved demand counts at nearly the price cap, so the saving depends on that cap."
    if results.plans:
        yield (
            "Batteries, shiftable loads and the generators' starts are held as they were planned "
            "around the limits. A new plan could save more, also where the saving here is 0. To "
            "see all of it, raise the limit and run again."
        )
    elif any(row.soc is not None for row in results.dispatch):
        yield "Each interval starts from the charge that the batteries had in this run."
    audited = {row.interval for row in results.audit.intervals} if results.audit else set()
    if missed := {row.interval for row in results.limits} - audited:
        yield f"The savings leave out {count(len(missed), 'interval')} that the audit leaves out."


def _saving_table(rows: Sequence[LimitCost], info: RunInfo) -> Table:
    savings = {
        "Saving": [row.saving for row in rows],
        "In generation": [row.generation_saving for row in rows],
    }
    columns = [
        Column("Lifted", None, [row.title for row in rows]),
        *shared_scale(info.currency, savings, 4),
        numbers("Less curtailed", info.energy_unit, [row.curtailed for row in rows]),
        numbers("Less unserved", info.energy_unit, [row.unserved for row in rows]),
    ]
    if any(row.next_limit for row in rows):
        columns.append(Column("Binds next", None, [row.next_limit or NOTHING for row in rows]))
    note = (
        "The saving is the least cost with the limit, less that without it. Beyond generation, it "
        "counts the value of the load served, of stored energy and of renewable output."
    )
    if sampled := [f"{it.solved:,} for {it.title}" for it in rows if it.solved < it.intervals]:
        note += f" These are estimates from some of the intervals: {listing(sampled, 4)}."
    return Table("If a limit were lifted", columns, note)


def _margin_table(rows: Sequence[LimitCost], info: RunInfo, cut: str) -> Table:
    steps = [VOLTAGE_STEP if row.kind == "voltage" else 1.0 for row in rows]
    stepped = list(zip(rows, steps, strict=True))
    columns = [
        Column("Limit", None, [row.title for row in rows]),
        Column("At", "", [f"{row.limit:,.6g} {row.unit}" for row in rows]),
        Column(
            "Binding",
            "h",
            [f"{row.hours:,.4g}" if row.hours < 1e3 else number(row.hours) for row in rows],
        ),
        Column("Eased by", "", [f"{step:g} {row.unit}" for row, step in stepped]),
        Column("Saves", info.currency, [number((it.worth or 0) * step) for it, step in stepped]),
        Column(
            "Shadow price",
            f"{info.currency}/h",
            [number((row.shadow_price or 0) * step) for row, step in stepped],
        ),
    ]
    note = (
        "The shadow price is for the same step, as a mean over the hours of binding. It is the "
        f"rate at the limit, and holds only until another binds or this one stops. {cut}"
    )
    return Table("What a little more is worth", columns, note)
