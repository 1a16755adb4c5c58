"""The rows of a network's tables, joined to the network that a scenario spells out."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import BaseModel

from minga.faults import Fault, Place, UnreadableError, fold, quote
from minga.scenario.network_tables.headers import words
from minga.scenario.network_tables.table import Entry, Table
from minga.scenario.network_tables.vocabulary import QUANTITIES, Kind
from minga.scenario.prepare import Preparation
from minga.scenario.sources import NetworkTables
from minga_broker.schema import WATTS

_Origin = tuple[Kind, str]
"""A table, and a cell or a row in it."""

_KINDS: tuple[Kind, ...] = ("lines", "transformers", "buses")
_SLACK_TYPES = ("slack", "swing", "ref", "reference", "referencia", "oscilante")
_THREE_PHASES = re.compile(r"3.*|abcn?|rstn?|tri.*|three.*")
_IN_ANOTHER_UNIT = re.compile(r"If it is \S+ (m|V|W), write")


class NetworkRows:
    """Nothing that is given twice is overwritten: it must agree, or it is a fault."""

    def __init__(self, preparation: Preparation, power_unit: str) -> None:
        self._preparation, self._kilo = preparation, WATTS[power_unit] / 1e3
        self._network: dict[str, Any] = {}
        self._origins: dict[Place, _Origin] = {}
        self._ends: dict[str, _Origin] = {}  # where each bus is first named by a row
        self._rows: list[tuple[dict[str, Any], object, _Origin]] = []  # each with a line's own kv

    def join(self, given: object, tables: NetworkTables) -> object:
        """None if a table is not whole, since half of a network would give faults that echo."""
        network = _plain(given) or {}
        if not isinstance(network, dict):
            return given
        for kind in _KINDS:
            empty: object = {} if kind == "buses" else []
            network[kind] = network.get(kind) or empty
            if type(network[kind]) is not type(empty):
                return given
        self._network = network
        if not all([self._add_table(kind, tables) for kind in _KINDS]):  # noqa: C419
            return None
        if tables.buses is None:
            self._add_named_buses()
        self._spell_ends_as_buses()
        for row, kv, origin in self._rows:
            for bus in (row["from"], row["to"]):
                if kv is not None and bus in network["buses"]:
                    self._put(bus, "kv", kv, origin)
        return network

    def trace(self, fault: Fault) -> tuple[Kind, Fault] | None:
        """The table that a fault lies in, and the fault with its cell or row."""
        found = (self._origins.get(fault.place[:depth]) for depth in (4, 3))
        if (origin := next(filter(None, found), None)) is None:
            return None
        kind, remedy = origin[0], fault.remedy
        if unit := _IN_ANOTHER_UNIT.match(remedy):
            remedy += f". If the whole column is in {unit[1]}, say so in its header"
        elif remedy.startswith("Keep one"):
            remedy += ", by emptying a cell, or by setting its column to ignore under columns"
        elif remedy.startswith("Add ") and (examples := _columns_for(kind, fault)):
            remedy = f"Give it under {' or '.join(examples)}"
        return kind, replace(fault, problem=f"{origin[1]}: {fault.problem}", remedy=remedy)

    def _add_table(self, kind: Kind, tables: NetworkTables) -> bool:
        """Whether every row could be placed."""
        if (source := getattr(tables, kind)) is None:
            return True
        origin, errors, is_whole = source.file, [], False
        try:
            table = Table(kind, source, self._preparation)
            origin, errors = table.origin, table.errors
            entries = list(table.entries()) if table.is_whole else []
            self._note_phases(table, entries)
            for entry in entries:
                if kind == "buses":
                    self._add_bus(table, entry)
                else:
                    self._add_branch(kind, table, entry)
            is_whole = table.is_whole
        except UnreadableError as error:
            errors.append(error)
        for each in errors:
            self._report((kind, origin), each.problem, each.remedy)
        return is_whole

    def _note_phases(self, table: Table, entries: list[Entry]) -> None:
        phases = {it.row: "".join(words(str(it.values.pop("phases", 3)))) for it in entries}
        if rows := [row for row, text in phases.items() if not _THREE_PHASES.fullmatch(text)]:
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            self._preparation.notes.append(
                f"{table.origin}: row {rows[0]}{more} did not have three phases, but all are taken "
                "as balanced three-phase, which understates voltage drops and currents"
            )

    def _add_branch(self, kind: Kind, table: Table, entry: Entry) -> None:
        values, place = entry.values, ("network", kind, len(self._network[kind]))
        if isinstance(kva := values.pop("max_kva", None), int | float):
            values["max_power"], entry.cells["max_power"] = kva / self._kilo, entry.cells["max_kva"]
        self._origins[place] = kind, f"{table.origin}, row {entry.row}"
        for field, cell in entry.cells.items():
            self._origins[*place, field] = kind, f"{table.origin}, cell {cell}"
        self._preparation.lost.update((*place, field) for field in entry.unread)
        for end in ("from", "to"):
            self._ends.setdefault(str(values[end]), self._origins[*place, end])
        origin = self._origins.get((*place, "kv"), self._origins[place])
        self._rows.append((values, values.pop("kv", None), origin))
        self._network[kind].append(values)

    def _add_bus(self, table: Table, entry: Entry) -> None:
        name, buses = str(entry.values.pop("name")), self._network["buses"]
        place, row = ("network", "buses", name), f"{table.origin}, row {entry.row}"
        if (
            entry.is_bare
            and self._reached
            and name not in buses
            and fold(name) not in self._reached
        ):
            table.leave_out(entry.row, f"as a remark, since no line reaches {quote(name)}")
            return
        if place in self._origins:
            problem = f"the bus {quote(name)} is already given in {self._origins[place][1]}"
            self._report(("buses", row), problem, "Give each bus one row")
            return
        self._origins[place], buses[name] = ("buses", row), buses.get(name) or {}
        if "".join(words(str(entry.values.pop("type", "")))) in _SLACK_TYPES:
            entry.values["slack"], entry.cells["slack"] = True, entry.cells["type"]
        for field, value in entry.values.items():
            self._put(name, field, value, ("buses", f"{table.origin}, cell {entry.cells[field]}"))
        self._preparation.lost.update((*place, field) for field in entry.unread)

    @cached_property
    def _reached(self) -> set[str]:
        """The buses that lines and transformers name, once all of those are in."""
        rows = (*self._network["lines"], *self._network["transformers"])
        ends = (it.get(end) for it in rows if isinstance(it, dict) for end in ("from", "to"))
        return {fold(str(end)) for end in ends}

    def _spell_ends_as_buses(self) -> None:
        """`PLAZA` in a row is the bus `Plaza`, if no other bus reads the same."""
        alike = defaultdict[str, list[str]](list)
        for name in self._network["buses"]:
            alike[fold(str(name))].append(name)
        for row, *_ in self._rows:
            for end in ("from", "to"):
                if len(names := alike[fold(row[end])]) == 1:
                    row[end] = str(names[0])

    def _add_named_buses(self) -> None:
        """With no table of buses, they are those that the rows name."""
        buses = self._network["buses"]
        spellings = {fold(str(name)): name for name in buses}
        for name, origin in self._ends.items():
            if name in buses:
                continue
            if (other := spellings.setdefault(fold(name), name)) == name:
                buses[name], self._origins["network", "buses", name] = {}, origin
            else:
                problem = f"{quote(name)} and {quote(other)} differ only in case or accents"
                self._report(origin, problem, "Spell one bus one way, or tell two apart")

    def _put(self, name: str, field: str, value: object, origin: _Origin) -> None:
        place, buses = ("network", "buses", name, field), self._network["buses"]
        bus = buses[name] = buses[name] or {}
        if not isinstance(bus, dict):
            return
        if field not in bus:
            bus[field], self._origins[place] = value, origin
        elif not _agree(bus[field], value):
            where = self._origins[place][1] if place in self._origins else "the scenario"
            problem = f"{field} of the bus {quote(name)} is {value}, but {bus[field]} in {where}"
            self._report(origin, problem, "Give it once, or the same each time")

    def _report(self, origin: _Origin, problem: str, remedy: str) -> None:
        place = "network_tables", origin[0]
        self._preparation.faults.append(Fault(place, f"{origin[1]}: {problem}", remedy))


def _columns_for(kind: Kind, fault: Fault) -> list[str]:
    """The headers of the fields that a fault asks for."""
    fields = {*re.findall(r"\w+", fault.remedy), fault.place[-1]}
    usual = ((it.example, next(iter(it.units.values())).field) for it in QUANTITIES[kind])
    return [quote(example) for example, field in usual if field in fields]


def _agree(written: object, value: object) -> bool:
    try:
        return float(str(written)) == value
    except ValueError:
        return str(written).lower() == str(value).lower()


def _plain(value: Any) -> Any:
    """A copy in dicts and lists, since an alias or the caller may share the original."""
    if isinstance(value, BaseModel):
        return _plain(value.model_dump(exclude_unset=True, by_alias=True))
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
