"""Whose devices the live plant has at which time. Any thread may post a change."""

import logging
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from minga_broker.messages.field import SetPoints
from minga_broker.schema import DeviceName, Model, Name
from minga_model.equipment import Equipment
from minga_plant.equipment import PlantConfig
from minga_plant.grid import steps_in_a_sample

STRANGERS_NAMED = 20
STRANGERS = "Not in the plant's roster, so copy plant.json and keys.json from the operator"

_log = logging.getLogger(__name__)


class PlantChange(Model):
    """At `start`, in seconds since 1970, some owners' devices are connected and others' are not."""

    start: float
    joining: tuple[Name, ...] = ()
    leaving: dict[Name, dict[DeviceName, Equipment]]


class PlantRoster(NamedTuple):
    """`earlier` holds until `start`."""

    earlier: PlantConfig
    latest: PlantConfig
    start: float

    @classmethod
    def of(cls, latest: PlantConfig, change: PlantChange | None) -> "PlantRoster":
        if change is None:
            return cls(latest, latest, 0.0)
        staying = {
            name: own for name, own in latest.equipment.items() if name not in change.joining
        }
        earlier = latest.model_copy(update={"equipment": staying | change.leaving})
        return cls(earlier, latest, change.start)

    def at(self, clock: float) -> PlantConfig:
        return self.earlier if clock < self.start else self.latest

    def names(self, owner: str) -> bool:
        return owner in self.latest.equipment or owner in self.earlier.equipment


PostedRosters = deque[PlantRoster]


class LiveRoster:
    """The running plant's. `config` has the devices that are on the grid now."""

    def __init__(self, config: PlantConfig) -> None:
        self.config, self.forming_owners = config, config.forming_owners()
        self._roster = PlantRoster.of(config, None)
        self._strangers: set[str] = set()

    def receive(self, posted: PostedRosters) -> None:
        while posted:
            self._roster = posted.popleft()

    def advance(self, clock: float) -> set[str] | None:
        """If another roster holds by `clock`, take it, and give those who have left."""
        if (config := self._roster.at(clock)) is self.config:
            return None
        left = self.config.equipment.keys() - config.equipment.keys()
        self.config, self.forming_owners = config, config.forming_owners()
        return left

    def names(self, owner: str) -> bool:
        """Also one who has yet to join, or has left."""
        return self._roster.names(owner)

    def coming(self, points: Iterable[SetPoints]) -> list[SetPoints]:
        """Those that begin with the change, or later."""
        return [point for point in points if point.start >= self._roster.start]

    def note_stranger(self, sender: str) -> None:
        if sender not in self._strangers and len(self._strangers) < STRANGERS_NAMED:
            self._strangers.add(sender)
            _log.warning("%s: %r.", STRANGERS, sender[:64])

    @property
    def strangers(self) -> list[str]:
        return sorted(name for name in self._strangers if not self.names(name))


def needing_restart(running: PlantConfig, found: PlantConfig) -> list[str]:
    """What differs between two, beside their owners and profiles."""
    settings = {"settings", "power_unit", "interval", "has_losses"}
    before, now = (_live_part(each, settings) for each in (running, found))
    owners = sorted(running.equipment.keys() & found.equipment.keys())
    return _differing(before | _kinds(running, owners), now | _kinds(found, owners))


def changed_devices(running: PlantConfig, found: PlantConfig) -> list[str]:
    """Those that only one of two has, or that are of another kind in each."""
    return _differing(_kinds(running, running.equipment), _kinds(found, found.equipment))


def _differing(before: dict[str, object], now: dict[str, object]) -> list[str]:
    return [name for name in before | now if before.get(name) != now.get(name)]


def _live_part(config: PlantConfig, fields: set[str]) -> dict[str, object]:
    """Studies are not run live, and the stages of shedding may name a newcomer's loads."""
    unused = {"settings": {"studies", "laws", "load_shedding"}}
    dumped = config.model_dump(include=fields, exclude=unused)
    dumped["settings"]["step"] = steps_in_a_sample(config)  # a diesel's governor may shorten it
    return {f"plant.{name}": value for name, value in dumped.pop("settings").items()} | dumped


def _kinds(config: PlantConfig, owners: Iterable[str]) -> dict[str, object]:
    devices = ((owner, config.equipment[owner]) for owner in owners)
    return {f"{owner}.{name}": it.kind for owner, own in devices for name, it in own.items()}
