"""Which buses hang together, and which of them hold a voltage."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import inf

from minga_dispatch.failures import Island, IslandedError, UnsuitableError
from minga_dispatch.opf.case import Case

_MOST_SECTIONS = 5


def groups(size: int, pairs: Iterable[tuple[int, int]]) -> list[int]:
    """For each of `size` places, the lowest place that a chain of pairs joins it to."""
    parents = list(range(size))

    def root(place: int) -> int:
        while parents[place] != place:
            parents[place] = parents[parents[place]]
            place = parents[place]
        return place

    for pair in pairs:
        low, high = sorted(map(root, pair))
        parents[high] = low
    return [root(place) for place in range(size)]


def references(case: Case) -> list[int]:
    """For each bus, the first slack bus that it is joined to, or −1."""
    islands = _islands(case)
    slacks = {islands[at]: at for at, bus in reversed(list(enumerate(case.buses))) if bus.slack}
    return [slacks.get(island, -1) for island in islands]


def energised(case: Case) -> Case:
    """The case as the network models need it: every bus reaches a slack bus that has a source."""
    live = _live(case)
    if stranded := live.unsupplied[len(case.unsupplied) :]:
        raise IslandedError(stranded)
    return live


def supplied(case: Case) -> Case:
    """`energised`, except that dead sections with devices are left out too, as `unsupplied`.

    That is for a study of one moment. A market or a plan cannot leave out a participant.
    """
    live = _live(case)
    if live.unsupplied and not any(unit.low < 0 for unit in live.units):
        raise IslandedError(live.unsupplied)  # nothing that remains can take any power
    return live


def balancing_units(case: Case) -> dict[int, int]:
    """For each slack bus, what takes up the imbalance: its first tie, generator or other source."""
    found: dict[int, int] = {}
    ranks = [(not unit.traits.is_tie, not unit.traits.is_generator) for unit in case.units]
    for place, unit in sorted(enumerate(case.units), key=lambda it: ranks[it[0]]):
        if unit.reactive_range is not None and case.buses[unit.bus].slack:
            found.setdefault(unit.bus, place)
    return found


def _islands(case: Case) -> list[int]:
    return groups(len(case.buses), ((each.start, each.end) for each in case.branches))


def _with_held_voltages(case: Case) -> Case:
    """Only a source can hold a voltage, or be the slack."""
    sources = {unit.bus for unit in case.units if unit.reactive_range is not None}
    buses, notes = list(case.buses), list(case.notes)
    for place, bus in enumerate(buses):
        if place in sources or not (bus.slack or bus.voltage):
            continue
        role = "is not the slack" if bus.slack else "holds no voltage"
        notes.append(f"Bus {bus.name} {role}, since no source that regulates is in service there.")
        buses[place] = bus._replace(voltage=None, slack=False)
        if bus.min_voltage == bus.max_voltage:
            buses[place] = buses[place]._replace(min_voltage=0.9, max_voltage=1.1)
    return replace(case, buses=tuple(buses), notes=tuple(notes))


def _with_slack(case: Case) -> Case:
    """With none marked, the bus of the largest source takes the part."""
    buses, notes = list(case.buses), case.notes
    if not any(bus.slack for bus in buses):
        sources = [unit for unit in case.units if unit.reactive_range is not None]
        if not sources:
            raise UnsuitableError(
                "No generator is in service, so nothing sets the network's voltage. Add one, or "
                "mark the bus of a battery or of PV as the slack."
            )
        place = max(sources, key=lambda unit: unit.high).bus
        buses[place] = buses[place]._replace(slack=True)
        notes += (f"Bus {buses[place].name} is taken as the slack, for its large source.",)
    held = (bus._replace(voltage=bus.voltage or 1.0) if bus.slack else bus for bus in buses)
    return replace(case, buses=tuple(held), notes=notes)


def _live(case: Case) -> Case:
    case = _with_slack(_with_held_voltages(case))
    dead = {place for place, slack in enumerate(references(case)) if slack < 0}
    if not dead:
        return case
    stranded, islands = _stranded(case, dead), _islands(case)
    sections = sorted(stranded.values(), key=lambda island: -island.demand)
    notes = [*_unsupplied_notes(sections, case.power_unit), *case.notes]
    if empty := _names(case, (at for at in sorted(dead) if islands[at] not in stranded)):
        notes.append(f"Left out, with no power and no path to a slack bus: {_some(empty)}.")
    unsupplied = (*case.unsupplied, *sections)
    return replace(_without(case, dead), notes=tuple(notes), unsupplied=unsupplied)


def _stranded(case: Case, dead: set[int]) -> dict[int, Island]:
    islands, found = _islands(case), dict[int, Island]()
    for unit in case.units:
        if unit.bus in dead and (unit.low or unit.high or unit.reactive):
            island = found.setdefault(islands[unit.bus], Island([], 0.0, 0.0))
            island.demand += max(-unit.high, -(unit.power or 0.0), 0.0)
            island.capacity += 0.0 if unit.traits.only_draws else max(unit.high, 0.0)
    for key, island in found.items():
        island.buses = _names(case, (at for at, of in enumerate(islands) if of == key))
    return found


def _unsupplied_notes(sections: Sequence[Island], unit: str) -> Iterator[str]:
    for section in sections[:_MOST_SECTIONS]:
        buses = f"{'bus' if len(section.buses) == 1 else 'buses'} {_some(section.buses)}"
        size = f"{section.capacity:,.6g} {unit} of " if section.capacity < inf else ""
        idle = f", and {size}generation there is idle" if section.capacity else ""
        yield (
            f"No supply reaches {buses}: {section.demand:,.6g} {unit} of demand is unsupplied"
            f"{idle}. The results are for the rest. Join the section to the rest, or give it a "
            "source on a slack bus of its own."
        )
    if rest := sections[_MOST_SECTIONS:]:
        demand = sum(section.demand for section in rest)
        yield f"More sections with no supply: {len(rest):,}, with {demand:,.6g} {unit} of demand."


def _names(case: Case, places: Iterable[int]) -> list[str]:
    buses = (case.buses[place] for place in places)
    return [name for bus in buses if not bus.is_internal for name in (bus.name, *bus.aliases)]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")


def _without(case: Case, dead: set[int]) -> Case:
    kept = [place for place in range(len(case.buses)) if place not in dead]
    moved = {old: new for new, old in enumerate(kept)}
    return replace(
        case,
        buses=tuple(case.buses[place] for place in kept),
        branches=tuple(
            branch._replace(start=moved[branch.start], end=moved[branch.end])
            for branch in case.branches
            if branch.start in moved
        ),
        units=tuple(unit._replace(bus=moved[unit.bus]) for unit in case.units if unit.bus in moved),
    )
