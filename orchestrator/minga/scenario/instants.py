"""When something changes under the spot mechanism, and to whom."""

from collections.abc import Iterator

from minga.faults import Place
from minga.scenario.sections import Draft, split_address
from minga.scenario.shape import listed_profiles
from minga_agent.market.spot_terms import SpotEvent


def placed_events(draft: Draft) -> Iterator[tuple[Place, str, SpotEvent]]:
    """Each event's place in the file and its owner. It names the device as its owner does."""
    for owner, member in draft.participants.items():
        for index, event in enumerate(member.events):
            yield ("participants", owner, "events", index), owner, event
    for index, event in enumerate(draft.events):
        owner, device = split_address(event.device)
        yield ("events", index), owner, event.model_copy(update={"device": device})


def instants_of(draft: Draft) -> tuple[float, ...]:
    """In seconds, the start of each interval of a study, and then the end of the last.

    The last ends with the profiles or, if there are none, after one `market.interval`.
    """
    length, steps = draft.market.interval, draft.intervals
    times = [0.0, *(step * length for step in _changing_steps(draft))]
    times += [event.at for *_, event in placed_events(draft)]
    starts = sorted({round(time, 6): time for time in sorted(times)}.values())
    return *starts, steps * length if steps > 1 else starts[-1] + length


def _changing_steps(draft: Draft) -> set[int]:
    steps: set[int] = set()
    for _, _, device in draft.devices():
        for _, values in listed_profiles(device):
            steps.update(n for n in range(1, len(values)) if values[n] != values[n - 1])
    return steps
