"""A JSON Schema of scenario files, for editors. It follows from the models.

It describes what a person writes, which is more than what the models hold: a profile may be a
column of a file, a name may look like a number, and a section may be left empty.
"""

import ast
import inspect
import json
from itertools import zip_longest
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from minga.scenario.assembly import ScenarioFile
from minga.scenario.sections import FORMAT
from minga.scenario.sources import ProfileFile
from minga_broker.schema import LARGEST, format_duration, parse_duration
from minga_model.connection import Connection
from minga_model.devices.load import Load

_BOUNDS = {"le": "maximum", "ge": "minimum", "lt": "exclusiveMaximum", "gt": "exclusiveMinimum"}
_DURATION = r"^\s*\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*([mM]?[sS]|[mM][iI][nN]|[hHdD])\s*$"


class _AsWritten(GenerateJsonSchema):
    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        """pydantic leaves a bound under its own name where it lies on top of a validator."""
        return super().sort(_with_standard_bounds(value), parent_key)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        if schema["function"]["function"] is parse_duration:
            return {"type": "string", "pattern": _DURATION}
        return super().function_before_schema(schema)

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().default_schema(schema)
        default = found.pop("default", None)
        if found.get("pattern") == _DURATION and isinstance(default, float):
            return found | {"default": format_duration(default)}
        return (
            found if default is None or isinstance(default, dict) else found | {"default": default}
        )

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def datetime_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": "string", "pattern": r"^\d{4}-\d\d-\d\d([Tt _]\d\d:\d\d.*)?$"}

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().float_schema(schema)
        return {key: value for key, value in found.items() if value not in (LARGEST, -LARGEST)}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().model_schema(schema)
        descriptions = _descriptions(schema["cls"])
        for name, field in schema["cls"].model_fields.items():
            shown = found["properties"].get(field.alias or name)  # not if no user writes it
            if shown is not None and (description := descriptions[name]):
                shown["description"] = description
        if schema["cls"] is Connection:  # an address alone will do
            return found | {"type": ["object", "string"]}
        if schema["cls"] is Load:  # a meter stands in for the forecast
            found["required"].remove("power")
            return found | {"if": {"required": ["connection"]}, "else": {"required": ["power"]}}
        return found if "required" in found else found | {"type": ["object", "null"]}

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        """Branching on the tag lets an editor point at the slip, not at the whole device."""
        choices = {tag: self.generate_inner(each) for tag, each in schema["choices"].items()}
        tag = schema["discriminator"]
        if not isinstance(tag, str):
            if set(choices) == {"[number]", "[list]"}:
                choices["[file]"] = self.generate_inner(TypeAdapter(ProfileFile).core_schema)
            return {"anyOf": list(choices.values())}
        branches = [
            {"if": {"properties": {tag: {"const": name}}, "required": [tag]}, "then": model}
            for name, model in choices.items()
        ]
        # A device must say what it is, where a governor has a default model.
        untagged = {"required": [tag]} if tag == "type" else {"anyOf": list(choices.values())}
        known = {"type": "object", "properties": {tag: {"enum": list(choices)}}}
        return known | {"allOf": [*branches, {"if": {"required": [tag]}, "else": untagged}]}


def _with_standard_bounds(value: Any) -> Any:
    if isinstance(value, dict):
        return {_BOUNDS.get(key, key): _with_standard_bounds(each) for key, each in value.items()}
    return list(map(_with_standard_bounds, value)) if isinstance(value, list) else value


def _descriptions(model: type[BaseModel]) -> dict[str, str | None]:
    """The string under each field. pydantic could read them, but at every start of a process."""
    found = {}
    for cls in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(cls)).body
        assert isinstance(definition, ast.ClassDef)
        for field, below in zip_longest(definition.body, definition.body[1:]):
            if isinstance(field, ast.AnnAssign):
                text = ast.literal_eval(below.value) if isinstance(below, ast.Expr) else None
                found[ast.unparse(field.target)] = text and inspect.cleandoc(text)
    return found


def json_schema() -> dict[str, Any]:
    """The schema, as plain data."""
    top = ScenarioFile.model_json_schema(schema_generator=_AsWritten)
    definitions = top.pop("$defs")
    # With tables, the file itself need give no participant, and a participant no device.
    top["required"].remove("participants")
    definitions["Participant"]["required"].remove("devices")
    spelt_out = {
        "required": ["participants"],
        "properties": {"participants": {"additionalProperties": {"required": ["devices"]}}},
    }
    return {
        "$schema": _AsWritten.schema_dialect,
        **top,
        "title": f"Minga scenario, format {FORMAT}",
        "if": {"required": ["participant_tables"]},
        "else": spelt_out,
        "$defs": definitions,
    }


def schema_text() -> str:
    """The schema as a file, in ASCII so that no terminal changes it."""
    return json.dumps(json_schema(), indent=2) + "\n"
