"""Unit commitment: from a scenario or a PGLib-UC file to a plan, and from a plan to a run.

The solver is imported only when a plan is made, so reading and following one need no extra.
"""

from minga.commitment.following import follow_plan
from minga.commitment.plan import CommitmentPlan, Outage, PlannedDevice, PlannedInterval, read_plan
from minga.commitment.study import solve_commitment

__all__ = [
    "CommitmentPlan",
    "Outage",
    "PlannedDevice",
    "PlannedInterval",
    "follow_plan",
    "read_plan",
    "solve_commitment",
]
