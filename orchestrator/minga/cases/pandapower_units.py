"""pandapower's sources and loads, with their costs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from minga.cases.costs import CostError, piecewise, polynomial
from minga.cases.pandapower_branches import refuse
from minga.cases.pandapower_tables import Row
from minga.faults import UnreadableError
from minga.output.wording import listing
from minga_dispatch.opf.case import Unit, VoltageShares, fixed_load
from minga_model.bids import BidSegment, Offer

_LOADS = ("load", "motor", "ward", "xward", "asymmetric_load")
UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage", *_LOADS, "asymmetric_sgen")
"""An external grid comes first, so that it is the one to take up a power flow's imbalance."""

_KINDS = {"storage": "battery", "load": "flexible_load"}
_BY_PHASE = (
    "Given by phase: {}. Each counts as one balanced device with the sum of its phases, as in "
    "pandapower's runpp. The most loaded phase is worse off than these results show."
)
_BY_VOLTAGE = (
    "Demand that depends on the voltage: {}. A power flow follows each load's own shares, where "
    "pandapower averages them over all that is on a bus. A dispatch and a converted scenario "
    "take the demand at 1 pu."
)
_OTHER_SIGN = (
    "pandapower reverses the sign of cp2_eur_per_mw2 and cp0_eur in the cost of {}, so its runopp "
    "gives another dispatch or total cost. Minga takes the cost as written, of the power drawn."
)
_REVERSED = (
    "The signs of cp2_eur_per_mw2 and cp0_eur are reversed in the cost of {}, as in pandapower's "
    "runopp. As written, that cost is not convex."
)


class UnitReader:
    """`obstacles` gathers what stands in the way of a dispatch, though not of a power flow."""

    def __init__(self, tables: Mapping[str, list[Row]]) -> None:
        self.obstacles: list[str] = []
        rows = [*tables.get("poly_cost", ()), *tables.get("pwl_cost", ())]
        self._costs: dict[tuple[str, float], list[Row]] = defaultdict(list)
        self._remarks: dict[str, list[str]] = defaultdict(list)
        for row in rows:
            if row.text("power_type") != "q":
                self._costs[row.text("et"), row.number("element")].append(row)
        if not rows:
            self.obstacles.append("The network has no costs. Add poly_cost, or run a power flow.")
        self.obstacles += _reactive_costs(rows)

    @property
    def notes(self) -> list[str]:
        """On what was simplified in the units read so far."""
        return [text.format(listing(rows)) for text, rows in self._remarks.items()]

    def unit(self, row: Row, bus: int) -> Unit:
        if row.table.startswith("asymmetric"):
            self._remarks[_BY_PHASE].append(str(row))
        shares = _voltage_shares(row, "p"), _voltage_shares(row, "q")
        if not any(map(any, shares)):
            return self._unit(row, bus)
        self._remarks[_BY_VOLTAGE].append(str(row))
        return self._unit(row, bus)._replace(by_voltage=shares)

    def _unit(self, row: Row, bus: int) -> Unit:
        name = f"{row.table}{row.index}"
        injection = _injection(row)
        is_free = row.table == "ext_grid" or row.flag("controllable", row.table == "gen")
        if row.table in _LOADS and not is_free:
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
        costs = self._costs.get((row.table, row.index), [])
        if len(costs) > 1:
            found = listing(list(map(str, costs)))
            self.obstacles.append(f"{row} has {len(costs)} costs: {found}. Keep one of them.")
        elif costs and low <= high:
            cost = self._of_demand(row, costs[0]) if row.table in _KINDS else costs[0]
            try:
                return _cost(cost, -1 if row.table in _KINDS else 1, low, high)
            except CostError as error:
                self.obstacles.append(f"The cost of {row} {error}. Correct {cost}.")
        return (BidSegment(low, high),), 0.0

    def _of_demand(self, row: Row, cost: Row) -> Row:
        """pandapower negates the even terms of such a cost. At most one reading is convex."""
        even = {column: cost.number(column, 0) for column in ("cp2_eur_per_mw2", "cp0_eur")}
        if even["cp2_eur_per_mw2"] < 0:
            self._remarks[_REVERSED].append(str(row))
            return Row(cost.table, cost.index, cost.cells | {c: -v for c, v in even.items()})
        if any(even.values()):
            self._remarks[_OTHER_SIGN].append(str(row))
        return cost


def _voltage_shares(row: Row, power: str) -> VoltageShares:
    """In older files, one pair of columns serves active and reactive power."""
    current, impedance = (
        row.number(f"const_{kind}_{power}_percent", row.number(f"const_{kind}_percent", 0)) / 100
        for kind in "iz"
    )
    if current + impedance > 1 + 1e-9:
        problem = f"{row}: its const_i and const_z shares add up to more than 100 %"
        raise UnreadableError(problem, "Lower them")
    return VoltageShares(current, impedance)


def _injection(row: Row) -> complex:
    if row.table.startswith("asymmetric"):
        phases = (complex(row.number(f"p_{x}_mw", 0), row.number(f"q_{x}_mvar", 0)) for x in "abc")
        return sum(phases, 0j) * row.number("scaling", 1) * (-1 if row.table in _LOADS else 1)
    if row.table in ("ward", "xward"):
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
