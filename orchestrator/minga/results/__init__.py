"""A run's results: typed rows read from its ledger, and the tables and figures made from them."""

from minga.record.info import RunInfo, Source
from minga.record.ledger import Gap
from minga.results.alternative_rows import Alternatives, Baselines, Operation
from minga.results.audit_rows import Audit, AuditedInterval, Move, Violation
from minga.results.comparison import Comparison
from minga.results.equipment_rows import Metering, MeterReading, SavedInterval, Savings
from minga.results.limit_costs import LimitCost
from minga.results.microgrids import LoggedEvent, MicrogridState
from minga.results.model import Results
from minga.results.network_rows import (
    BindingLimit,
    BusState,
    LineState,
    NetworkCharge,
    NetworkInterval,
    NodalPrice,
)
from minga.results.rows import (
    Action,
    Convergence,
    Delivery,
    Dispatch,
    GeneratorRun,
    GridReading,
    Interval,
    NegotiatedPlan,
    OwnCosts,
    PlannedDispatch,
    Sample,
    Statement,
    StudyResult,
    Trace,
    Trade,
)
from minga.results.window import Window

__all__ = [
    "Action",
    "Alternatives",
    "Audit",
    "AuditedInterval",
    "Baselines",
    "BindingLimit",
    "BusState",
    "Comparison",
    "Convergence",
    "Delivery",
    "Dispatch",
    "Gap",
    "GeneratorRun",
    "GridReading",
    "Interval",
    "LimitCost",
    "LineState",
    "LoggedEvent",
    "MeterReading",
    "Metering",
    "MicrogridState",
    "Move",
    "NegotiatedPlan",
    "NetworkCharge",
    "NetworkInterval",
    "NodalPrice",
    "Operation",
    "OwnCosts",
    "PlannedDispatch",
    "Results",
    "RunInfo",
    "Sample",
    "SavedInterval",
    "Savings",
    "Source",
    "Statement",
    "StudyResult",
    "Trace",
    "Trade",
    "Violation",
    "Window",
]
