"""What every check works on: a draft, less the parts that were faulty by themselves."""

from collections.abc import Collection, Iterator
from functools import cached_property

from minga.faults import Fault, Place, Suggester, quote
from minga.scenario.own import EQUAL_LENGTHS
from minga.scenario.sections import Draft, split_address
from minga_model.devices.base import Device


class CheckContext:
    """A check keeps quiet where its finding could be the echo of a part that was set aside."""

    def __init__(self, draft: Draft, lost: Collection[Place]) -> None:
        self.draft = draft
        self._lost = set(lost)
        self._holding = {place[:depth] for place in lost for depth in range(len(place))}
        faulty = (str(place[1]) for place in lost if place[:-1] == ("participants",))
        self._names = dict.fromkeys([*draft.participants, *sorted(faulty)])
        self._near = Suggester()

    def is_lost(self, *place: str | int) -> bool:
        """Whether a place was set aside, alone or with something around it."""
        return any(place[: depth + 1] in self._lost for depth in range(len(place)))

    def is_whole(self, *place: str | int) -> bool:
        """Whether a place is as the user wrote it, with all that is in it."""
        return place not in self._holding and not self.is_lost(*place)

    def lost_in(self, section: str) -> list[Place]:
        """The places that were set aside within a top-level section, from there on."""
        return [place[1:] for place in self._lost if place[0] == section and place[1:]]

    def unknown(self, place: Place, kind: str, name: str, known: Collection[str]) -> Fault:
        return Fault(place, f"there is no {kind} {quote(name)}", self._near.suggest(name, known))

    def lasts_the_intervals(self, place: Place, profile: object) -> Iterator[Fault]:
        """A profile that is no device's own must be as long as theirs."""
        if isinstance(profile, tuple) and self._intervals not in (None, len(profile)):
            length, wanted = len(profile), self._intervals
            problem = f"this profile's length is {length:,}, but that of the devices is {wanted:,}"
            yield Fault(place, problem, EQUAL_LENGTHS)

    @cached_property
    def _intervals(self) -> int | None:
        return self.draft.intervals if self.is_whole("participants") else None

    def participant_exists(self, place: Place, name: str) -> Iterator[Fault]:
        if name not in self._names and not self.is_lost("participants", name):
            yield self.unknown(place, "participant", name, self._names)

    def device_at(self, address: str) -> Device | None:
        owner, name = split_address(address)
        member = self.draft.participants.get(owner)
        return member.devices.get(name) if member else None

    def device_exists(self, place: Place, address: str) -> Iterator[Fault]:
        owner, name = split_address(address)
        if self.device_at(address) or self.is_lost("participants", owner, "devices", name):
            return
        if not owner:
            yield Fault(place, f"{quote(address)} names no device", "Write participant.device")
        elif member := self.draft.participants.get(owner):
            yield self.unknown(place, "device", address, [f"{owner}.{n}" for n in member.devices])
        else:
            yield from self.participant_exists(place, owner)
