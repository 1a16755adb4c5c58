"""The field that each column of a participant table stands for, read from the models."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from minga.faults import UnreadableError, fold, nearest, quote
from minga.scenario.sections import Participant
from minga.scenario.shape import ANYTHING, Shape, fields_of
from minga.scenario.units import unit_in, weather_unit_in
from minga.tabular.sheet import Row, cell_name

Path = tuple[str, ...]

OWNER: Path = ("participant",)
DEVICE: Path = ("device",)
TYPE: Path = ("type",)
OWNER_HEADERS = ("participant", "participante", "owner", "propietario")

_SYNONYMS = dict.fromkeys(OWNER_HEADERS, OWNER) | {
    "device": DEVICE,
    "dispositivo": DEVICE,
    "equipo": DEVICE,
    "tipo": TYPE,
    **dict.fromkeys(("node", "nodo", "nudo", "barra"), ("bus",)),
}
_REMARKS = re.compile(r"ignore|(not[ae]|comment|comentario|remark|observacione?|descrip[ct]ion)s?")
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
DEVICES = fields_of(Participant)["devices"].entry or ANYTHING


@dataclass(frozen=True, slots=True)
class Heading:
    index: int
    path: Path
    unit: str  # from a header such as `inertia (s)`

    @property
    def is_owners(self) -> bool:
        """Whether it is a field of the participant rather than of the device."""
        return self.path[0] in fields_of(Participant)


def slug(text: str) -> str:
    """`Marginal cost`, `marginal-cost` and `marginalCost` are one word."""
    return re.sub(r"[\W_]+", "", fold(text))


def _leaves(shape: Shape, path: Path = ()) -> Iterator[tuple[Path, Shape]]:
    for model in shape.models:
        for name, inner in fields_of(model).items():
            yield (*path, name), inner
            yield from _leaves(inner, (*path, name))


@cache
def shapes() -> dict[Path, list[Shape]]:
    """Every field that a column may be, with the shape that it has in each model."""
    found: dict[Path, list[Shape]] = {}
    for path, shape in (*_leaves(DEVICES), *_leaves(Shape(models=[Participant]))):
        if path != ("devices",):
            found.setdefault(path, []).append(shape)
    return found


def read_headings(
    header: Row, rows: list[Row], renamed: Mapping[str, str], power_unit: str | None
) -> tuple[list[Heading], list[UnreadableError]]:
    """The columns that count, and the faults of the others."""
    headings: dict[Path, Heading] = {}
    errors = []
    names = {fold(own): field for own, field in renamed.items()}
    for index, text in enumerate(header.cells):
        cells = [row.cell(index) for row in rows]
        cell = cell_name(index, header.number)
        name, unit = _split(text)
        name = names.get(fold(text)) or names.get(fold(name)) or name
        if not any(cells) or _REMARKS.fullmatch(slug(name)) or (not text and _is_count(cells)):
            continue
        try:
            path = _path(name, cell)
            _check_unit(unit, cell, power_unit)
        except UnreadableError as error:
            errors.append(error)
            continue
        if path in headings:
            first = cell_name(headings[path].index, header.number)
            problem = f"cells {first} and {cell} both head the field {quote('.'.join(path))}"
            errors.append(UnreadableError(problem, "Keep one column for each field"))
        headings[path] = Heading(index, path, unit)
    return list(headings.values()), errors


def _split(text: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(text)
    return (match[1], match[2].strip()) if match else (text, "")


def _is_count(cells: list[str]) -> bool:
    """The unnamed index that pandas writes."""
    return cells in ([str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _path(name: str, cell: str) -> Path:
    known = {slug("".join(path)): path for path in shapes()} | _SYNONYMS
    if slug(name) in known:
        return known[slug(name)]
    field, _, key = name.partition(".")
    if key and any(shape.entry for shape in shapes().get(known.get(slug(field), ()), ())):
        return (*known[slug(field)], key.strip())
    if not name:
        raise UnreadableError(f"cell {cell} is empty above values", "Give the column a header")
    meant = nearest(name, (".".join(path) for path in known.values()))
    guess = f"If it is {quote(meant)}, rename it. Otherwise say" if meant else "Say"
    raise UnreadableError(
        f"cell {cell} holds {quote(name)}, which is no field of a device or a participant",
        f"{guess} what it is, as in columns: {{{quote(name)}: {meant or 'FIELD'}}}, "
        "with a field such as max or marginal_cost, or with ignore for a column to leave out",
    )


def _check_unit(unit: str, cell: str, power_unit: str | None) -> None:
    if weather := weather_unit_in(unit):
        if weather.factor != 1 or "h" in weather.stated.lower():  # an energy depends on its step
            raise UnreadableError(
                f"the header in cell {cell} speaks of {unit}, but devices take {weather.wanted}",
                "Convert the column and its header",
            )
        return
    stated = unit_in(re.sub(r"(?i)(w)p\b", r"\1", unit.replace("/", " ")))
    if stated and power_unit and stated.removesuffix("h") != power_unit:
        raise UnreadableError(
            f"the header in cell {cell} speaks of {stated}, but the scenario is in {power_unit}",
            "Convert the column and its header, or change power_unit",
        )
