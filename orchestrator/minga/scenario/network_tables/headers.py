"""Finding a network's table in its file, and the field and unit of each of its columns."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

from minga.faults import UnreadableError, fold, listing, nearest, quote
from minga.scenario.network_tables.vocabulary import (
    DESCRIPTIVE,
    QUANTITIES,
    SHEETS,
    UNITS_ALONE,
    Kind,
    Quantity,
    Unit,
)
from minga.scenario.sources import NetworkTable
from minga.tabular.numerals import is_number
from minga.tabular.sheet import Row, Sheet, cell_name
from minga.tabular.table import TableFile

_SPELLINGS = {
    "ohm": "ohms ohmio ohmios",
    "per": "por",
    "percent": "pct porcentaje",
    "m": "metre metres meter meters metro metros mts",
    "km": "kms kilometre kilometres kilometer kilometers kilometro kilometros",
    "mi": "mile miles milla millas",
    "ft": "feet pies",
    "a": "amp amps ampere amperes amperios",
    "v": "volt volts voltios",
    "deg": "degree degrees grados",
    "min": "minimum minima minimo",
    "max": "maximum maxima maximo",
    "loss": "losses",
    "": "de del la el en of the nominal nom rated ac ca",
}
_SPELT = {word: usual for usual, others in _SPELLINGS.items() for word in others.split()}
_SIGNS = str.maketrans({"ω": "ohm", "μ": "u", "%": " percent ", "/": " per ", "°": " deg "})
_ASIDE = re.compile(r"(\ba |\bat |@ ?)?\d+ ?[°o] ?c\b|\b[56]0 ?hz\b|\bl-l\b")
_BRACKETED = re.compile(r"[(\[].*")
KEYS: dict[Kind, tuple[str, ...]] = {
    "buses": ("name",),
    "lines": ("from", "to"),
    "transformers": ("from", "to"),
}


@dataclass(frozen=True, slots=True)
class Heading:
    """With no `unit`, the header states none, and so each cell must."""

    index: int
    text: str
    quantity: Quantity
    unit: Unit | None
    part: int | None = None  # of a cell such as 13.2/0.4


def words(text: str) -> list[str]:
    """`Resistencia a 20 °C (Ω/km)` is resistencia, ohm, per and km."""
    plain = _ASIDE.sub(" ", fold(text[:200])).translate(_SIGNS).replace("p.u", "pu")
    found = re.findall(r"[^\W_]+", plain)
    return [usual for word in found if (usual := _SPELT.get(word, word))] or found


@cache
def _by_name(kind: Kind) -> dict[str, list[Quantity]]:
    found: dict[str, list[Quantity]] = {}
    for quantity in QUANTITIES[kind]:
        for name in quantity.names.split():
            found.setdefault(name, []).append(quantity)
    return found


@lru_cache(maxsize=4096)
def _meaning(text: str, kind: Kind) -> tuple[Quantity, Unit | None] | None:
    """The unit may follow the name or, as in `%Z` and `kV primario`, lead it."""
    parts, known = words(text), _by_name(kind)
    whole = "".join(parts)
    splits = [("".join(parts[:at]), "".join(parts[at:])) for at in range(len(parts), 0, -1)]
    for name, unit in (*splits, *((last, first) for first, last in splits)):
        for quantity in known.get(name, ()):
            if unit in quantity.units and not (whole == "a" and fold(text) != "a"):
                return quantity, quantity.units[unit]
    for quantity in QUANTITIES[kind] if whole in UNITS_ALONE[kind] else ():
        if whole in quantity.units:
            return quantity, quantity.units[whole]
    return (known[whole][0], None) if whole in known else None


def find_header(file: TableFile, kind: Kind, source: NetworkTable) -> tuple[Sheet, Row]:
    """The row with the most headers of this kind. In a workbook, a sheet's own name comes first."""
    sheets = file.sheets(source.sheet)
    named = [each for each in sheets if "".join(words(each.name)) in SHEETS[kind].split()]
    scored = [
        (score, sheet, row)
        for sheet in named or sheets
        for row in sheet.top
        if (score := _score(row, kind, source.columns))
    ]
    if not scored:
        examples = listing([it.example for it in QUANTITIES[kind]][:5])
        remedy = f"Head the columns as {examples}, or say what yours are under columns"
        raise UnreadableError(f"no row holds the headers of a table of {kind}", remedy)
    best, sheet, row = max(scored, key=lambda each: each[0])
    rivals = {each.name: None for score, each, _ in scored if score == best}
    if len(rivals) > 1:
        problem = f"the sheets {listing(rivals)} each look like a table of {kind}"
        raise UnreadableError(problem, f"Set sheet, as in sheet: {quote(sheet.name)}")
    return sheet, row


def _score(row: Row, kind: Kind, renamed: Mapping[str, str]) -> int:
    texts = (_renamed(cell, renamed) for cell in row.cells[:100] if cell and not is_number(cell))
    return len({found[0].example for text in texts if (found := _meaning(text, kind))})


def _renamed(text: str, renamed: Mapping[str, str]) -> str:
    return next((new for own, new in renamed.items() if fold(own) == fold(text)), text)


def is_row_of_units(row: Row, kind: Kind) -> bool:
    """Some tables have the units in a row of their own, under the names. It names nothing."""
    units = {unit for quantity in QUANTITIES[kind] for unit in quantity.units}
    first, *others = ("".join(words(cell)) for cell in row.cells)
    return not first and {*others} <= {*units, "mm2", "awg"}


def read_headings(
    header: Row, units: Row | None, rows: list[Row], kind: Kind, renamed: Mapping[str, str]
) -> Iterator[Heading | UnreadableError]:
    """The columns that count, and the faults of the others."""
    seen: dict[str, int] = {}
    for index, own in enumerate(header.cells):
        text, cell = _renamed(own, renamed), cell_name(index, header.number)
        if text is own and units and not set(words(units.cell(index))) <= set(words(own)):
            text = f"{own} ({units.cell(index)})"
        cells = [row.cell(index) for row in rows]
        meaning = _meaning(text, kind)
        if not any(cells) or (meaning is None and _is_left_out(text, cells, kind)):
            continue
        if meaning is None:
            yield _unknown(own, text, cell, kind)
            continue
        heading = Heading(index, own, *meaning)
        field = heading.unit.field if heading.unit else heading.quantity.example
        if heading.unit is None and (
            heading.quantity.form == "ratio" or any(map(is_number, cells))
        ):
            yield _without_unit(own, cell, heading.quantity)
        elif (first := seen.setdefault(field, index)) == index:
            yield from _windings(heading) if heading.quantity.form == "ratio" else [heading]
        else:
            yield UnreadableError(
                f"cells {cell_name(first, header.number)} and {cell} both head {quote(field)}",
                f"Say what one is or leave it out, as in columns: {{{quote(own)}: ignore}}",
            )


def _windings(heading: Heading) -> Iterator[Heading]:
    """A column of ratios counts as two, one for each winding."""
    for part, field in enumerate(("from_kv", "to_kv")):
        units = {name: it._replace(field=field) for name, it in heading.quantity.units.items()}
        quantity = heading.quantity._replace(units=units, form="number")
        unit = heading.unit and heading.unit._replace(field=field)
        yield Heading(heading.index, heading.text, quantity, unit, part)


def _is_left_out(text: str, cells: list[str], kind: Kind) -> bool:
    """A remark, or the unnamed count that pandas and people put first."""
    if not words(text):
        return all(cell.isdecimal() for cell in cells if cell)
    name = words(_BRACKETED.sub("", text))
    return "".join(it for it in name if it not in ("mm2", "awg")) in DESCRIPTIVE[kind].split()


def _without_unit(own: str, cell: str, quantity: Quantity) -> UnreadableError:
    return UnreadableError(
        f"cell {cell} holds {quote(own)}, which states no unit",
        f"Put it in the header, or in the scenario as columns: {{{quote(own)}: "
        f"{quote(quantity.example)}}} if that is the one",
    )


def _unknown(own: str, text: str, cell: str, kind: Kind) -> UnreadableError:
    if not own:
        return UnreadableError(f"cell {cell} is empty above values", "Give the column a header")
    name, known = "".join(words(_BRACKETED.sub("", text))), _by_name(kind)
    if name in known:
        problem = f"cell {cell} holds {quote(text)}, whose unit is not one for this column"
        return UnreadableError(problem, f"Use one as in {quote(known[name][0].example)}")
    meant = nearest(name, known)
    example = quote(known[meant][0].example) if meant else "ignore"
    return UnreadableError(
        f"cell {cell} holds {quote(text)}, which is no column of a table of {kind}",
        f"Say what it is, as in columns: {{{quote(own)}: {example}}}, with ignore for a column "
        f"to leave out. The columns are {listing({it.example: 0 for it in QUANTITIES[kind]})}",
    )
