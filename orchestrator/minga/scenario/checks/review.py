"""What every check works on: a draft, less the parts that were faulty by themselves."""

import unicodedata
from collections.abc import Collection, Iterator

from minga.scenario.faults import Fault, Place, quote, suggest
from minga.scenario.sections import Device, Draft

_COMPARISONS = 200_000
"""Near matches are sought among this many names in all, so that many faults stay quick."""


class Review:
    """A check keeps quiet where its finding could be the echo of a part that was set aside."""

    def __init__(self, draft: Draft, lost: Collection[Place]) -> None:
        self.draft = draft
        self._lost = set(lost)
        self._holding = {place[:depth] for place in lost for depth in range(len(place))}
        faulty = (str(place[1]) for place in lost if place[:-1] == ("participants",))
        self._names = dict.fromkeys([*draft.participants, *sorted(faulty)])
        self._comparisons = 0

    def is_lost(self, *place: str | int) -> bool:
        """Whether a place was set aside, alone or with something around it."""
        return any(place[: depth + 1] in self._lost for depth in range(len(place)))

    def is_whole(self, *place: str | int) -> bool:
        """Whether a place is as the user wrote it, with all that is in it."""
        return place not in self._holding and not self.is_lost(*place)

    def unknown(self, place: Place, kind: str, name: str, known: Collection[str]) -> Fault:
        self._comparisons += len(known)
        affordable = known and self._comparisons <= _COMPARISONS
        remedy = suggest(name, known) if affordable else "Correct the name"
        return Fault(place, f"there is no {kind} {quote(name)}", remedy)

    def participant_exists(self, place: Place, name: str) -> Iterator[Fault]:
        if name not in self._names and not self.is_lost("participants", name):
            yield self.unknown(place, "participant", name, self._names)

    def device_at(self, address: str) -> Device | None:
        owner, name = _split(address)
        member = self.draft.participants.get(owner)
        return member.devices.get(name) if member else None

    def device_exists(self, place: Place, address: str) -> Iterator[Fault]:
        owner, name = _split(address)
        if self.device_at(address) or self.is_lost("participants", owner, "devices", name):
            return
        if not owner:
            yield Fault(place, f"{quote(address)} names no device", "Write participant.device")
        elif member := self.draft.participants.get(owner):
            yield self.unknown(place, "device", address, [f"{owner}.{n}" for n in member.devices])
        else:
            yield from self.participant_exists(place, owner)


def _split(address: str) -> tuple[str, str]:
    owner, _, name = unicodedata.normalize("NFC", address).rpartition(".")
    return owner, name
