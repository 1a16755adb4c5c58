"""A MATPOWER case of format version 2. What Minga cannot represent is refused by name."""

from collections import Counter
from collections.abc import Iterator
from math import inf, isfinite, isnan

from minga.cases.costs import CostError, piecewise, polynomial
from minga.cases.matlab import Field, read_fields
from minga.faults import Fault, ScenarioError, UnreadableError
from minga.output.wording import listing
from minga_dispatch.opf.case import Branch, Case, Node, Unit, distinct, fixed_load
from minga_model.bids import BidSegment, Offer

_WIDTHS = {"baseMVA": 1, "bus": 13, "gen": 10, "branch": 11}
_MAY_BE_INFINITE = {"gen": (3, 4, 8, 9), "branch": (5, 6, 7, 11, 12)}
_LABELS = ("version", "areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel")
_OLD_RESULTS = ("f", "success", "et", "iterations")
_DISPATCH_ONLY = ("A", "l", "u", "N", "H", "Cw", "fparm", "reserves", "if", "softlims")
_MOST_FAULTS = 20


def read_matpower(text: str, name: str) -> Case:
    fields = read_fields(text)
    for table in _WIDTHS:
        if table not in fields or not (fields[table].rows or table == "branch"):
            raise UnreadableError(
                f"there is no mpc.{table}", "Check that this is a MATPOWER case of format version 2"
            )
    reader = _Reader(fields)
    reader.check_tables()
    case = None if reader.faults else reader.case(name)
    if case is None or reader.faults:
        raise ScenarioError(sorted(reader.faults, key=lambda f: f.line or 0)[:_MOST_FAULTS])
    return case


class _Reader:
    def __init__(self, fields: dict[str, Field]) -> None:
        self.faults: list[Fault] = []
        self._fields = fields
        self._obstacles: list[str] = []
        self._idle: Counter[str] = Counter()
        self._places: dict[float, int | None] = {}  # None for an isolated bus
        self._nodes: list[Node] = []
        self._regulated: set[int] = set()

    def check_tables(self) -> None:
        for name, field in self._fields.items():
            if name in _WIDTHS or name == "gencost":
                self._check_numbers(name, field)
            elif name == "version" and field.text != "2" and field.rows != [[2]]:
                self._fault(field.line, "this is not format version 2", "Save it with savecase")
            elif name.partition(".")[0] in _DISPATCH_ONLY:
                self._obstacle(field.line, f"Minga has no counterpart of mpc.{name}", "Remove it")
            elif name not in (*_LABELS, *_OLD_RESULTS, "dclinecost") and _is_used(name, field):
                what = "a DC line" if name == "dcline" else "this"
                problem = f"mpc.{name}: Minga cannot represent {what}"
                self._fault(field.line, problem, "Remove it, or model it as loads and generators")

    def case(self, name: str) -> Case:
        base = self._fields["baseMVA"]
        if base.rows[0][0] <= 0:
            self._fault(base.line, "mpc.baseMVA is not above 0", "Write one such as 100")
        loads = list(self._buses())
        units = (*self._generators(), *loads)
        branches = list(self._branches())
        names = distinct(branch.name for branch in branches)
        idle = [f"{amount:,} of mpc.{table}" for table, amount in self._idle.items()]
        return Case(
            name=name,
            base_power=base.rows[0][0],
            units=units,
            buses=tuple(self._nodes),
            branches=tuple(b._replace(name=n) for b, n in zip(branches, names, strict=True)),
            notes=(f"Rows out of service, and left out: {listing(idle)}.",) if idle else (),
            obstacles=tuple(self._obstacles[:_MOST_FAULTS]),
        )

    def _check_numbers(self, name: str, field: Field) -> None:
        least = _WIDTHS.get(name, 4)
        if field.rows and len(field.rows[0]) < least:
            problem = f"mpc.{name} has {len(field.rows[0])} columns"
            self._fault(field.line, problem, f"Give it the {least} that the format asks for")
        for row, line in zip(field.rows, field.lines, strict=True):
            for column, value in () if isfinite(sum(row)) else enumerate(row):
                if isnan(value) or not (
                    isfinite(value) or column in _MAY_BE_INFINITE.get(name, ())
                ):
                    problem = f"column {column + 1} of mpc.{name} is {value}"
                    self._fault(line, problem, "Write a finite number")

    def _buses(self) -> Iterator[Unit]:
        """Make the nodes, and give the loads."""
        for row, line in self._rows("bus"):
            number, kind, power, reactive, g, b, _, voltage, angle, kv, _, high, low = row[:13]
            name, place = f"{number:.15g}", len(self._nodes)
            if number in self._places:
                self._fault(line, f"bus {name} is listed twice", "Give each its own number")
            if kind not in (1, 2, 3, 4):
                self._fault(line, f"bus {name} has type {kind:g}", "Write 1, 2, 3 or 4")
            self._places[number] = None if kind == 4 else place
            if kind == 4:
                self._idle["bus"] += 1
                continue
            if low > high:
                self._obstacle(line, f"bus {name} has Vmin above Vmax", "Correct them")
            if kind in (2, 3):
                self._regulated.add(place)
            guess = (voltage, angle) if voltage > 0 else None
            node = Node(name, None, kind == 3, angle, low, high, complex(g, b), guess)
            is_known = kv > 0 and kv != 1  # cases in per unit alone write 0 or 1
            self._nodes.append(node._replace(kv=kv if is_known else None))
            if power or reactive:
                yield fixed_load(f"load{name}", "load", place, complex(power, reactive))

    def _generators(self) -> Iterator[Unit]:
        self._check_cost_table()
        for index, (row, line) in enumerate(self._rows("gen")):
            number, power, reactive, most, least, voltage, _, status, high, low = row[:10]
            if (bus := self._place(number, line)) is None or status <= 0:
                self._idle["gen"] += 1
                continue
            name = f"gen{index + 1}"
            if low > high or least > most or inf in (low, least, -high, -most):
                self._obstacle(line, f"{name} has a lower limit above its upper", "Correct them")
            if len(row) >= 16 and row[10] != row[11] and (row[12], row[13]) != (row[14], row[15]):
                problem = f"{name} has a PQ capability curve, which Minga cannot represent"
                self._obstacle(line, problem, "Set its columns 11 to 16 to 0")
            offer = self._offer(index, name, low, high)
            unit = Unit(name, "unit", "generator", bus, *offer, power, reactive)
            if low < 0 == high and not (least and most):  # MATPOWER's dispatchable load
                ratio = (least or most) / low
                yield unit._replace(kind="flexible_load", reactive=0.0, reactive_ratio=ratio)
                continue
            if bus in self._regulated:
                if voltage <= 0:
                    self._fault(line, f"{name} holds a voltage of {voltage:g}", "Correct its Vg")
                self._nodes[bus] = self._nodes[bus]._replace(voltage=voltage)
            yield unit._replace(reactive_range=(least, most))

    def _check_cost_table(self) -> None:
        costs, size = self._fields.get("gencost"), len(self._fields["gen"].rows)
        if costs is None or not costs.rows:
            self._obstacles.append("The case has no costs. Add mpc.gencost, or run a power flow.")
        elif len(costs.rows) not in (size, 2 * size):
            problem = f"mpc.gencost has {len(costs.rows)} rows for {size} generators"
            self._obstacle(costs.line, problem, "Give it one for each")
        elif any(any(row[4:]) for row in costs.rows[size:]):
            problem = "mpc.gencost has costs of reactive power, which Minga cannot represent"
            self._obstacle(costs.lines[size], problem, "Remove the table's second half")

    def _offer(self, index: int, name: str, low: float, high: float) -> Offer:
        costs = self._fields.get("gencost")
        if costs is not None and index < len(costs.rows) and low <= high and low < inf:
            try:
                return _cost(costs.rows[index], low, high)
            except CostError as error:
                remedy = "Give it a convex quadratic or piecewise linear cost"
                self._obstacle(costs.lines[index], f"the cost of {name} {error}", remedy)
        return (BidSegment(low, high),), 0.0

    def _branches(self) -> Iterator[Branch]:
        for row, line in self._rows("branch"):
            start, end = self._place(row[0], line), self._place(row[1], line)
            r, x, b, rating, _, _, tap, shift, status = row[2:11]
            if start is None or end is None or status <= 0:
                self._idle["branch"] += 1
                continue
            name = f"{self._nodes[start].name}–{self._nodes[end].name}"
            if start == end or not (r or x):
                problem = "joins a bus to itself" if start == end else "has no impedance"
                self._fault(line, f"branch {name} {problem}", "Correct it, or merge its buses")
            low, high = row[11:13] if len(row) >= 13 and any(row[11:13]) else (-inf, inf)
            if rating < 0 or tap < 0 or low > high:
                problem = f"branch {name} has a negative rating or ratio, or angmin above angmax"
                self._fault(line, problem, "Correct it")
            limits = rating or inf, -inf if low <= -360 else low, inf if high >= 360 else high
            yield Branch(name, start, end, complex(r, x), 1j * b, tap or 1.0, shift, *limits)

    def _rows(self, table: str) -> Iterator[tuple[list[float], int]]:
        return zip(self._fields[table].rows, self._fields[table].lines, strict=True)

    def _place(self, number: float, line: int) -> int | None:
        if number not in self._places:
            self._fault(line, f"there is no bus {number:.15g}", "Name one that mpc.bus lists")
        return self._places.get(number)

    def _fault(self, line: int, problem: str, remedy: str) -> None:
        self.faults.append(Fault((), problem, remedy, line=line))

    def _obstacle(self, line: int, problem: str, remedy: str) -> None:
        self._obstacles.append(f"Line {line} of the case: {problem}. {remedy}.")


def _is_used(name: str, field: Field) -> bool:
    if name == "dcline":
        return any(len(row) < 3 or row[2] > 0 for row in field.rows)
    return bool(field.rows or field.text)


def _cost(row: list[float], low: float, high: float) -> Offer:
    model, size, numbers = row[0], int(row[3]), row[4:]
    if model not in (1, 2) or not 0 <= size * (2 if model == 1 else 1) <= len(numbers):
        raise CostError("has an unknown model, or fewer numbers than it announces")
    if model == 2:
        return polynomial(numbers[:size][::-1], low, high)
    points = zip(numbers[: 2 * size : 2], numbers[1 : 2 * size : 2], strict=True)
    return piecewise(list(points), low, high)
