"""A run in short, for the terminal and notebooks."""

from minga.output.notebook import notebook_html
from minga.output.summary import Summary
from minga.output.wording import count, number, plain_price
from minga.results.accounts import participant_table, statement_table
from minga.results.equipment_figures import meter_table, savings_table
from minga.results.key_figures import key_figures
from minga.results.model import Results
from minga.results.network_tables import price_table
from minga.results.tables import interval_table, study_table
from minga.results.totals import Totals, add_up

MOST_INTERVALS = 8
MOST_ROWS = 16
NAMED_AMONG_MANY = 10


def run_summary(results: Results) -> Summary:
    """Failures are not in it, and are the caller's to tell."""
    totals = add_up(results)
    found = key_figures(results, totals) if results.intervals or results.studies else []
    tables = [interval_table(results, MOST_INTERVALS)]
    if results.meters:
        tables = [
            savings_table(results.savings, results.info),
            meter_table(results, MOST_ROWS),
            *tables,
        ]
    if results.trades and any(row.interval not in results._unsettled for row in results.intervals):
        most = MOST_ROWS if len(results.info.owners) <= MOST_ROWS else NAMED_AMONG_MANY
        tables += [price_table(results, most)] if results.network else []
        tables += [participant_table(results, most), statement_table(results, most, brief=True)]
    tables.append(study_table(results, MOST_ROWS))
    warnings = (*results.remarks, *results.alternatives.notes)
    return Summary(_headline(results, totals), found, tables, warnings, results.report)


def run_html(results: Results) -> str:
    """What a notebook shows."""
    return notebook_html(run_summary(results), results.failures)


def _headline(results: Results, totals: Totals) -> str:
    info, recorded = results.info, len(results.intervals)
    expected = results.expected
    cleared = totals.outcomes["cleared"]
    share = count(expected, "interval")
    if cleared != expected:
        share = f"{cleared:,} of {share}"
    title = f"{info.name} {results._period.in_words}" if results._period else info.name
    text = f"{title}: {share} cleared"
    if totals.mean_price is not None:
        price = plain_price(totals.mean_price, info.power_unit)
        mean = "a mean " if recorded > 1 else ""
        text += f" at {mean}{number(price)} {info.price_unit}"
        text += " for energy, before the network's charges" if results.charges else ""
    if results.intervals and all(row.interval in results._unsettled for row in results.intervals):
        text += ". Minga only watched, so nothing is billed"
    return text + "."
