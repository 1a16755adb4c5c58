"""A scenario as a source. It is taken or refused as a whole."""

from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

from minga.deploy.devices import in_step
from minga.faults import listing
from minga.launch.run_config import RunConfig, make_run_config
from minga.live.reload.source import Outline, Reading, outline_of, require_same
from minga.scenario import Scenario
from minga.scenario.document import read_document
from minga.scenario.own import OPERATORS_FIELDS
from minga.scenario.shape import child_of
from minga.tabular.reads import Reads
from minga_agent.market.participant import Participant
from minga_model.devices.base import Device

_FIXED = ("name", "power_unit", "currency", "reserve", "plant", "network")
_RESTART = "stop the whole grid and start it again"


class ScenarioFiles:
    """`load` gave `scenario` with these `reads`. `names` are the participants that are served."""

    def __init__(
        self,
        load: Callable[[], Scenario],
        scenario: Scenario,
        reads: Reads,
        running: RunConfig,
        names: Collection[str],
    ) -> None:
        self.file, self.first_reads = next(iter(reads)), reads
        self.started_with: Mapping[str, Participant] = {n: running.participants[n] for n in names}
        self._load, self._outline = load, _outline(scenario)
        self._rules, self._has_plant = running.public.rules, running.starts_plant

    def read(self) -> Reading:
        scenario = self._load()
        outline, start = _outline(scenario), scenario.market.start
        has_moved = start != self._rules.market.start and _starts_with_data(scenario, self.file)
        if has_moved:
            outline["market", "start"] = self._rules.market.start
        require_same(self._outline, outline, self.file, _RESTART)
        found = make_run_config(scenario, live=True)
        owners = {name: found.participants[name] for name in self.started_with}
        if has_moved and start:
            owners = {n: in_step(own, start, self._rules, self.file) for n, own in owners.items()}
        return Reading(owners, list(self._warnings(found, owners)))

    def _warnings(self, found: RunConfig, owners: Mapping[str, Participant]) -> Iterator[str]:
        if found.public.rules.digest != self._rules.digest:
            yield (
                f"The public rules stay as they were derived at the start, with a price cap of "
                f"{self._rules.price_cap:g}. {self.file} now gives others, so a participant that "
                "starts from it is left out. Restart all of them or none."
            )
        if self._has_plant and (devices := list(self._unknown_to_plant(owners))):
            yield (
                f"The plant keeps the first ratings of {listing(devices)}. The market "
                "uses the new ones, so the emulated frequency may stray until the plant restarts."
            )

    def _unknown_to_plant(self, owners: Mapping[str, Participant]) -> Iterator[str]:
        for name, own in owners.items():
            for key, device in own.devices.items():
                if _as_built(device) != _as_built(self.started_with[name].devices[key]):
                    yield f"{name}.{key}"


def _as_built(device: Device) -> dict[str, object]:
    """What a running plant does not take anew."""
    return device.equipment().model_dump(exclude={"max", "available", "actual"})


def _outline(scenario: Scenario) -> Outline:
    outline: Outline = {(field,): getattr(scenario, field) for field in _FIXED}
    outline |= {("market", field): value for field, value in scenario.market}
    for name, member in scenario.participants.items():
        place = "participants", name
        outline |= {place: None, (*place, "bus"): member.bus, **outline_of(member, place)}
    for owner, name, device in scenario.devices():
        for field in OPERATORS_FIELDS & type(device).model_fields.keys():
            outline["participants", owner, "devices", name, field] = getattr(device, field)
    return outline


def _starts_with_data(scenario: Scenario, file: Path) -> bool:
    """Whether its start is only the first date of its profiles, from which no event counts."""
    written = child_of(child_of(read_document(file)[0], "market"), "start")
    has_events = scenario.events or any(own.events for own in scenario.participants.values())
    return scenario.market.start is not None and written is None and not has_events
