"""Results on the terminal."""

import re
from collections.abc import Mapping

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from minga.output.summary import Summary
from minga.output.tables import Column, Table

MOST_WARNINGS = 5
LINE_EVERY = 2.0
"""Seconds between lines of progress where none can be redrawn."""

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_OUTCOME_STYLES = {"cleared": "green", "partial": "yellow", "held": "red"}


def show(summary: Summary, console: Console | None = None) -> None:
    """The headline, the key figures, the tables, the warnings, and last where the report is."""
    console = console or Console(highlight=False)
    _say(console, summary.headline, "bold")
    bad = {place: "red" for place, each in enumerate(summary.key_figures) if each.is_bad}
    _print_table(console, summary.figure_table, bad)
    for table in summary.tables:
        _print_table(console, table, {})
    _print_warnings(console, summary)
    console.print()
    if summary.report is None:
        _say(console, "--out DIR writes CSV files and a report.")
    for name, path in {**summary.files, "Report": summary.report}.items():
        if path is not None:
            _say(console, f"{name}: {path.absolute()}")


def rich_table(table: Table) -> RichTable:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown.show_header = any(column.title for column in table.columns)
    has_units = any(column.unit for column in table.columns)
    for column in table.columns:
        lines = [plain_text(column.title), plain_text(column.unit or "", "dim not bold")]
        heading = Text("\n").join(lines) if has_units else lines[0]
        is_number = column.unit is not None
        shown.add_column(heading, justify="right" if is_number else "left", overflow="fold")
    for row in table.rows:
        shown.add_row(*map(_cell, table.columns, row))
    return shown


def plain_text(text: str, style: str = "") -> Text:
    """Text that neither rich nor the terminal takes for markup."""
    return Text(_CONTROL.sub(" ", text), style=style)


def _cell(column: Column, text: str) -> Text:
    cell = plain_text(text, _OUTCOME_STYLES.get(text, "") if column.title == "Outcome" else "")
    if column.unit is not None and text in column.alarms:
        cell.stylize("red")
    elif column.unit is None and column.alarms:
        cell.highlight_words(column.alarms, "red")
    return cell


def _say(console: Console, text: str, style: str = "") -> None:
    """One line however long, so that a path or a sentence can be copied and searched for."""
    console.print(plain_text(text, style), soft_wrap=True)


def _print_table(console: Console, table: Table, row_styles: Mapping[int, str]) -> None:
    if not table.rows:
        return
    shown = rich_table(table)
    for place, style in row_styles.items():
        shown.rows[place].style = style
    console.print()
    _say(console, table.title, "bold")
    console.print(shown)
    if table.note:
        _say(console, table.note, "dim")


def _print_warnings(console: Console, summary: Summary) -> None:
    lines = list(summary.warnings)
    if summary.report is not None and len(lines) > MOST_WARNINGS:
        lines[MOST_WARNINGS:] = [f"The report lists {len(lines) - MOST_WARNINGS:,} more."]
    if lines:
        console.print()
    for line in lines:
        _say(console, line, "yellow")
