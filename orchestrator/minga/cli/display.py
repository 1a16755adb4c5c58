"""What the terminal shows of a run: progress on standard error, results on standard output."""

import logging
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn

from minga.launch.progress import Listener
from minga.output.terminal import LINE_EVERY, show
from minga.record.info import RunInfo
from minga.record.ledger import RunProgress
from minga.results import Results
from minga.results.summary import run_summary
from minga_broker.schema import format_duration


class Display(Listener, logging.Handler):
    """Bars on a terminal, else plain lines. It also shows warnings, above the bars."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._bars = Progress(
            "{task.description}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            disable=not self._console.is_terminal,
        )
        self._tasks: list[TaskID] = []
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        logging.getLogger().addHandler(self)
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bars.disable:
            self._bars.stop()
        logging.getLogger().removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(record.getMessage(), style="yellow")

    def started(self, info: RunInfo, where: str) -> None:
        self._console.print(where)
        if info.live:
            every = format_duration(info.interval)
            self._console.print(
                f"Live. Intervals of {every} follow the wall clock, and the first is negotiated "
                "within one or two of them. Ctrl-C stops and writes the report."
            )
        self._tasks.append(self._bars.add_task("Intervals", total=info.intervals))
        if info.study_runs:
            self._tasks.append(self._bars.add_task("Study runs", total=len(info.study_runs)))

    def advanced(self, tally: RunProgress) -> None:
        finished = [task.finished for task in self._bars.tasks]
        for task, done in zip(self._tasks, (tally.intervals, tally.study_runs), strict=False):
            self._bars.update(task, completed=done)
        is_news = finished != [task.finished for task in self._bars.tasks]
        if self._bars.disable and (is_news or time.monotonic() - self._last_line >= LINE_EVERY):
            self._last_line = time.monotonic()
            self._console.print(
                ", ".join(
                    f"{task.description}: {task.completed:.0f}"
                    + ("" if task.total is None else f" of {task.total:.0f}")
                    for task in self._bars.tasks
                )
            )


def show_results(results: Results) -> None:
    show(run_summary(results))
