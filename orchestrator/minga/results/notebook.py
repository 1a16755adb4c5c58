"""The summary that a notebook shows for `Results`."""

from collections.abc import Iterable
from html import escape

from minga.results.model import Results
from minga.results.tables import Column, Table, headline, short_tables
from minga.results.totals import add_up


def notebook_html(results: Results) -> str:
    """The same headline and tables as the terminal's, with the failures and warnings."""
    totals = add_up(results)
    remarks = [*(f"Failed. {text}" for text in results.failures), *results.remarks]
    parts = [
        f"<p><strong>{escape(headline(results, totals))}</strong></p>",
        *(f"<p>{escape(text)}</p>" for text in remarks),
        *map(_table, short_tables(results, totals)),
        f"<p>Files: <code>{escape(str(results.directory))}</code></p>",
    ]
    return f"<div>{''.join(parts)}</div>"


def _table(table: Table) -> str:
    titles = [f"{c.title} ({c.unit})" if c.unit else c.title for c in table.columns]
    head = _row("th", table.columns, titles)
    body = "".join(_row("td", table.columns, cells) for cells in table.rows)
    caption = escape(f"{table.title}. {table.note}" if table.note else table.title)
    return f"<table><caption>{caption}</caption><thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, columns: Iterable[Column], cells: Iterable[str]) -> str:
    sides = ("left" if column.unit is None else "right" for column in columns)
    inner = "".join(
        f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
        for side, cell in zip(sides, cells, strict=True)
    )
    return f"<tr>{inner}</tr>"
