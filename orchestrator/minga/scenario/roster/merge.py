"""The rows of participant tables, joined to the participants that a scenario spells out."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from minga.faults import Fault, Place, UnreadableError, fold, quote
from minga.scenario.prepare import Preparation
from minga.scenario.roster.table import DeviceTable, Entry
from minga.scenario.sections import Participant
from minga.scenario.sources import ParticipantTable
from minga.tabular.sheet import cell_name


class Origin(NamedTuple):
    """The table that a value came from, by its position, and the cell or row in it."""

    table: int
    cell: str

    def remedy_for(self, fault: Fault) -> str:
        """The remedy in a table's terms, where it was worded for YAML."""
        if fault.problem.startswith("there is no field"):
            return "Empty the cell, or check the row's type"
        if fault.is_shared and "there is no column" in fault.problem:
            return f"The cell takes a number alone, or the name of a column. {fault.remedy}"
        if fault.remedy.startswith("Add it"):
            column = ".".join(map(str, fault.place[4 if fault.place[2:3] == ("devices",) else 2 :]))
            return fault.remedy.replace("Add it", f"Give it in a column {quote(column)}")
        return fault.remedy


class Roster:
    """Nothing that is given twice is overwritten: it must agree, or it is a fault."""

    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation
        self._members: dict[Any, Any] = {}
        self._spellings: dict[str, str] = {}
        self._origins: dict[Place, Origin] = {}

    def join(self, given: object, tables: Sequence[ParticipantTable]) -> object:
        if given and not isinstance(given, Mapping):
            return given
        self._members = _copy(given) if isinstance(given, Mapping) else {}
        self._spellings = {fold(str(name)): name for name in self._members}
        is_whole = all([self._add_table(*each) for each in enumerate(tables)])  # noqa: C419
        if not is_whole:
            # Checks that need everyone would only echo the fault.
            self._preparation.lost.add(("participants",))
            self._preparation.time_base = None
            return {}
        return self._members

    def origin_of(self, place: Place) -> Origin | None:
        """The cell or row of a place, or of the nearest thing around it that a table gave."""
        found = (self._origins.get(place[:depth]) for depth in range(len(place), 1, -1))
        return next(filter(None, found), None)

    def _add_table(self, position: int, source: ParticipantTable) -> bool:
        """Whether every row could be placed."""
        origin, errors, is_whole = source.file, [], False
        try:
            table = DeviceTable(source, self._preparation)
            origin, errors = table.origin, table.errors
            if not errors:
                entries = list(table.entries())
                is_whole = len(errors) == sum(len(entry.unread) for entry in entries)
                for entry in entries:
                    self._add_row(position, table, entry)
        except UnreadableError as error:
            errors.append(error)
        place = "participant_tables", position
        self._preparation.faults += (
            Fault(place, f"{origin}: {e.problem}", e.remedy) for e in errors
        )
        return is_whole

    def _add_row(self, position: int, table: DeviceTable, entry: Entry) -> None:
        row = Origin(position, f"{table.origin}, row {entry.row}")
        owner: Place = ("participants", entry.owner)
        device = (*owner, "devices", entry.device)
        spelling = self._spellings.setdefault(fold(entry.owner), entry.owner)
        if entry.owner not in self._members:
            self._origins[owner] = row
            if spelling != entry.owner:
                problem = (
                    f"{quote(entry.owner)} and {quote(spelling)} differ only in case or accents"
                )
                self._report(row, problem, "Spell one participant one way, or tell two apart")
        if not self._put(device, {}, row):
            remedy = "Give each device of a participant its own name, in a column 'device'"
            twice = quote(f"{entry.owner}.{entry.device}")
            self._report(row, f"{twice} is already given in {self._where(device)}", remedy)
            return
        for heading, value in entry.values.items():
            place = (*(owner if heading.is_owners else device), *heading.path)
            cell = Origin(position, f"{table.origin}, cell {cell_name(heading.index, entry.row)}")
            if not self._put(place, value, cell):
                field = quote(".".join(heading.path))
                problem = (
                    f"{field} of {quote(entry.owner)} differs from that in {self._where(place)}"
                )
                self._report(cell, problem, "Give it once, or the same each time")
        for heading in entry.unread:
            self._preparation.lost.add((*(owner if heading.is_owners else device), *heading.path))

    def _put(self, place: Place, value: object, origin: Origin) -> bool:
        """False if something else is there already."""
        holder = self._members
        for depth, step in enumerate(place[1:-1], start=2):
            if not holder.get(step):
                holder[step] = {}
                if depth > 4:
                    self._origins[place[:depth]] = origin
            holder = holder[step]
            if not isinstance(holder, dict):
                return False
        if place[-1] in holder:
            return value != {} and str(holder[place[-1]]) == str(value)
        holder[place[-1]], self._origins[place] = value, origin
        return True

    def _where(self, place: Place) -> str:
        return self._origins[place].cell if place in self._origins else "the scenario"

    def _report(self, origin: Origin, problem: str, remedy: str) -> None:
        place = "participant_tables", origin.table
        self._preparation.faults.append(Fault(place, f"{origin.cell}: {problem}", remedy))


def _copy(value: Any) -> Any:
    """Mappings are copied, since an alias or the caller may share them."""
    if isinstance(value, Participant):
        value = {name: getattr(value, name) for name in value.model_fields_set}
    return (
        {key: _copy(each) for key, each in value.items()} if isinstance(value, Mapping) else value
    )
