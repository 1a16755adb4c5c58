"""Demand response: a request for a reduction, its cheapest cover, and the offer that results.

The solvers are imported only when a request is solved, so this package loads without any extra.
"""

from minga.response.lowering import apply_offer
from minga.response.offer import Offer
from minga.response.result import CallRow, CustomerRow, HourRow, Reduction
from minga.response.study import solve_reduction
from minga.response.voltages import BusVoltage, VoltageCheck

__all__ = [
    "BusVoltage",
    "CallRow",
    "CustomerRow",
    "HourRow",
    "Offer",
    "Reduction",
    "VoltageCheck",
    "apply_offer",
    "solve_reduction",
]
