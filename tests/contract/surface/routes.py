"""The portal's pages, and its API as a running portal describes it."""

from contract.pinning import Pin
from contract.surface.types import json_alternatives, json_fields, json_keys
from demand_response.portals import Portal
from minga.portal.web.app import ROUTERS


def routes(folder):
    for route in (route for router in ROUTERS for route in router.routes):
        yield from (Pin(f"{method} {route.path}", ["route"]) for method in route.methods)
    with Portal(folder) as portal:
        document = portal.user().http.get("/api/openapi.json").json()
        yield from json_keys("GET /health", portal.user().http.get("/health").json())
    taken = set()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            taken.update(_body(operation.get("requestBody")))
            yield from _operation(f"{method.upper()} {path}", operation)
    for name, schema in document["components"]["schemas"].items():
        yield from json_fields(name, schema, is_input=name in taken)


def _operation(name, operation):
    facts = [f"named {operation['operationId']}"]
    facts += [f"for {role}" for role in operation["x-roles"] or ["anyone"]]
    facts += [f"takes {each}" for each in _body(operation.get("requestBody"))]
    for status, answer in operation["responses"].items():
        facts += [f"{status} gives {each}" for each in _body(answer) or ["nothing"]]
    yield Pin(name, facts)
    for each in operation.get("parameters", ()):
        facts = [f"in {each['in']}", *json_alternatives(each["schema"])]
        if each["required"]:
            yield Pin(f"{name} {each['name']}", facts, name)
        else:
            yield Pin(f"{name} {each['name']}", [*facts, "optional"])


def _body(part):
    content = (part or {}).get("content")
    return json_alternatives(content["application/json"]["schema"]) if content else []
