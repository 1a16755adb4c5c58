"""A scenario and the files that it names, put together as the data that the models take."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from minga.faults import Fault, quote, suggest
from minga.scenario.document import Entries, line_of
from minga.scenario.file_clocks import clocks_of
from minga.scenario.prepare import Preparation
from minga.scenario.roster.merge import Roster
from minga.scenario.sections import Draft
from minga.scenario.shape import shape_of
from minga.scenario.sources import Sources
from minga.scenario.timing.time_base import TimeBase
from minga.tabular.settings import path_key
from minga.tabular.times.timeline import ticks
from minga_agent.market.settings import Market
from minga_broker.schema import format_duration

if TYPE_CHECKING:
    from minga.scenario.network_tables.merge import NetworkRows


class ScenarioFile(Sources, Draft):
    """A grid's participants, its market and what to study on it."""


class Assembly:
    """Its faults, and the places lost to them, gather in its `preparation`."""

    def __init__(self, folder: Path) -> None:
        self.preparation = Preparation(folder)
        self._roster = Roster(self.preparation)
        self._network_rows: NetworkRows | None = None
        self._written: Mapping[str, Any] = {}

    def run(self, written: Mapping[str, Any]) -> dict[str, Any]:
        self._written, preparation = written, self.preparation
        rest = {key: value for key, value in written.items() if key not in Sources.model_fields}
        own = {key: value for key, value in written.items() if key not in rest}
        sources = preparation.validate(own, Sources)
        preparation.time_base = self._time_base(sources) if sources else None
        if sources:
            preparation.files = {path_key(file): how for file, how in sources.files.items()}
        if written.get("network_tables"):
            self._join_network(rest, sources)  # first, so that no sheet of it is taken for devices
        if sources and sources.participant_tables and preparation.time_base:
            given = rest.get("participants")
            rest["participants"] = self._roster.join(given, sources.participant_tables)
        elif written.get("participant_tables"):
            rest.pop("participants", None)  # half of them would give faults that are only echoes
            preparation.lost.add(("participants",))
        data: dict[str, Any] = preparation.prepare(rest, shape_of(ScenarioFile))
        if sources and preparation.time_base and not preparation.faults:
            self._refuse_unused(sources)
        self._add_findings(data)
        return data

    def trace(self, fault: Fault) -> Fault:
        """Say which cell a fault lies in, if it lies in a table."""
        if self._network_rows and (traced := self._network_rows.trace(fault)):
            return replace(traced[1], line=self._line_of("network_tables", traced[0]))
        origin = self._roster.origin_of(fault.place)
        if origin is None:
            return fault
        line, remedy = self._line_of("participant_tables", origin.table), origin.remedy_for(fault)
        return replace(fault, problem=f"{origin.cell}: {fault.problem}", remedy=remedy, line=line)

    def _line_of(self, *place: str | int) -> int | None:
        return line_of(self._written, place) if isinstance(self._written, Entries) else None

    def _join_network(self, rest: dict[str, Any], sources: Sources | None) -> None:
        from minga.scenario.network_tables.merge import NetworkRows

        given, time_base = rest.pop("network", None), self.preparation.time_base
        if sources and sources.network_tables and time_base and time_base.power_unit:
            self._network_rows = NetworkRows(self.preparation, time_base.power_unit)
            if (network := self._network_rows.join(given, sources.network_tables)) is not None:
                rest["network"] = network
                return
        self.preparation.lost.add(("network",))

    def _time_base(self, sources: Sources) -> TimeBase | None:
        """None if a field that it needs is faulty, which the full validation will report."""
        market = self._written.get("market")
        given = dict(market) if isinstance(market, Mapping | Market) else {}
        timing = {key: given[key] for key in ("interval", "timezone", "start") if key in given}
        outline = {"market": market if isinstance(market, Market) else timing, "participants": {}}
        if "power_unit" in self._written:
            outline["power_unit"] = self._written["power_unit"]
        draft = Preparation(Path()).validate(outline, Draft)
        if draft is None:
            return None
        interval = draft.market.interval
        if sources.horizon and ticks(sources.horizon) % ticks(interval):
            problem = f"this is no whole number of intervals of {format_duration(interval)}"
            self.preparation.faults.append(Fault(("horizon",), problem, "Round it to one"))
            return None
        start, zone = draft.market.start, draft.market.timezone
        return TimeBase(interval, start, sources.horizon, draft.power_unit, zone)

    def _refuse_unused(self, sources: Sources) -> None:
        """A setting that applies to nothing is a slip, and its file would be misread."""
        named, faults = self.preparation.files_named, self.preparation.faults
        for file in sources.files:
            if path_key(file) not in named:
                remedy = suggest(file, sorted(named)) if named else "Remove these settings"
                faults.append(
                    Fault(("files", file), f"no profile comes from {quote(file)}", remedy)
                )
        if sources.horizon and not self.preparation.series:
            problem = "a horizon cuts profiles that come from files, and there are none"
            faults.append(Fault(("horizon",), problem, "Remove it"))

    def _add_findings(self, data: dict[str, Any]) -> None:
        start, market = self.preparation.start, data.get("market", {})
        if start and isinstance(market, Market):
            data["market"] = market.model_copy(update={"start": start})
        elif start and isinstance(market, dict):
            data["market"] = market | {"start": start}
        lines = (series.readings.line for series in self.preparation.series.values())
        time_base = self.preparation.time_base
        if not (time_base and time_base.zone) and (clocks := clocks_of(lines)):
            data["file_clocks"] = clocks
        notes = data.get("notes", [])
        if self.preparation.notes and isinstance(notes, list):
            data["notes"] = notes + self.preparation.notes
