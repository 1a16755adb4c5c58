"""The fields of the files that users write."""

import json

from contract.surface.types import json_fields
from minga.demand_response.reading import RequestFile
from minga.deploy.folder import Settings
from minga.portal.site import Rules
from minga.scenario.schema import schema_text


def scenario():
    return _objects("Scenario", json.loads(schema_text()))


def settings():
    """A request for demand response, the portal's programme and a deployed folder's settings."""
    files = {"request.yaml": RequestFile, "programme.yaml": Rules, "minga.yaml": Settings}
    for name, model in files.items():
        yield from _objects(name, model.model_json_schema())


def _objects(name, schema):
    for each, part in {name: schema, **schema.get("$defs", {})}.items():
        yield from json_fields(each, part)
