"""The sections on what each owner gains and pays."""

from collections.abc import Sequence
from dataclasses import replace

from minga.output.bars import bar_chart
from minga.output.parts import Row, Section
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import count, listing, money
from minga.report.chart_groups import ChartGroups
from minga.results.accounts import losses, statement_table
from minga.results.model import Results
from minga.results.rows import Statement
from minga.results.totals import Totals
from minga_broker.core import NETWORK, OPERATOR

MOST_SHOWN = 16
MOST_LISTED = 300
"""In a table that opens on a click."""

_HOW = (
    "Gain is the sum of the three columns before it. Own use is what trading adds through an "
    "owner's loads, batteries and PV, at its own valuations. Demand that it could not serve alone "
    "counts only at the price it paid, unless the load has an outage_cost."
)


def gain_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    rows = [row for row in results.statements if row.gain is not None]
    if not rows or not results.trades:
        return None
    rows.sort(key=lambda row: -(row.gain or 0.0))
    shown, note, details = rows, "", []
    if len(rows) > MOST_SHOWN:
        shown = rows[: MOST_SHOWN - 4] + rows[-4:]
        note = f"The {MOST_SHOWN - 4} who gain most and the 4 who gain least, of {len(rows):,}."
        listed = rows[:MOST_LISTED]
        rest = left_out(len(listed), len(rows), "statements.csv", "largest gains")
        details = [_gain_table(results, "More owners' gains", listed, rest)]
    series = [
        (row.participant, chart_groups.colour(row.participant), [row.gain or 0.0]) for row in shown
    ]
    chart = bar_chart("Gain", series, f"Gain ({results.info.currency})", note)
    table = _gain_table(results, "Where it comes from", shown, _HOW)
    has_gains = max(abs(row.gain or 0.0) for row in rows) > _tolerance(rows)
    row = Row([chart, table] if has_gains else [table])
    lead = _gain_lead(totals, rows)
    if results._awaits_meters:
        lead += " Gains leave out the newest one or two intervals, which the totals paid include."
    return Section("gain", "Gain over not trading", lead, [row], details)


def statement_section(
    results: Results, totals: Totals, chart_groups: ChartGroups
) -> Section | None:
    if not any(row.sales or row.imbalance for row in results.statements):
        return None
    lead = f"{losses(results)} The totals that owners receive or pay add up to 0.".strip()
    if totals.cost or totals.start_cost:
        lead += (
            " The cash result is what is left after an owner's own costs of fuel, running at no"
            " load, starts, wear and imports."
        )
    if totals.make_whole:
        lead += (
            f" Make-whole pays {money(totals.make_whole)} {results.info.currency} to generators"
            " that were needed and ran at a loss, by their owners' own figures. Those who consumed"
            " on that day pay it, by their energy."
        )
    if results.info.has_network:
        lead += _network_lead(results.statement(NETWORK), results.info.currency)
    if fees := results.statement(OPERATOR).fees:
        lead += f" The fees, {money(fees)} {results.info.currency}, go to {OPERATOR}."
    if any(row.imbalance for row in results.statements):
        price = "the price of its bus" if results.charges else "the market price"
        lead += f" Imbalance is energy delivered beyond or short of the trades, at {price}."
    lead += _equipment_lead(results)
    if any(row.regulation_earned for row in results.statements):
        lead += " Regulation is paid to batteries and PV by those whose errors called for it."
    details = []
    if len(results.statements) > MOST_SHOWN + 2 + results.info.has_network:
        details = [replace(statement_table(results, MOST_LISTED), title="More statements")]
    row = Row([statement_table(results, MOST_SHOWN)])
    return Section("statements", "Who pays what", lead, [row], details)


def _equipment_lead(results: Results) -> str:
    if not results.meters:
        return ""
    lead = " Real equipment is settled on its owner's own readings, which nobody checks."
    if results._unsettled:
        lead += f" Nothing is billed for {count(len(results._unsettled), 'watched interval')}."
    return lead


def _network_lead(account: Statement, currency: str) -> str:
    lead = f" {NETWORK} collects the charges and buys the energy that the wires lose."
    if account.total >= -1e-4 * abs(account.purchases):
        return f"{lead} That leaves it a surplus of {money(max(account.total, 0.0))} {currency}."
    return (
        f"{lead} That leaves it a deficit of {money(-account.total)} {currency}, which is unusual. "
        "The charges may not cover losses at no load or from reactive power, and nothing is "
        "charged while it is absent or a charge is disputed."
    )


def _tolerance(rows: Sequence[Statement]) -> float:
    """A smaller gain or loss is what the negotiation left over."""
    return 1e-4 * max(abs(row.sales) + abs(row.purchases) for row in rows)


def _gain_lead(totals: Totals, rows: Sequence[Statement]) -> str:
    lead = "Each owner compares the run with the same intervals on its own devices alone."
    least = _tolerance(rows)
    if losers := [row.participant for row in rows if (row.gain or 0.0) < -least]:
        lead += f" By this measure {count(len(losers), 'owner')} did worse: {listing(losers)}."
    if totals.undisclosed:
        lead += f" There are no figures from {listing(totals.undisclosed)}."
    return lead


def _gain_table(results: Results, title: str, rows: Sequence[Statement], note: str) -> Table:
    saved = [(row.cost_alone or 0.0) - (row.cost or 0.0) for row in rows]
    amounts: dict[str, Sequence[float | None]] = {
        "Payments": [
            (row.gain or 0.0) - (row.worth or 0.0) - own
            for row, own in zip(rows, saved, strict=True)
        ],
        "Running cost saved": saved,
        "Own use": [row.worth for row in rows],
        "Gain": [row.gain for row in rows],
    }
    columns = [
        Column("Owner", None, [row.participant for row in rows]),
        *shared_scale(results.info.currency, amounts, digits=4),
    ]
    if any(lacking := [row.unserved_alone for row in rows]):
        columns.append(numbers("Unserved alone", results.info.energy_unit, lacking))
    return Table(title, columns, note)
