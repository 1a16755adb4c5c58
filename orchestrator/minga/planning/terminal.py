"""What the terminal shows of a plan: its search on standard error, then its figures."""

import math
import time
from typing import TYPE_CHECKING, Self

from rich.console import Console
from rich.live import Live

from minga.cli.display import LINE_EVERY
from minga.planning.figures import (
    answers,
    comparison_table,
    headline,
    percent,
    remarks,
    unit_table,
)
from minga.planning.plan import CommitmentPlan
from minga.results.terminal import plain_text, print_tables
from minga.results.wording import number

if TYPE_CHECKING:
    from minga_dispatch.scheduling.highs import Progress

UNITS_SHOWN = 12


class SearchDisplay:
    """One line that is redrawn on a terminal, else a line now and then."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, soft_wrap=True)
        self._live = Live("", console=self._console, transient=True, auto_refresh=False)
        self._last_line = -math.inf

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def tell(self, comparison: str, progress: "Progress") -> None:
        if progress.is_stopping:
            self._console.print("Stopping. A second Ctrl-C may lose the plan.")
            return
        standing = "no plan yet"
        if progress.best is not None:
            standing = f"best {number(progress.best, 6)}, gap {percent(progress.gap)}"
        what = f"Comparing with {comparison}" if comparison else "Searching"
        line = plain_text(f"{what}, {progress.seconds:.0f} s: {standing}")
        if self._console.is_terminal:
            self._live.update(line, refresh=True)
        elif time.monotonic() - self._last_line >= LINE_EVERY:
            self._last_line = time.monotonic()
            self._console.print(line)


def show_plan(plan: CommitmentPlan) -> None:
    console = Console(highlight=False)
    console.print(plain_text(headline(plan), "bold"), soft_wrap=True)
    for answer in answers(plan):
        figure = f"{answer.title}: {answer.value} {answer.unit}".strip()
        console.print(plain_text(f"{figure} ({answer.context})" if answer.context else figure))
    tables = [
        unit_table(plan, UNITS_SHOWN),
        *([comparison_table(plan)] if plan.comparisons else []),
    ]
    print_tables([table for table in tables if table.rows], console)
    console.print()
    for remark in remarks(plan):
        console.print(plain_text(remark, "yellow"), soft_wrap=True)
    print(f"Report: {plan.report}")
