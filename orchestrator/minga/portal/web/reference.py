"""The API's documentation, as an OpenAPI document and as a page that needs no script."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any, NamedTuple

from fastapi import APIRouter
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from starlette.responses import JSONResponse, Response

from minga.portal.language import Language
from minga.portal.web import api
from minga.portal.web.context import Anyone

Json = dict[str, Any]

router = APIRouter(include_in_schema=False)


class Operation(NamedTuple):
    method: str
    path: str
    summary: str
    roles: list[str]
    takes: str
    gives: str


@router.get("/api/openapi.json")
def openapi(context: Anyone) -> Response:
    return JSONResponse(_document(context.words))


@router.get("/api/docs")
def docs_page(context: Anyone) -> Response:
    document = _document(context.words)
    shapes = {
        name: [
            (field, _type(schema), field in model.get("required", ()))
            for field, schema in model["properties"].items()
        ]
        for name, model in document["components"]["schemas"].items()
    }
    return context.page("reference", operations=list(_operations(document)), shapes=shapes)


def _document(words: Language) -> Json:
    routes = [route for route in api.router.routes if isinstance(route, APIRoute)]
    document = get_openapi(
        title=words("api.title"),
        version=version("minga"),
        description=" ".join(words(f"api.{part}") for part in ("tokens", "values", "errors")),
        routes=routes,
        separate_input_output_schemas=False,
    )
    for route in routes:
        checks = (each.call for each in route.dependant.dependencies)
        roles = [role for each in checks if isinstance(each, api.OpenTo) for role in each.roles]
        for method in route.methods or ():
            described = {"operationId": route.name, "summary": words(f"api.{route.name}")}
            document["paths"][route.path][method.lower()] |= described | {"x-roles": roles}
    return document


def _operations(document: Json) -> Iterator[Operation]:
    for path, methods in document["paths"].items():
        for method, each in methods.items():
            bodies = each.get("requestBody"), each["responses"].get("200")
            takes, gives = (
                _type(body["content"]["application/json"]["schema"]) if body else ""
                for body in bodies
            )
            yield Operation(method.upper(), path, each["summary"], each["x-roles"], takes, gives)


def _type(schema: Json) -> str:
    """As TypeScript would write it."""
    if "$ref" in schema:
        return str(schema["$ref"].rpartition("/")[2])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " | ".join(map(_type, options))
    if choices := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return " | ".join(f'"{each}"' if isinstance(each, str) else str(each) for each in choices)
    if schema.get("type") == "array":
        return f"{_type(schema['items'])}[{schema.get('maxItems', '')}]"
    if isinstance(values := schema.get("additionalProperties"), dict):
        return f"{{string: {_type(values)}}}"
    return str(schema.get("format") or schema["type"])
