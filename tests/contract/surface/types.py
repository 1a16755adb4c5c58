"""Types as facts: one for each alternative, so that a wider type is an addition.

Classes go by their bare names, since their modules are internal.
"""

import json
import sys
import typing
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from contract.pinning import Pin


def alternatives(kind):
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return alternatives(arguments[0])
    if origin in (Union, UnionType):
        return list(dict.fromkeys(name for each in arguments for name in alternatives(each)))
    if origin is Literal:
        return [json.dumps(each) for each in arguments]
    if origin is not None:
        return [f"{origin.__name__}[{', '.join(map(_spelled, arguments))}]"]
    if isinstance(kind, list):
        return [f"[{', '.join(map(_spelled, kind))}]"]
    if kind in (None, NoneType, ...):
        return ["..." if kind is ... else "None"]
    return [kind if isinstance(kind, str) else getattr(kind, "__forward_arg__", 0) or kind.__name__]


def given_back(kind):
    """For what Minga gives, starting to give None is no addition."""
    names = alternatives(kind)
    return names if "None" in names else [*names, "never None"]


def _spelled(kind):
    return " | ".join(sorted(alternatives(kind)))


def classes_in(kind):
    """Minga's own classes in a type."""
    if isinstance(kind, type) and kind.__module__.startswith("minga"):
        yield kind
    for each in () if get_origin(kind) is Literal else get_args(kind):
        yield from classes_in(each)


class _Loaded(dict):
    """Finds a name that was imported only for the type checker."""

    def __missing__(self, name):
        for path, module in sorted(sys.modules.items()):
            if path.startswith("minga") and isinstance(vars(module).get(name), type):
                return vars(module)[name]
        raise KeyError(name)


def hints(owner):
    try:
        return typing.get_type_hints(owner)
    except NameError:
        own = vars(sys.modules[owner.__module__])
        written = owner.__annotations__.items()
        return {name: _resolved(kind, own) for name, kind in written}


def _resolved(kind, names):
    try:
        return eval(kind, dict(names), _Loaded(names)) if isinstance(kind, str) else kind
    except NameError:
        return kind


def json_alternatives(schema):
    """The same for a JSON Schema."""
    if "$ref" in schema:
        return [schema["$ref"].rpartition("/")[2]]
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return list(dict.fromkeys(name for each in options for name in json_alternatives(each)))
    if cases := [each["then"] for each in schema.get("allOf", ()) if "then" in each]:
        return json_alternatives({"anyOf": cases})
    if "const" in schema or "enum" in schema:
        return [json.dumps(each) for each in schema.get("enum") or [schema["const"]]]
    for key, container in (("items", "list"), ("additionalProperties", "map")):
        if isinstance(schema.get(key), dict):
            return [f"{container} of {name}" for name in json_alternatives(schema[key])]
    kinds = schema.get("type", "anything")
    return [kinds] if isinstance(kinds, str) else kinds


def json_fields(name, schema, is_input=True):
    """An object of a JSON Schema, and its fields."""
    if "properties" not in schema:
        yield Pin(name, json_alternatives(schema))
        return
    yield Pin(name, ["object"])
    for field, each in schema["properties"].items():
        facts, is_required = json_alternatives(each), field in schema.get("required", ())
        if not is_input:
            facts = facts if "null" in facts else [*facts, "never null"]
        elif not is_required:
            facts = [*facts, "optional"]
            if each.get("default") is not None:
                facts.append(f"default {json.dumps(each['default'])}")
        yield Pin(f"{name}.{field}", facts, name if is_input and is_required else None)


def json_keys(name, value, joint=" "):
    """Every key of a JSON document, with the type of its value."""
    for item in value if isinstance(value, list) else ():
        yield from json_keys(f"{name}[]", item, ".")
    for key, each in value.items() if isinstance(value, dict) else ():
        kinds = {bool: "boolean", str: "string", list: "list", dict: "object"}
        facts = ["key"] if each is None else ["key", kinds.get(type(each), "number")]
        yield Pin(f"{name}{joint}{key}", [*facts, str(each)] if key == "format" else facts)
        yield from json_keys(f"{name}{joint}{key}", each, ".")
