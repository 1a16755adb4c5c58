"""A participant's devices, as its owner has edited them. No edit changes the public rules."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from minga.deploy.reading import read_yaml
from minga.scenario.faults import Fault, listing, quote, suggest
from minga.scenario.shape import fields_of
from minga_agent.participant import Participant
from minga_agent.rules import Rules, role_of
from minga_plant.equipment import equipment_of

_ASK = "ask the operator to put the change in the scenario and deploy again"


def read_devices(path: Path, rules: Rules) -> Participant:
    """Raises `ScenarioError`, with the line and the remedy of each fault."""
    return read_yaml(path, Participant, lambda own: [*_lengths(own), *_method(own, rules)])


def physical_digests(own: Participant) -> dict[str, str]:
    """For each device, a digest of what the plant would be told. Prices play no part in it."""
    told = {
        name: data.kind + data.model_dump_json(exclude_defaults=True)
        for name, device in own.devices.items()
        if (data := equipment_of(device))
    }
    return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in told.items()}


def consequences(
    name: str, own: Participant, rules: Rules, emulated: Mapping[str, str] | None
) -> Iterator[str]:
    """What an edit cannot do by itself. None of it stops the participant."""
    side = rules.side(name)
    if side not in ("both", role_of(own.devices.values())):
        barred = "sell" if side == "buyer" else "buy"
        yield (
            f"The public rules list {name} as a {side}, so it cannot {barred}, and its devices "
            f"serve each other first. To {barred}, {_ASK}."
        )
    others = [each for each in rules.roles if each != name]
    for other in own.preferences.keys() - others:
        yield f"The preference for {quote(other)} names nobody else. {suggest(other, others)}"
    if emulated is not None:
        digests = physical_digests(own)
        if unknown := [device for device in digests if digests[device] != emulated.get(device)]:
            yield (
                f"The plant was not told of the new limits or profiles of {listing(unknown)}. The "
                "market uses them, but the plant keeps to the devices that it knows, so the "
                f"emulated frequency may stray. To mend that, {_ASK}."
            )


def _lengths(own: Participant) -> Iterator[Fault]:
    lengths = {
        ("devices", name, field): len(values)
        for name, device in own.devices.items()
        for field, shape in fields_of(type(device)).items()
        if shape.is_profile and isinstance(values := getattr(device, field), tuple)
    }
    for place, length in lengths.items():
        first = next(iter(lengths))
        if length != lengths[first]:
            yield Fault(
                place,
                f"this profile's length is {length:,}, but that of {'.'.join(first[1:])} is "
                f"{lengths[first]:,}",
                "Make them equally long, or give a single number",
            )


def _method(own: Participant, rules: Rules) -> Iterator[Fault]:
    if rules.market.method == "relaxed" and any(own.preferences.values()):
        yield Fault(("preferences",), "this market's method, relaxed, has none", "Remove them")
