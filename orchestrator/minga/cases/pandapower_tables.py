"""The tables of a pandapower JSON file, as plain rows. No class that the file names is loaded."""

import json
import math
from dataclasses import dataclass
from typing import Any

from minga.faults import UnreadableError

_SAVE_AGAIN = "Write it again with pandapower.to_json"


@dataclass(frozen=True)
class Row:
    """One element. An empty cell counts as an absent column."""

    table: str
    index: int
    cells: dict[str, Any]

    def __str__(self) -> str:
        return self.table if self.index < 0 else f"{self.table} {self.index}"

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    def flag(self, column: str, default: bool = False) -> bool:
        value = self.cells.get(column)
        return default if value is None or value != value else bool(value)

    def text(self, column: str) -> str:
        value = self.cells.get(column)
        return "" if value is None or value != value else " ".join(str(value).split())

    def number(self, column: str, default: float | None = None) -> float:
        value = self.cells.get(column)
        if (value is None or value != value) and default is not None:
            return default
        if not isinstance(value, int | float) or not (abs(value) < 1e100 or value == default):
            raise UnreadableError(f"{self}: {column} is not a finite number", "Fill it in")
        return float(value)

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) <= 0:
            raise UnreadableError(f"{self}: {column} is {value:g}", "Write a number above 0")
        return value

    def limits(self, quantity: str) -> tuple[float, float]:
        return self.number(f"min_{quantity}", -math.inf), self.number(f"max_{quantity}", math.inf)


def read_tables(text: str) -> tuple[Row, dict[str, list[Row]]]:
    """The network's own settings, and its tables of elements by name."""
    try:
        members = _unwrapped(json.loads(text)["_object"])
        tables = {
            name: _rows(name, member)
            for name, member in members.items()
            if isinstance(member, dict) and not name.startswith(("res_", "_"))
            if str(member.get("_class")).endswith("DataFrame") and not name.endswith("geodata")
        }
    except json.JSONDecodeError as error:
        raise UnreadableError(
            f"this is not JSON ({error.msg})", _SAVE_AGAIN, error.lineno
        ) from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise UnreadableError("this is not laid out as a pandapower network", _SAVE_AGAIN) from None
    settings = {name: _scalar(member) for name, member in members.items() if name not in tables}
    return Row("the network", -1, settings), tables


def _unwrapped(content: Any) -> Any:
    return json.loads(content) if isinstance(content, str) else content


def _rows(name: str, member: dict[str, Any]) -> list[Row]:
    frame = _unwrapped(member["_object"])
    columns = list(map(str, frame["columns"]))
    return [
        Row(name, index if isinstance(index, int) else place, dict(zip(columns, row, strict=True)))
        for place, (index, row) in enumerate(zip(frame["index"], frame["data"], strict=True))
    ]


def _scalar(member: Any) -> Any:
    """A numpy number is written inside a wrapper."""
    is_wrapped = isinstance(member, dict) and member.get("_module") == "numpy"
    return member.get("_object") if is_wrapped else member
