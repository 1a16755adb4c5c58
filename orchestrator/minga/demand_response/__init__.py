"""Demand response: a request for a reduction, its cheapest cover, and the offer that results.

The solvers are imported only when a request is solved, so this package loads without any extra.
"""

from minga.demand_response.lowering import apply_offer
from minga.demand_response.offer import Offer
from minga.demand_response.result import CallRow, CustomerRow, HourRow, Reduction
from minga.demand_response.study import solve_reduction
from minga.demand_response.voltages import BusVoltage, VoltageCheck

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
