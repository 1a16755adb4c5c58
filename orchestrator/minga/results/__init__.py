"""A run's results: typed rows read from its ledger, and the files made from them."""

from minga.results.comparison import Comparison
from minga.results.files import write_results
from minga.results.microgrids import LoggedEvent, MicrogridState
from minga.results.model import Results
from minga.results.reading import read_results
from minga.results.rows import (
    Action,
    Convergence,
    Delivery,
    Dispatch,
    GridReading,
    Interval,
    OwnCosts,
    Sample,
    Statement,
    StudyResult,
    Trace,
    Trade,
)

__all__ = [
    "Action",
    "Comparison",
    "Convergence",
    "Delivery",
    "Dispatch",
    "GridReading",
    "Interval",
    "LoggedEvent",
    "MicrogridState",
    "OwnCosts",
    "Results",
    "Sample",
    "Statement",
    "StudyResult",
    "Trace",
    "Trade",
    "read_results",
    "write_results",
]
