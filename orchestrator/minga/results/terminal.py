"""The summary that the terminal shows after a run."""

import re
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from minga.results.model import Results
from minga.results.tables import Table, headline, short_tables
from minga.results.totals import add_up

MOST_REMARKS = 5

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_OUTCOME_STYLES = {"cleared": "green", "partial": "yellow", "held": "red"}


def print_summary(results: Results, console: Console) -> None:
    """Print a headline, a few short tables, and the warnings. Failures are the caller's to tell."""
    totals = add_up(results)
    console.print(plain_text(headline(results, totals), "bold"))
    print_tables(short_tables(results, totals), console)
    if results.remarks:
        console.print()
    for warning in results.remarks[:MOST_REMARKS]:
        console.print(plain_text(warning, "yellow"))
    if (more := len(results.remarks) - MOST_REMARKS) > 0:
        console.print(plain_text(f"The report lists {more} more.", "yellow"))


def print_tables(tables: Iterable[Table], console: Console) -> None:
    for table in tables:
        console.print()
        console.print(plain_text(table.title, "bold"))
        console.print(rich_table(table))
        if table.note:
            console.print(plain_text(table.note, "dim"))


def rich_table(table: Table) -> RichTable:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown.show_header = any(column.title for column in table.columns)
    for column in table.columns:
        heading = Text("\n").join(
            [plain_text(column.title), plain_text(column.unit or "", "dim not bold")]
        )
        is_number = column.unit is not None
        shown.add_column(heading, justify="right" if is_number else "left", overflow="fold")
    for row in table.rows:
        cells = [
            plain_text(cell, _OUTCOME_STYLES.get(cell, "") if column.title == "Outcome" else "")
            for column, cell in zip(table.columns, row, strict=True)
        ]
        shown.add_row(*cells)
    return shown


def plain_text(text: str, style: str = "") -> Text:
    """Text that neither rich nor the terminal takes for markup."""
    return Text(_CONTROL.sub(" ", text), style=style)
