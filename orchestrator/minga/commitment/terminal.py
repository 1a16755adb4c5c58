"""What the terminal shows of a plan: its search on standard error, then its figures."""

import math
import time
from typing import TYPE_CHECKING, Self

from rich.console import Console
from rich.live import Live

from minga.commitment.figures import (
    comparison_table,
    headline,
    key_figures,
    percent,
    remarks,
    unit_table,
)
from minga.commitment.plan import CommitmentPlan
from minga.output.summary import Summary
from minga.output.terminal import LINE_EVERY, plain_text, show
from minga.output.wording import number

if TYPE_CHECKING:
    from minga_dispatch.commitment.solver import Progress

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
    tables = [unit_table(plan, UNITS_SHOWN)]
    if plan.comparisons:
        tables.append(comparison_table(plan))
    show(Summary(headline(plan), list(key_figures(plan)), tables, remarks(plan), plan.report))
