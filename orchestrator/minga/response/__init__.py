"""Demand response: a request for a reduction, its cheapest cover, and the offer that results.

The solvers are imported only when a request is solved, so this package loads without any extra.
"""

from minga.response.lowering import apply_offer

__all__ = ["apply_offer"]
