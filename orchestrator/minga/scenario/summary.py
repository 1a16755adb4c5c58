"""A scenario in two lines, by which its writer sees that it was read as meant."""

from collections.abc import Iterator

from minga.scenario.checks.lookahead import always_on_note
from minga.scenario.checks.loops import swing_warnings
from minga.scenario.checks.size import slow_graph_note
from minga.scenario.connections import equipment_lines, equipment_notes
from minga.scenario.instants import instants_of, placed_events
from minga.scenario.model import Scenario
from minga.scenario.network_summary import network_lines, network_notes
from minga.scenario.profile_summary import night_sun_notes
from minga_agent.market.lookahead import replan_steps
from minga_agent.market.settings import Mesh
from minga_broker.schema import format_duration

NOTES_SHOWN = 10


def describe(scenario: Scenario, most_notes: int | None = NOTES_SHOWN) -> str:
    """One line on who takes part and for how long, and one on the market and the studies.

    A network in kV has a line for each voltage, and a real device has one of its own.
    The notes follow, if there are any.
    """
    size = [
        _count(len(scenario.participants), "participant", "participants"),
        _count(sum(1 for _ in scenario.devices()), "device", "devices"),
    ]
    if scenario.market.mechanism == "spot":
        *starts, end = instants_of(scenario)
        size.append(_count(sum(1 for _ in placed_events(scenario)), "event", "events"))
        size.append(f"{_count(len(starts), 'interval', 'intervals')} over {end / 3600:g}h")
    else:
        length = format_duration(scenario.market.interval)
        size.append(f"{_count(scenario.intervals, 'interval', 'intervals')} of {length}")
    if start := scenario.market.start:
        size[-1] += f" from {start.isoformat(' ', 'seconds' if start.second else 'minutes')}"
    if zone := scenario.market.timezone:
        size[-1] += f" on the clock of {zone}"
    units = f"in {scenario.power_unit} and {scenario.currency}"
    lines = [f"{scenario.name}: {', '.join(size)}, {units}.", f"{'; '.join(_contents(scenario))}."]
    lines += network_lines(scenario.network) if scenario.network else ()
    lines += equipment_lines(scenario, most_notes)
    return "\n".join(lines + note_lines(scenario, most_notes))


def note_lines(scenario: Scenario, most: int | None = NOTES_SHOWN) -> list[str]:
    """A line for each warning and for each of the first notes, and one that counts the others."""
    of_market = filter(None, [slow_graph_note(scenario), always_on_note(scenario)])
    of_network = network_notes(scenario.network) if scenario.network else []
    notes = [
        *night_sun_notes(scenario),
        *of_market,
        *of_network,
        *equipment_notes(scenario),
        *_remarks(scenario),
        *scenario.notes,
    ]
    lines = [f"Note: {note}{'' if note.endswith(('.', '?')) else '.'}" for note in notes[:most]]
    if more := len(notes) - len(lines):
        lines.append(f"`minga check --all` lists {_count(more, 'more note', 'more notes')}.")
    return [*(f"Warning: {text}." for text in swing_warnings(scenario)), *lines]


def _remarks(scenario: Scenario) -> Iterator[str]:
    for owner, name, device in scenario.devices():
        yield from device.remarks(f"{owner}.{name}", scenario.power_unit)


def _contents(scenario: Scenario) -> list[str]:
    parts, market = [_market(scenario)], scenario.market
    if market.lookahead:
        every = format_duration(replan_steps(market) * market.interval)
        parts.append(f"a lookahead of {format_duration(market.lookahead)}, planned every {every}")
    if scenario.network and scenario.network.loss_formula:
        parts.append("a loss formula")
    elif scenario.network:
        buses = _count(len(scenario.network.buses), "bus", "buses")
        parts.append(f"{buses} and {_count(len(scenario.network.lines), 'line', 'lines')}")
    if plant := scenario.plant:
        studies = _count(len(plant.studies), "study", "studies")
        parts.append(f"{studies} at {plant.frequency:g} Hz under {', '.join(plant.laws)}")
    return parts


def _market(scenario: Scenario) -> str:
    market = scenario.market
    if market.mechanism == "spot":
        return "Spot market"
    graph = "the full graph"
    if isinstance(market.graph, Mesh):
        graph = f"a mesh of degree {market.graph.mesh}"
    elif isinstance(market.graph, tuple):
        graph = _count(len(market.graph), "listed pair", "listed pairs")
    cap = f"{scenario.price_cap:,.10g} {scenario.currency}/{scenario.power_unit}h"
    origin = "" if market.price_cap else " (derived)"
    return f"Method {market.method} on {graph}, price cap {cap}{origin}"


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"
