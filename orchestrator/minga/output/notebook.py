"""Results in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from minga.output.summary import Summary
from minga.output.tables import Column, Table


def notebook_html(summary: Summary, failures: Sequence[str] = ()) -> str:
    """What the terminal shows, after any failures."""
    remarks = [*(f"Failed. {text}" for text in failures), *summary.warnings]
    parts = [
        f"<p><strong>{escape(summary.headline)}</strong></p>",
        *(f"<p>{escape(text)}</p>" for text in remarks),
        *(_table(table) for table in (summary.figure_table, *summary.tables) if table.rows),
    ]
    if summary.report is not None:
        parts.append(f"<p>Files: <code>{escape(str(summary.report.parent))}</code></p>")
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
