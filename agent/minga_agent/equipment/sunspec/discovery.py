"""Find a device's SunSpec map, and see which of its models can be read."""

from dataclasses import dataclass

from minga_agent.equipment.modbus.line import CannotConnect
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.port import Refused, Unreachable, Unsupported
from minga_agent.equipment.sunspec.models import Block, Model
from minga_model.sunspec.layouts import BASES, END, LAYOUTS, MARKER

MOST_MODELS = 200
ADDRESSES = 0x10000


class NoSunSpec(Unsupported):
    """Something answers in Modbus, but it has no SunSpec map."""


@dataclass(frozen=True, slots=True)
class DeviceMap:
    base: int
    models: tuple[Model, ...]
    notes: tuple[str, ...] = ()


async def discover(link: Link, base: int | None) -> DeviceMap:
    """Walk the chain of models by their own lengths, since model 1 may be 65 or 66 long."""
    base = await _find_base(link, BASES if base is None else (base,))
    models: list[Model] = []
    address = base + len(MARKER)
    while len(models) < MOST_MODELS and address + 2 <= ADDRESSES:
        try:
            number, length = await link.read(address, 2)
        except Refused:
            break
        if number in (END, 0):
            return DeviceMap(base, tuple(models))
        if address + 2 + length > ADDRESSES:
            break
        models.append(Model(link, number, address, length))
        address += 2 + length
    note = f"Its map breaks off at register {address}, so any later model is not used."
    return DeviceMap(base, tuple(models), (note,))


async def _find_base(link: Link, bases: tuple[int, ...]) -> int:
    """Leave the link at the unit that has a map, for good: no other may later stand in for it."""
    tries = [(unit, base) for unit in link.units for base in bases]
    answered = False
    while tries:
        link.unit, base = tries.pop(0)
        try:
            if tuple(await link.read(base, len(MARKER))) == MARKER:
                link.units = (link.unit,)
                return base
            answered = True
        except Refused:
            answered = True
        except CannotConnect:
            link.unit = link.units[0]
            raise
        except Unreachable:  # Silence is slow, so the other units go first.
            tries.sort(key=lambda each: each[0] == link.unit)
    link.unit = link.units[0]
    where = f"unit {_either(link.units)} at {link.address}"
    if answered:
        raise NoSunSpec(f"{where} has no SunSpec map at register {_either(bases)}")
    raise Unreachable(f"{where} gave no answer")


def _either(numbers: tuple[int, ...]) -> str:
    *others, last = map(str, numbers)
    return f"{', '.join(others)} or {last}" if others else last


async def survey(found: DeviceMap) -> tuple[dict[int, Block], list[str]]:
    """Read the first of each model that Minga knows. One that fails is skipped, with a note."""
    blocks: dict[int, Block] = {}
    notes = list(found.notes)
    for model in found.models:
        if model.id in LAYOUTS and model.id not in blocks:
            if (block := await _read_or_skip(model, found.base)) is None:
                notes.append(f"Model {model.id} cannot be read, so it is skipped.")
            else:
                blocks[model.id] = block
    return blocks, notes


async def _read_or_skip(model: Model, base: int) -> Block | None:
    """Silence counts against a model only if it comes twice while the device itself answers."""
    for _ in range(2):
        try:
            return await model.read()
        except Refused:
            return None
        except Unreachable:
            await model.link.read(base, len(MARKER))
    return None
