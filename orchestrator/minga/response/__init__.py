"""Demand response: a request for a reduction, its cheapest cover, and the offer that results.

The solvers are imported only when a request is solved, so this package loads without any extra.
"""

from minga.response.lowering import apply_offer
from minga.response.result import Reduction
from minga.response.study import solve_reduction

__all__ = ["Reduction", "apply_offer", "solve_reduction"]
