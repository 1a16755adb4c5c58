"""`import minga`: its names, and the fields of whatever can be reached from them."""

import dataclasses
import inspect
from functools import cached_property

from pydantic import BaseModel

import minga
from contract.pinning import PINS, Pin, read_pins
from contract.surface.types import alternatives, classes_in, given_back, hints
from minga_broker.schema import Model
from minga_model.devices.base import Device

_INTERNAL = {"OperatingPoint._wiring"}
"""Private fields whose types no public name hands out."""


def api():
    public = {name: getattr(minga, name) for name in minga.__all__}
    yield Pin("minga.__version__", [type(minga.__version__).__name__])
    waiting = [each for each in public.values() if isinstance(each, type)]
    for name, each in public.items():
        if isinstance(each, type):
            yield Pin(f"minga.{name}", [f"the class {each.__name__}"])
        else:
            yield from _function(f"minga.{name}", each, "function", waiting)
    seen = set()
    while waiting:
        if (kind := waiting.pop()) not in seen:
            seen.add(kind)
            yield from _class(kind, kind in public.values(), waiting)


def _class(kind, is_public, reached):
    """A class that is not exported is only read, so its methods are not promised."""
    name = kind.__name__
    bases = kind.__mro__[1:] if issubclass(kind, Exception) else ()
    yield Pin(name, ["class", *(f"is a {base.__name__}" for base in bases[:-2])])
    yield from _fields(name, kind, reached)
    if issubclass(kind, Model):  # what a scenario's parts work out is for the cores to read
        reached = []
    for member, value in _members(kind).items():
        if isinstance(value, property | cached_property):
            result = hints(value.fget if isinstance(value, property) else value.func)["return"]
            reached += classes_in(result)
            yield Pin(f"{name}.{member}", given_back(result))
        elif is_public and inspect.isroutine(value):
            yield from _function(f"{name}.{member}", getattr(kind, member), "method", reached)


def _members(kind):
    own = [each for each in reversed(kind.__mro__) if each.__module__.startswith("minga")]
    members = {name: value for each in own for name, value in vars(each).items()}
    hooks = set(dir(BaseModel)) if issubclass(kind, BaseModel) else set()
    if issubclass(kind, Device):  # what the cores ask of every device is internal, unless pinned
        pinned = read_pins(PINS / "api.txt")
        asked = (name for base in kind.__mro__[1:] for name in vars(base))
        hooks |= {name for name in asked if f"{kind.__name__}.{name}" not in pinned}
    return {name: it for name, it in members.items() if name[0] != "_" and name not in hooks}


def _fields(name, kind, reached):
    if issubclass(kind, Model):  # users make these too
        for field, info in kind.model_fields.items():
            reached += classes_in(info.annotation)
            facts = alternatives(info.annotation) + ([] if info.is_required() else ["optional"])
            yield Pin(f"{name}.{field}", facts, name if info.is_required() else None)
        return
    for field, annotation in _attributes(kind).items():
        reached += classes_in(annotation) if f"{name}.{field}" not in _INTERNAL else ()
        place = [f"position {kind._fields.index(field)}"] if issubclass(kind, tuple) else []
        if not field.startswith("_"):
            yield Pin(f"{name}.{field}", given_back(annotation) + place)


def _attributes(kind):
    if issubclass(kind, BaseModel):
        return {field: info.annotation for field, info in kind.model_fields.items()}
    if issubclass(kind, Exception) and inspect.isfunction(kind.__init__):
        kept = kind.__init__.__code__.co_names  # the arguments that it stores under their names
        return {name: each for name, each in hints(kind.__init__).items() if name in kept}
    if dataclasses.is_dataclass(kind):
        known = hints(kind)
        return {each.name: known.get(each.name, each.type) for each in dataclasses.fields(kind)}
    return hints(kind)


def _function(name, function, what, reached):
    types = hints(function)
    reached += classes_in(types["return"])
    results = given_back(types["return"])
    yield Pin(name, [what, *(it if it == "never None" else f"returns {it}" for it in results)])
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    for position, each in enumerate(parameters):
        is_positional = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        is_required = each.default is each.empty and "VAR" not in each.kind.name
        facts = [f"position {position}"] if is_positional else []
        facts += [] if each.kind is each.POSITIONAL_ONLY else ["keyword"]
        facts += alternatives(types[each.name])
        facts += [] if each.default is each.empty else [f"default {each.default!r}"]
        yield Pin(f"{name}({each.name})", facts, name if is_required else None)
