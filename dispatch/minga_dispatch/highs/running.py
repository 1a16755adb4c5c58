"""How every study sets HiGHS up, and how a long search is run so that Ctrl-C is heard."""

import threading
from collections.abc import Callable
from typing import Any

import highspy

Status = highspy.HighsModelStatus

Watcher = Callable[[bool], None]
"""Called a few times a second, and with True once Ctrl-C has asked the search to stop."""


def new_solver(**options: float) -> highspy.Highs:
    """One that prints nothing."""
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def has_solution(solver: highspy.Highs) -> bool:
    return bool(solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


def run(solver: highspy.Highs, *, is_mixed: bool, watch: Watcher | None = None) -> bool:
    """Solve on one thread of its own. True if Ctrl-C ended it, which keeps what it had found."""
    stopping, done = threading.Event(), threading.Event()

    def hear(event: Any) -> None:
        if stopping.is_set():
            event.interrupt()

    def work() -> None:
        try:
            solver.run()
        finally:
            done.set()

    solver.setOptionValue("threads", 1)
    (solver.cbMipInterrupt if is_mixed else solver.cbSimplexInterrupt).subscribe(hear)
    threading.Thread(target=work, name="highs", daemon=True).start()
    try:
        return _wait(done, watch or (lambda _: None))
    finally:
        stopping.set()
        done.wait()
        solver.clearCallbacks()  # type: ignore[no-untyped-call]


def _wait(done: threading.Event, watch: Watcher) -> bool:
    try:
        while not done.wait(0.25):
            watch(False)
    except KeyboardInterrupt:
        watch(True)
        return True
    return False
