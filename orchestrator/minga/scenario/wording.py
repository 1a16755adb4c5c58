"""Pydantic's errors in plain words, each at its place in the user's own data."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic_core import ErrorDetails

from minga.faults import Fault, Place, listing, nearest, quote
from minga.scenario.shape import ANYTHING, Shape, child_of, fields_of

DATE_REMEDY = "Write one such as 2025-03-01 06:00, year first"

_BOUNDS = {
    "greater_than": ("gt", "above {}"),
    "greater_than_equal": ("ge", "of {} or more"),
    "less_than": ("lt", "below {}"),
    "less_than_equal": ("le", "of {} or less"),
}
_EXPECTED = (
    # The start of the error's type, what was expected, and the remedy.
    (("float_", "finite_"), "a number", "Write it with a decimal point and no unit, such as 1.5"),
    (("int_",), "a whole number", "Write one such as 3"),
    (("bool_",), "true or false", "Write one of the two"),
    (("string_too_short",), "some text", "Fill it in"),
    (("string_pattern",), "one character", 'Write one such as ";" or "\\t"'),
    (("string_",), "text", "Write one word or phrase, in quotes if need be"),
    (("date",), "a date and time", DATE_REMEDY),
    (("tuple_", "list_"), "a list", "Write it as [first, second], or with - before each item"),
    (("dict_", "model_"), "a mapping", "Write its entries as `name: value`, indented under it"),
)


def explain(error: ErrorDetails, data: object, shape: Shape, base: Place = ()) -> Fault:
    """One error of validating `data`, which has this shape and stands at `base`."""
    place, expected = locate(error, data, shape)
    if error["type"].startswith("union_tag"):
        return _explain_kind(error, expected, (*base, *place))
    return Fault((*base, *place), *_words(error, place, expected))


def locate(error: ErrorDetails, data: Any, shape: Shape) -> tuple[Place, Shape]:
    """An error's place, without the steps that only name a member of a union."""
    place: list[str | int] = []
    steps = list(error["loc"])
    while steps:
        step = steps.pop(0)
        if _is_union_member(step, shape) or (step == "[key]" and not steps):
            if not steps:
                break
            step = steps.pop(0)
        place.append(step)
        shape, data = shape.within(data, step), child_of(data, step)
    return tuple(place), shape


def _is_union_member(step: str | int, shape: Shape) -> bool:
    return len(shape.models) > 1 or (shape.entry is None and str(step).startswith("["))


def _words(error: ErrorDetails, place: Place, shape: Shape) -> tuple[str, str]:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "value_error":
        problem, _, remedy = str(context["error"]).partition(". ")
        return problem, remedy
    if kind == "missing":
        return _explain_missing(place[-1], shape)
    if kind == "literal_error":
        return f"{_show(value)} is not a choice here", _choose(value, shape)
    if kind in _BOUNDS:
        key, phrase = _BOUNDS[kind]
        remedy = f"Write a number {phrase.format(format(context[key], 'g'))}"
        return f"{_show(value)} is too {'small' if key[0] == 'g' else 'large'}", remedy
    if kind in ("too_short", "too_long"):
        return _explain_length(context)
    for prefixes, expected, remedy in _EXPECTED:
        if kind.startswith(prefixes):
            return f"expected {expected}, but found {_show(value)}", remedy
    return error["msg"][:1].lower() + error["msg"][1:], "Correct the value"


def _explain_missing(step: str | int, shape: Shape) -> tuple[str, str]:
    if isinstance(step, int):
        return "this list has too few items", "Write a pair as [one, other]"
    hint = f", as one of {listing(list(map(str, shape.choices)))}" if shape.choices else ""
    return f"the field {quote(step)} is missing", f"Add it{hint}"


def _explain_length(context: Mapping[str, Any]) -> tuple[str, str]:
    if "max_length" in context:
        return "this list has too many items", f"Keep at most {context['max_length']}"
    return "this is empty", "Give at least one entry"


def _explain_kind(error: ErrorDetails, shape: Shape, place: Place) -> Fault:
    """A mapping whose `type`, or the like, is absent or picks no model."""
    name = re.sub(r"\W", "", error.get("ctx", {})["discriminator"])
    kinds = [c for model in shape.models for c in fields_of(model).get(name, ANYTHING).choices]
    value = error["input"]
    if not isinstance(value, Mapping) or name not in value:
        return Fault((*place, name), *_explain_missing(name, Shape(choices=kinds)))
    problem = f"{_show(value[name])} is not a choice here"
    return Fault((*place, name), problem, _choose(value[name], Shape(choices=kinds)))


def _choose(value: object, shape: Shape) -> str:
    choices = [str(choice) for choice in shape.choices]
    meant = nearest(value, choices) if isinstance(value, str) else None
    others = ", a mapping or a list" if shape.models and shape.item else ""
    remedy = f"The choices are {listing(choices)}{others}"
    return f"Did you mean {quote(meant)}? {remedy}" if meant else remedy


def _show(value: object) -> str:
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, bool):
        return str(value).lower()
    return "nothing" if value is None else f"{value!r:.70}"
