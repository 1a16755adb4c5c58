"""Writes a scenario, or a part of one, back as YAML with its profiles and maps in other files."""

import csv
import io
import math
from collections.abc import Collection, Mapping
from itertools import zip_longest
from typing import Any

import yaml
from pydantic import BaseModel

from minga.deploy.reading import FORMAT
from minga.faults import Place
from minga.scenario.dated_columns import DatedColumns
from minga.scenario.shape import Shape, fields_of, shape_of
from minga_broker.mqtt.topics import file_name

_MAP_NOTE = "A register map. After an edit, restart the agent."


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)


def to_yaml(fields: Mapping[str, Any], comment: str = "", compact: bool = False) -> str:
    """`compact` puts each innermost list or mapping on one line."""
    body = yaml.dump(
        dict(fields),
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        width=math.inf,
        default_flow_style=None if compact else False,
    )
    return "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines()) + body


def editable_files(
    value: BaseModel,
    model: type[BaseModel],
    names: tuple[str, str],
    comment: str,
    without: Collection[str] = (),
) -> dict[str, str]:
    """The fields of `value` that its author wrote and `model` knows, in files of these names."""
    columns: dict[str, list[float]] = {}
    maps: dict[str, str] = {}

    def walk(data: Any, shape: Shape, place: Place) -> Any:
        if isinstance(data, list) and shape.is_profile:
            header = _label(place)
            header += f"-{len(columns)}" if header in columns else ""
            columns[header] = data
            return {"file": names[1], "column": header} | dated.settings(data)
        if isinstance(data, dict) and place[-2:] == ("connection", "map") and shape.is_text:
            file = f"{names[0].removesuffix('.yaml')}.{_label(place[:-2])}.map{len(maps) + 1}.yaml"
            maps[file] = to_yaml(data, _MAP_NOTE, compact=True)
            return file
        if isinstance(data, dict):
            part = shape.model_for(data)
            keys = [key for key in data if part is None or key in fields_of(part).keys() - without]
            keys.sort(key=lambda key: part is None or key != "type")
            return {key: walk(data[key], shape.within(data, key), (*place, key)) for key in keys}
        return int(data) if isinstance(data, float) and data.is_integer() else data

    written = value.model_dump(mode="json", exclude_unset=True, by_alias=True)
    dated = DatedColumns(written)
    text = to_yaml({"format": FORMAT} | walk(written, shape_of(model), ()), comment, compact=True)
    profiles = {names[1]: _to_csv(dated.column | columns)} if columns else {}
    return {names[0]: text} | profiles | maps


def _label(place: Place) -> str:
    return ".".join(file_name(str(step)) for step in place[1:] if step != "devices")


def _to_csv(columns: Mapping[str, list[float]]) -> str:
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["interval", *columns])
    rows.writerows([number, *row] for number, row in enumerate(zip_longest(*columns.values())))
    return text.getvalue()
