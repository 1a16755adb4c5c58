"""pandapower's sources and loads, with their costs."""

import math
from collections.abc import Iterator, Mapping

from minga.cases.costs import CostError, piecewise, polynomial
from minga.cases.pandapower_branches import refuse
from minga.cases.pandapower_tables import Row
from minga_dispatch.opf.case import Unit, fixed_load
from minga_model.bids import BidSegment, Offer

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage", "load", "motor", "ward")
"""An external grid comes first, so that it is the one to take up a power flow's imbalance."""

_KINDS = {"storage": "battery", "load": "flexible_load"}


class UnitReader:
    """`obstacles` gathers what stands in the way of a dispatch, though not of a power flow."""

    def __init__(self, tables: Mapping[str, list[Row]]) -> None:
        self.obstacles: list[str] = []
        rows = [*tables.get("poly_cost", ()), *tables.get("pwl_cost", ())]
        self._costs = {(row.text("et"), row.number("element")): row for row in rows}
        if not rows:
            self.obstacles.append("The network has no costs. Add poly_cost, or run a power flow.")
        self.obstacles += _reactive_costs(rows)

    def unit(self, row: Row, bus: int) -> Unit:
        name = f"{row.table}{row.index}"
        if any(row.number(column, 0) for column in row.cells if column.startswith("const_")):
            raise refuse(row, "a demand that depends on the voltage (const_z, const_i)")
        injection = _injection(row)
        is_free = row.table == "ext_grid" or row.flag("controllable", row.table == "gen")
        if row.table in ("load", "motor", "ward") and not is_free:
            return fixed_load(name, "load", bus, -injection)
        power, reactive = row.limits("p_mw"), row.limits("q_mvar")
        if row.table in _KINDS:
            power, reactive = (-power[1], -power[0]), (-reactive[1], -reactive[0])
        if not is_free:
            power = injection.real, injection.real
        if power[0] > power[1] or reactive[0] > reactive[1]:
            self.obstacles.append(f"{row} has a lower limit above its upper. Correct them.")
        if row.flag("reactive_capability_curve"):
            raise refuse(row, "a reactive capability curve")
        kind = _KINDS.get(row.table, "generator")
        unit = Unit(name, "unit", kind, bus, *self._offer(row, *power), injection.real)
        regulates = is_free or row.table == "gen"
        return unit._replace(
            reactive=injection.imag, reactive_range=reactive if regulates else None
        )

    def _offer(self, row: Row, low: float, high: float) -> Offer:
        if (cost := self._costs.get((row.table, row.index))) is not None and low <= high:
            try:
                return _cost(cost, -1 if row.table in _KINDS else 1, low, high)
            except CostError as error:
                self.obstacles.append(f"The cost of {row} {error}. Correct {cost}.")
        return (BidSegment(low, high),), 0.0


def _injection(row: Row) -> complex:
    if row.table == "ward":
        return -complex(row.number("ps_mw", 0), row.number("qs_mvar", 0))
    if row.table == "motor":
        share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
        power = row.number("pn_mech_mw") * share * row.number("scaling", 1)
        return -complex(power, power * math.tan(math.acos(min(row.positive("cos_phi"), 1))))
    if row.table == "ext_grid":
        return 0j
    given = complex(row.number("p_mw"), row.number("q_mvar", 0)) * row.number("scaling", 1)
    return -given if row.table in _KINDS else given


def _cost(cost: Row, sign: int, low: float, high: float) -> Offer:
    """A load's or a store's cost is a function of what it draws."""
    if cost.table == "poly_cost":
        constant, square = cost.number("cp0_eur", 0), cost.number("cp2_eur_per_mw2", 0)
        return polynomial([constant, sign * cost.number("cp1_eur_per_mw", 0), square], low, high)
    try:
        pieces = [(float(a), float(b), float(price)) for a, b, price in cost.cells["points"]]
        points = [(pieces[0][0], pieces[0][0] * pieces[0][2])]
    except (LookupError, TypeError, ValueError):
        raise CostError("is not a list of [from, to, price]") from None
    for start, end, price in pieces:
        if start != points[-1][0] or not math.isfinite(end * price):
            raise CostError("has a gap between its pieces")
        points.append((end, points[-1][1] + (end - start) * price))
    return piecewise([(sign * power, money) for power, money in points][::sign], low, high)


def _reactive_costs(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        terms = (row.number(column, 0) for column in row.cells if column.startswith("cq"))
        if any(terms) or row.text("power_type") == "q":
            yield f"{row} is a cost of reactive power, which Minga cannot represent. Remove it."
