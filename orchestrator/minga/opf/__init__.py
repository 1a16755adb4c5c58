"""Economic dispatch and power flow: from a case to its results, files and report.

The solvers are imported only when a study runs, so this package loads without the extra.
"""

from minga.cases.to_scenario import convert_case
from minga.opf.studies import solve_dispatch, solve_power_flow
from minga.results.operating_point import BusResult, DeviceResult, LineResult, Money, OperatingPoint
from minga_dispatch.failures import Limit

__all__ = [
    "BusResult",
    "DeviceResult",
    "Limit",
    "LineResult",
    "Money",
    "OperatingPoint",
    "convert_case",
    "solve_dispatch",
    "solve_power_flow",
]
