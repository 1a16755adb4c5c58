"""A network that `pandapower.to_json` wrote. What Minga cannot represent is refused by name."""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf

from minga.cases.pandapower_branches import ENDS, circuit, refuse
from minga.cases.pandapower_remarks import NOT_RUN, remarks
from minga.cases.pandapower_tables import Row, read_tables
from minga.cases.pandapower_units import UNIT_TABLES, UnitReader
from minga.cases.pandapower_windings import SIDES, winding
from minga.faults import Fault, ScenarioError, UnreadableError
from minga.output.wording import listing
from minga_dispatch.opf.case import Branch, Case, Node, Unit, distinct
from minga_dispatch.opf.topology import groups
from minga_model.bids import BidSegment

_READ = (
    *UNIT_TABLES,
    *ENDS,
    *NOT_RUN,
    "trafo3w",
    "bus",
    "switch",
    "shunt",
    "poly_cost",
    "pwl_cost",
)
_DESCRIPTIVE = ("measurement", "group", "characteristic", "substation", "loadcases", "profiles")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def read_pandapower(text: str, name: str) -> Case:
    network, tables = read_tables(text)
    if faults := list(_foreign_elements(tables)):
        raise ScenarioError(faults)
    if not any(row.in_service for row in tables.get("bus", ())):
        raise UnreadableError(
            "the network has no bus in service", "Check that it is the right file"
        )
    return _Reader(network, tables).case(network.text("name") or name)


def _foreign_elements(tables: Mapping[str, list[Row]]) -> Iterator[Fault]:
    for table, rows in tables.items():
        active = [str(row.index) for row in rows if row.in_service]
        is_element = rows and "in_service" in rows[0].cells and table not in _DESCRIPTIVE
        if active and is_element and table not in _READ:
            problem = f"{table} {listing(active)}: Minga cannot represent this kind of element"
            yield Fault((), problem, "Replace it with an equivalent, or take it out of service")


class _Reader:
    def __init__(self, network: Row, tables: Mapping[str, list[Row]]) -> None:
        self._network, self._tables = network, tables
        self._buses = {float(row.index): row for row in tables["bus"]}
        self._idle: Counter[str] = Counter()
        self._nodes: list[Node] = []
        self._places: dict[int, int] = {}  # of the buses in service, by index
        self._aliases: dict[int, str] = {}  # of the buses that were merged, by index
        self._notes: list[str] = []
        self._opened = {
            (_SWITCHED.get(row.text("et")), row.number("element"), row.number("bus"))
            for row in tables.get("switch", ())
            if not row.flag("closed", True)
        }

    def case(self, name: str) -> Case:
        self._make_nodes()
        reader = UnitReader(self._tables)
        units = list(self._units(reader))
        for row, place in self._connected("shunt"):
            self._add_shunt(row, place)
        branches = [*self._branches(), *self._windings()]
        for source, branch in self._ward_sources():
            units.append(source)
            branches.append(branch)
        self._notes += [*reader.notes, *remarks(self._tables)]
        names = distinct(branch.name for branch in branches)
        if idle := [f"{amount:,} of {table}" for table, amount in self._idle.items()]:
            self._notes.append(f"Rows out of service, and left out: {listing(idle, 10)}.")
        if options := self._network.cells.get("user_pf_options"):
            self._notes.append(f"The file's user_pf_options are not applied: {options}.")
        return Case(
            name=name,
            base_power=self._network.positive("sn_mva"),
            units=tuple(units),
            buses=tuple(self._nodes),
            branches=tuple(b._replace(name=n) for b, n in zip(branches, names, strict=True)),
            currency="EUR",
            notes=tuple(self._notes),
            obstacles=tuple(reader.obstacles[:20]),
        )

    def _make_nodes(self) -> None:
        """One for each set of buses that closed switches join, named after the first."""
        rows = list(self._in_service("bus"))
        names = [row.text("name") for row in rows]
        if len(set(names)) < len(names) or not all(names):
            names = [str(row.index) for row in rows]
        order = {row.index: place for place, row in enumerate(rows)}
        firsts, merged = groups(len(rows), self._joined(order)), []
        for row, name, first in zip(rows, names, firsts, strict=True):
            low, high = row.number("min_vm_pu", 0.9), row.number("max_vm_pu", 1.1)
            if rows[first] is row:
                self._places[row.index] = len(self._nodes)
                kv = row.number("vn_kv", 0) or None
                self._nodes.append(Node(name, min_voltage=low, max_voltage=high, kv=kv))
                continue
            place = self._places[row.index] = self._places[rows[first].index]
            self._narrow(place, low, high)
            node, self._aliases[row.index] = self._nodes[place], name
            self._nodes[place] = node._replace(aliases=(*node.aliases, name))
            merged.append(f"{name} into {names[first]}")
        if merged:
            self._notes.append(f"Closed switches merge these buses: {listing(merged)}.")

    def _joined(self, order: Mapping[int, int]) -> Iterator[tuple[int, int]]:
        for row in self._tables.get("switch", ()):
            if row.text("et") == "b" and row.flag("closed", True):
                if row.number("z_ohm", 0) > 0:
                    raise refuse(row, "an impedance (z_ohm)")
                one, other = self._bus(row, "bus").index, self._bus(row, "element").index
                if one in order and other in order:
                    yield order[one], order[other]

    def _units(self, reader: UnitReader) -> Iterator[Unit]:
        for row, place in self._connected(*UNIT_TABLES):
            alias = self._aliases.get(self._bus(row, "bus").index)
            unit = reader.unit(row, place)._replace(alias=alias)
            if row.table in ("ward", "xward"):
                self._add_shunt(row, place)
            if row.table in ("ext_grid", "gen"):
                self._hold_voltage(row, place)
            elif self._nodes[place].voltage:  # or it would share in holding the voltage
                unit = unit._replace(reactive_range=None)
            yield unit

    def _hold_voltage(self, row: Row, place: int) -> None:
        node, voltage = self._nodes[place], row.positive("vm_pu")
        if node.voltage not in (None, voltage):
            problem = f"{row} and another source hold bus {node.name} at different voltages"
            raise UnreadableError(problem, "Give them the same vm_pu")
        slack = node.slack or row.table == "ext_grid" or row.flag("slack")
        angle = row.number("va_degree", node.angle)
        node = node._replace(voltage=voltage, slack=slack, angle=angle)
        if row.flag("controllable", row.table == "gen"):
            self._nodes[place] = node
            self._narrow(place, *row.limits("vm_pu"))
            return
        low, high = node.stated_limits or (node.min_voltage, node.max_voltage)
        if not low <= voltage <= high:
            node = node._replace(stated_limits=(low, high))
            self._notes.append(
                f"{row} holds bus {node.name} at {voltage:g} pu, outside its limits of {low:g} to "
                f"{high:g}. A dispatch keeps it there too, as in pandapower. Change its vm_pu, or "
                "make it controllable."
            )
        self._nodes[place] = node._replace(min_voltage=voltage, max_voltage=voltage)

    def _narrow(self, place: int, low: float, high: float) -> None:
        node = self._nodes[place]
        low, high = max(low, node.min_voltage), min(high, node.max_voltage)
        if low > high:
            raise UnreadableError(f"no voltage meets bus {node.name}'s limits", "Correct them")
        self._nodes[place] = node._replace(min_voltage=low, max_voltage=high)

    def _add_shunt(self, row: Row, place: int) -> None:
        if row.flag("step_dependency_table"):
            raise refuse(row, "a table of values by step")
        if row.table != "shunt":
            drawn = complex(row.number("pz_mw", 0), row.number("qz_mvar", 0))
        else:
            kv = self._bus(row, "bus").positive("vn_kv")
            scale = row.number("step", 1) * (kv / row.positive("vn_kv", kv)) ** 2
            drawn = complex(row.number("p_mw", 0), row.number("q_mvar")) * scale
        node = self._nodes[place]
        self._nodes[place] = node._replace(shunt=node.shunt + drawn.conjugate())

    def _branches(self) -> Iterator[Branch]:
        for row in self._in_service(*ENDS):
            buses = [self._bus(row, column) for column in ENDS[row.table]]
            live = [bus.in_service and not self._is_open(row, bus) for bus in buses]
            if not any(live) or (row.table != "line" and not all(b.in_service for b in buses)):
                self._idle[row.table] += 1
                continue
            start, end = (
                self._places[bus.index] if is_live else self._open_end(row)
                for bus, is_live in zip(buses, live, strict=True)
            )
            branch = circuit(row, self._network, *(bus.positive("vn_kv") for bus in buses))
            yield branch._replace(name=row.text("name") or str(row), start=start, end=end)

    def _windings(self) -> Iterator[Branch]:
        for row in self._in_service("trafo3w"):
            name, star_kv = row.text("name") or str(row), self._bus(row, "hv_bus").positive("vn_kv")
            star = self._internal(f"star point of {row}")
            for side in SIDES:
                if not (bus := self._bus(row, f"{side}_bus")).in_service:
                    continue
                is_open = self._is_open(row, bus)
                outer = self._open_end(f"{row} {side}") if is_open else self._places[bus.index]
                start, end = (outer, star) if side == "hv" else (star, outer)
                branch = circuit(winding(row, side), self._network, star_kv, bus.positive("vn_kv"))
                yield branch._replace(name=f"{name} {side}", start=start, end=end)

    def _ward_sources(self) -> Iterator[tuple[Unit, Branch]]:
        """An extended ward holds a voltage behind an impedance, with no active power."""
        for row in self._tables.get("xward", ()):
            if not (row.in_service and (bus := self._bus(row, "bus")).in_service):
                continue
            if not (ohms := complex(row.number("r_ohm"), row.number("x_ohm"))):
                raise UnreadableError(f"{row} has no impedance", "Give it an x_ohm")
            inner, held = self._internal(f"source of {row}"), row.positive("vm_pu")
            self._nodes[inner] = self._nodes[inner]._replace(
                voltage=held, min_voltage=held, max_voltage=held
            )
            unit = Unit(f"xward{row.index}_source", "unit", "generator", inner, (BidSegment(0, 0),))
            impedance = ohms * self._network.positive("sn_mva") / bus.positive("vn_kv") ** 2
            branch = Branch(str(row), self._places[bus.index], inner, impedance)
            yield unit._replace(power=0.0, reactive_range=(-inf, inf)), branch

    def _is_open(self, row: Row, bus: Row) -> bool:
        return (row.table, row.index, bus.index) in self._opened

    def _open_end(self, element: Row | str) -> int:
        """A branch that is open at one end still draws its charging current at the other."""
        return self._internal(f"open end of {element}")

    def _internal(self, name: str) -> int:
        self._nodes.append(Node(name, min_voltage=0.5, max_voltage=1.5, is_internal=True))
        return len(self._nodes) - 1

    def _in_service(self, *tables: str) -> Iterator[Row]:
        for row in (row for table in tables for row in self._tables.get(table, ())):
            if row.in_service:
                yield row
            else:
                self._idle[row.table] += 1

    def _connected(self, *tables: str) -> Iterator[tuple[Row, int]]:
        for row in self._in_service(*tables):
            if (place := self._places.get(self._bus(row, "bus").index)) is None:
                self._idle[row.table] += 1
            else:
                yield row, place

    def _bus(self, row: Row, column: str) -> Row:
        if (bus := self._buses.get(row.number(column))) is None:
            problem = f"{row}: there is no bus {row.number(column):g}"
            raise UnreadableError(problem, f"Correct its {column}")
        return bus
