"""What a probe found, as lines for a person."""

import json
import re
from collections.abc import Iterator

from minga.probe.asking import Findings
from minga_agent.equipment.port import Abilities, Nameplate, Reading
from minga_model.connection import Connection
from minga_model.sunspec.layouts import BASES

NONE = "no reading"
_PLAIN_IN_YAML = re.compile(r"[A-Za-z/][\w./-]*(:\d+)?|\d+(\.\d+){3}(:\d+)?", re.ASCII)
_YAML_WORDS = {"true", "false", "yes", "no", "on", "off", "null"}


def lines(found: Findings, map_name: str | None) -> Iterator[str]:
    """`map_name` is the register map as the user named it."""
    plate = found.nameplate
    sections = {
        "Device": _identity(found),
        "Readings": _readings(found.reading, plate),
        "Minga could": _controls(plate.can),
        "If its agent died": _without_an_agent(plate),
        "Notes": iter(plate.notes),
        "To watch it, give its device these lines in the scenario": _pasted(found, map_name),
    }
    for title, section in sections.items():
        if rows := list(section):
            yield f"{title}:"
            yield from (f"  {_printable(row)}" for row in rows)
            yield ""
    yield "Nothing was written to the device."


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _watts(watts: float, unit: str = "W") -> str:
    size, prefix = next(it for it in ((1e6, "M"), (1e3, "k"), (0, "")) if abs(watts) >= it[0])
    return f"{watts / (size or 1):.5g} {prefix}{unit}"


def _rows(rows: dict[str, str | None]) -> Iterator[str]:
    return (f"{name:<11}{value}" for name, value in rows.items() if value)


def _identity(found: Findings) -> Iterator[str]:
    plate = found.nameplate
    rated = [
        plate.watts and _watts(plate.watts),
        plate.charge_watts and f"{_watts(plate.charge_watts)} when charging",
        plate.watt_hours and _watts(plate.watt_hours, "Wh"),
    ]
    models = ", ".join(map(str, found.models)) or "none"
    base = found.connection.base
    return _rows(
        {
            "Name": f"{plate.maker} {plate.model}".strip() or "not stated",
            "Kind": plate.kind or "not known",
            "Serial": plate.serial,
            "Version": plate.version,
            "Rating": ", ".join(it for it in rated if isinstance(it, str)),
            "Found at": found.connection.where,
            "SunSpec": None if base is None else f"from register {base}, with models {models}",
        }
    )


def _readings(reading: Reading, plate: Nameplate) -> Iterator[str]:
    charge = NONE if reading.charge is None else f"{100 * reading.charge:.4g} %"
    return _rows(
        {
            "Power": NONE if reading.watts is None else _watts(reading.watts),
            "Frequency": NONE if reading.frequency is None else f"{reading.frequency:.6g} Hz",
            "Charge": charge if plate.kind == "battery" else None,
            "State": reading.state or NONE,
        }
    )


def _controls(can: Abilities) -> Iterator[str]:
    controls = {
        "limit its power": can.limit,
        "give it a set-point": can.set_point,
        "start and stop it": can.start,
        "load a frequency-watt curve into it": can.curve,
    }
    return iter([text for text, able in controls.items() if able] or ["only read it"])


def _without_an_agent(plate: Nameplate) -> Iterator[str]:
    can = plate.can
    for name, able, has_timer in (
        ("limit", can.limit, can.limit_timer),
        ("set-point", can.set_point, can.set_point_timer),
    ):
        if able and not has_timer:
            yield f"The last {name} would stay in force, since no timer in the device ends it."
        elif able and can.stored_fallback and (name, plate.kind) != ("limit", "battery"):
            yield f"The device's own timer would take a {name} to the fallback that you state."
        elif able:
            yield f"The device's own timer would end a {name}."
    if can.start:
        yield "It would stay running or stopped, as it was."
    if can.curve:
        yield "A loaded curve would go on answering the frequency."


def _pasted(found: Findings, map_name: str | None) -> Iterator[str]:
    """Nothing that the device said goes into these lines."""
    connection, can = found.connection, found.nameplate.can
    fields = {
        name: getattr(connection, name)
        for name in ("address", "serial", "baud", "parity", "stop_bits", "unit", "timeout")
        if getattr(connection, name) != Connection.model_fields[name].default
    }
    fields |= {"base": None if connection.base == BASES[0] else connection.base, "map": map_name}
    if "timeout" in fields:
        fields["timeout"] = f"{connection.timeout:g}s"
    yield "connection:"
    yield from (f"  {name}: {_yaml(it)}" for name, it in fields.items() if it is not None)
    if found.nameplate.kind == "meter":
        yield "  # sign: -1          # if Power is negative while the load draws"
    if can.limit or can.set_point or can.start:
        fallback = "release" if can.limit_timer or can.set_point_timer else "hold"
        yield "  # write: true       # once you have watched it, to let the agent control it"
        yield f"  # fallback: {fallback:<8}# where it is left without its agent"


def _yaml(value: object) -> str:
    is_plain = isinstance(value, str) and _PLAIN_IN_YAML.fullmatch(value)
    return str(value) if is_plain and str(value).lower() not in _YAML_WORDS else json.dumps(value)
