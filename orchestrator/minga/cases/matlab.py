"""The little of MATLAB that case files use: tables, and arithmetic on their columns.

Nothing is run. Each statement is matched against the few known forms, and any other is refused.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from minga.cases.arithmetic import Columns, evaluate
from minga.cases.subscripts import numbers, places
from minga.faults import UnreadableError, quote

_CODE = re.compile(r"""(?:[^%#'"]+|'[^']*'|"[^"]*"|['"])*""")
_TEXT = re.compile(r"""'[^']*'|"[^"]*\"""")
_HEADER = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*\w+\s*(?:\(\s*\))?")
_FIELD = re.compile(r"(\w+)\.([\w.]+)\s*=\s*(.+)", re.S)
_PART = re.compile(r"(\w+)\.(\w+)\s*\((\s*\[[^][()]*\]\s*|[^,()]+),([^()]+)\)")
_ASSIGNMENT = re.compile(r"([^=]+?)\s*=\s*(.+)", re.S)
_IMPORT = re.compile(r"\[([\w\s,~]+)\]\s*=\s*(idx_bus|idx_brch|idx_gen)")

_INDICES = {
    # Each function's results, in the order in which it gives them.
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE=2 PD=3 QD=4 GS=5 BS=6 BUS_AREA=7 VM=8 "
    "VA=9 BASE_KV=10 ZONE=11 VMAX=12 VMIN=13",
    "idx_brch": "F_BUS=1 T_BUS=2 BR_R=3 BR_X=4 BR_B=5 RATE_A=6 RATE_B=7 RATE_C=8 TAP=9 SHIFT=10 "
    "BR_STATUS=11 PF=14 QF=15 PT=16 QT=17 MU_SF=18 MU_ST=19 ANGMIN=12 ANGMAX=13",
    "idx_gen": "GEN_BUS=1 PG=2 QG=3 QMAX=4 QMIN=5 VG=6 MBASE=7 GEN_STATUS=8 PMAX=9 PMIN=10",
}
_SAVE_AGAIN = "Load the case in MATLAB or Octave, and write it as plain tables with savecase"


@dataclass
class Field:
    """A member of the case: a table with the line of each row, or text that is not looked into."""

    line: int
    rows: list[list[float]]
    lines: list[int]
    text: str = ""


def read_fields(text: str) -> dict[str, Field]:
    """The members of the structure that a case file builds."""
    script = _Script()
    for line, statement in _statements(text):
        try:
            script.take(statement, line)
        except (ValueError, ArithmeticError) as error:
            shown = quote(" ".join(statement.split()))
            why = error if isinstance(error, ValueError) else "its arithmetic has no result"
            raise UnreadableError(f"cannot apply {shown}: {why}", _SAVE_AGAIN, line) from None
    return script.fields


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each with its first line. A table keeps its line ends, and \\r marks a continued line."""
    pending, first, depth = list[str](), 0, 0
    for number, code in _code_lines(text):
        code, continued, _ = code.partition("...")
        first = first if pending else number
        pending.append(code + ("\r" if continued else "\n"))
        depth += _nesting(code)
        if depth <= 0 and not continued:
            whole, pending, depth = "".join(pending), [], 0
            yield from ((first + skipped, each) for skipped, each in _split(whole))
    if pending and "".join(pending).strip():
        problem = "the file ends before the bracket that opens here is closed"
        raise UnreadableError(problem, "Check that the whole file was copied", first)


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line without its comment, and with nothing between its quotes but digits."""
    hidden = 0
    for number, line in enumerate(text.split("\n"), start=1):
        if "%" in line or "#" in line or "'" in line or '"' in line:
            hidden = max(hidden + (line.strip() == "%{") - (line.strip() == "%}"), 0)
            code = _CODE.match(line)
            line = _TEXT.sub(_emptied, code[0] if code else "")
        yield number, "" if hidden else line


def _emptied(text: re.Match[str]) -> str:
    return "'" + re.sub(r"\D", "", text[0]) + "'"


def _nesting(code: str) -> int:
    return code.count("[") + code.count("{") - code.count("]") - code.count("}")


def _split(code: str) -> Iterator[tuple[int, str]]:
    """The statements that semicolons part outside brackets, after the lines before each."""
    parts, depth, skipped = list[str](), 0, 0
    for part in code.split(";"):
        parts.append(part)
        depth += _nesting(part)
        if depth <= 0:
            statement, parts = ";".join(parts), []
            if statement.strip():
                yield skipped, statement.strip()
            skipped += statement.count("\n") + statement.count("\r")


class _Script:
    def __init__(self) -> None:
        self.fields: dict[str, Field] = {}
        self._name = "mpc"
        self._numbers: dict[str, float] = {}
        self._lists: dict[str, list[float]] = {}  # such as `columns = 3:4`
        self._skipping = 0  # blocks to close before statements count again
        self._has_returned = False

    def take(self, statement: str, line: int) -> None:
        word = re.split(r"\W", statement[:20], maxsplit=1)[0]
        if self._has_returned:
            return
        if word in ("else", "elseif") or (word in ("for", "while", "switch", "try")):
            raise ValueError("Minga runs no code from a case")
        if self._skipping:
            self._skipping += (word == "if") - (word in ("end", "endif"))
        elif word == "if":
            self._skipping = int(not self._number(statement[2:]))
        elif statement == "return":
            self._has_returned = True
        elif statement not in ("end", "endif", "endfunction"):
            self._apply(statement, line)

    def _apply(self, statement: str, line: int) -> None:
        if header := _HEADER.fullmatch(statement):
            self._name = header[1]
        elif statement.startswith("function"):
            raise ValueError("this is not a case of format version 2")
        elif statement == "define_constants":
            self._numbers.update(pair for name in _INDICES for pair in _indices(name))
        elif imported := _IMPORT.fullmatch(statement):
            values = (value for _, value in _indices(imported[2]))
            self._numbers.update(zip(re.findall(r"[\w~]+", imported[1]), values, strict=False))
        elif (field := _FIELD.fullmatch(statement)) and field[1] == self._name:
            self.fields[field[2]] = self._field(field[3], line)
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            self._assign(*assignment.groups())
        else:
            raise ValueError("Minga runs no code from a case")

    def _field(self, value: str, line: int) -> Field:
        if value[0] in "'{" and value[-1] in "'}":
            return Field(line, [], [], value.strip("'"))
        if value[0] != "[" or value[-1] != "]":
            return Field(line, [[self._number(value)]], [line])
        table = Field(line, [], [])
        for text in value[1:-1].split("\n"):
            for row in text.replace(",", " ").split(";"):
                if cells := row.split():
                    table.rows.append(self._row(cells, line))
                    table.lines.append(line)
                    _require_same_width(table)
            line += 1 + text.count("\r")
        return table

    def _row(self, cells: list[str], line: int) -> list[float]:
        try:
            return list(map(float, cells))
        except ValueError:
            return [self._cell(cell, line) for cell in cells]

    def _cell(self, cell: str, line: int) -> float:
        try:
            return self._number(cell)
        except (ValueError, ArithmeticError):
            remedy = "Write one such as 1.5, with no space inside it"
            raise UnreadableError(f"{quote(cell)} is not a number", remedy, line) from None

    def _assign(self, target: str, formula: str) -> None:
        if target.isidentifier() and target != self._name:
            self._set_variable(target, formula)
            return
        if not (part := _PART.fullmatch(target)):
            raise ValueError("only numbers and a table's cells or columns can be set")
        rows, columns = self._locate(part)
        value = self._evaluate(formula)
        if isinstance(value, float):
            value = [[value] * len(rows)] * len(columns)
        if [len(each) for each in value] != [len(rows)] * len(columns):
            raise ValueError("its two sides differ in size")
        for column, values in zip(columns, value, strict=True):
            for row, number in zip(rows, values, strict=True):
                row[column] = number

    def _set_variable(self, name: str, formula: str) -> None:
        if formula.startswith("[") or ":" in _PART.sub("", formula):
            self._lists[name] = numbers(formula, self._number, self._lists)
            self._numbers.pop(name, None)
        else:
            self._numbers[name] = self._number(formula)
            self._lists.pop(name, None)

    def _number(self, formula: str) -> float:
        if not isinstance(value := self._evaluate(formula), float):
            raise ValueError("one number is needed here")
        return value

    def _evaluate(self, formula: str) -> float | Columns:
        known: dict[str, float | Columns] = dict(self._numbers)

        def name_part(part: re.Match[str]) -> str:
            rows, columns = self._locate(part)
            cells = [[row[column] for row in rows] for column in columns]
            name = f"_part{len(known)}"
            known[name] = cells[0][0] if len(rows) == len(columns) == 1 else cells
            return name

        if (base := self.fields.get("baseMVA")) and base.rows:
            known["_base"] = base.rows[0][0]
            formula = formula.replace(f"{self._name}.baseMVA", "_base")
        return evaluate(_PART.sub(name_part, formula), known)

    def _locate(self, part: re.Match[str]) -> tuple[list[list[float]], list[int]]:
        table = self.fields.get(part[2]) if part[1] == self._name else None
        if table is None or not table.rows:
            raise ValueError(f"there is no table {part[1]}.{part[2]} yet")
        rows = [table.rows[place] for place in self._places(part[3], len(table.rows))]
        return rows, self._places(part[4], len(table.rows[0]))

    def _places(self, text: str, size: int) -> list[int]:
        return places(text, size, self._number, self._lists)


def _indices(function: str) -> list[tuple[str, float]]:
    pairs = (each.split("=") for each in _INDICES[function].split())
    return [(name, float(value)) for name, value in pairs]


def _require_same_width(table: Field) -> None:
    if (width := len(table.rows[-1])) != len(table.rows[0]):
        raise UnreadableError(
            f"this row has {width} numbers, but the table's first has {len(table.rows[0])}",
            "Make the rows equally long, and write decimals after a point",
            table.lines[-1],
        )
