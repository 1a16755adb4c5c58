"""Each load's demand and each source's capacity: its profile, its events, and the operator's."""

import math
from dataclasses import replace

from minga_agent.market.participant import Participant
from minga_broker.messages.field import Disturbance
from minga_broker.messages.records import Adjusted, SpotAction, SpotEventKind
from minga_model.devices.base import Device

SAME_INSTANT = 1e-6
"""Seconds. Times are told apart to this."""
IDS_KEPT = 64
"""The operator repeats an event until it is answered. So many are known again."""

UNADJUSTED = Adjusted("", 0, 0, {}, [], [])

_WEATHER: dict[str | None, SpotEventKind] = {"wind": "wind", "hydro": "flow"}


def step_at(seconds: float, length: float) -> int:
    """The step of the profiles that is in force so long after the start."""
    return math.floor((seconds + SAME_INSTANT / 2) / length)


def profile_level(device: Device, step: int) -> float:
    return abs(device.limits_at(step)[1])


def levels_at(
    owner: Participant, seconds: float, step: int, adjusted: Adjusted = UNADJUSTED
) -> dict[str, float]:
    """Changes add up on top of the profile. No level is below 0."""
    changes = dict.fromkeys(owner.devices, 0.0) | adjusted.changes
    for event in owner.events:
        if event.at <= seconds + SAME_INSTANT / 2:
            changes[event.device] += event.change
    return {
        name: 0.0
        if name in adjusted.tripped or not device.is_on_line(step)
        else max(profile_level(device, step) + changes[name], 0.0)
        for name, device in owner.devices.items()
    }


def happenings(
    owner: Participant, before: dict[str, float], now: dict[str, float]
) -> list[SpotAction]:
    """One line of the event log for each level that has changed."""
    found = []
    for name, device in owner.devices.items():
        if change := now[name] - before.get(name, now[name]):
            if device.traits.is_generator:
                found.append(SpotAction("fault" if change < 0 else "repair", 0, name, change))
            else:
                kind = _weather(device) if device.traits.is_renewable else "consumption"
                found.append(SpotAction(kind, 0, name, change))
    return found


def refusal(name: str, owner: Participant, event: Disturbance) -> str | None:
    """Why an operator's event cannot be applied."""
    whose, _, device = event.device.rpartition(".")
    if whose != name or device not in owner.devices:
        return f"{name} has no device {event.device!r}. It has {', '.join(owner.devices)}."[:1000]
    if event.action == "change" and owner.devices[device].traits.is_renewable:
        weather = _weather(owner.devices[device])
        return f"The power of {event.device} follows the {weather}. Use --trip or --restore."
    return None


def adjust(before: Adjusted, event: Disturbance, interval: int) -> Adjusted:
    """All that the operator has done, with this event too."""
    device = event.device.rpartition(".")[2]
    after = replace(before, interval=interval, ids=[*before.ids[1 - IDS_KEPT :], event.id])
    if event.action == "change":
        after.changes = before.changes | {device: before.changes.get(device, 0.0) + event.change}
    else:
        others = [name for name in before.tripped if name != device]
        after.tripped = [*others, device] if event.action == "trip" else others
    return after


def _weather(device: Device) -> SpotEventKind:
    """What a renewable source's power follows."""
    return _WEATHER.get(device.traits.source, "sun")
