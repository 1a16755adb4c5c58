"""Which participants the charts of a run name, and in which colours."""

from collections import Counter, defaultdict
from typing import NamedTuple

from minga.output.colours import ACCENT, DEVICE_TYPES, GREY, PALETTE
from minga.results.accounts import largest_of_each_side, net_powers
from minga.results.model import Results

NAMED_AMONG_MANY = 10
CROWD_UNDER = 0.25
"""The named participants' share of all power. With less, the rest would dwarf them in a chart."""


class Group(NamedTuple):
    """One participant, or many drawn as one."""

    name: str
    colour: str


class ChartGroups:
    """With too many participants, the largest sellers and buyers are named."""

    def __init__(self, results: Results) -> None:
        self._owned = {name: results.info.participants[name] for name in results.info.owners}
        names, self.is_crowd = list(self._owned), False
        if len(names) > len(PALETTE):
            sizes, nets = _exchanges(results)
            largest = largest_of_each_side(sizes, nets, NAMED_AMONG_MANY)
            names = [name for name in names if name in largest]
            self.is_crowd = sum(sizes[name] for name in names) < CROWD_UNDER * sum(sizes.values())
        self.colours = dict(zip(names, PALETTE, strict=False))
        self.unnamed = len(self._owned) - len(names)

    @property
    def note(self) -> str:
        if not self.unnamed:
            return ""
        return (
            f"The {len(self.colours)} largest sellers and buyers of {len(self._owned):,} are named."
        )

    def colour(self, participant: str) -> str:
        return self.colours.get(participant, GREY)

    def by_participant(self) -> tuple[dict[str, Group], str]:
        """Each participant's group, and a note. A crowd goes by what it owns, if that differs."""
        kinds = {name: _kind(set(owned.values())) for name, owned in self._owned.items()}
        if self.is_crowd and len(sizes := Counter(kinds.values())) > 1:
            groups = {it: Group(f"{it.name} ({size:,})", it.colour) for it, size in sizes.items()}
            note = "Participants are grouped by what they own, with their number in brackets."
            return {name: groups[kind] for name, kind in kinds.items()}, note
        named = {name: Group(name, colour) for name, colour in self.colours.items()}
        rest = Group(f"{self.unnamed:,} others", GREY)
        return named | {name: rest for name in self._owned if name not in named}, self.note


def _exchanges(results: Results) -> tuple[dict[str, float], dict[str, float]]:
    """Each participant's net power summed over the intervals: without its sign, and with it."""
    sizes = defaultdict(float, dict.fromkeys(results.info.owners, 0.0))
    nets = sizes.copy()
    for (_, name), power in net_powers(results).items():
        sizes[name] += abs(power)
        nets[name] += power
    return sizes, nets


def _kind(types: set[str]) -> Group:
    mixed = "Mixed", ACCENT
    return Group(*(DEVICE_TYPES.get(min(types), mixed) if len(types) == 1 else mixed))
