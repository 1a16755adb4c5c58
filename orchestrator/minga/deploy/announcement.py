"""What the operator remembers of a change of the roster, and what each role is told of it."""

from pydantic import BaseModel, ConfigDict

from minga.network.config import NetworkConfig
from minga.record.info import RunInfo
from minga.record.roster import RosterSwitch
from minga_agent.market.config import PublicConfig
from minga_agent.market.roster import Roster, RosterChange
from minga_plant.equipment import PlantConfig
from minga_plant.roster import PlantChange


class Announcement(BaseModel):
    """`plant`, `info` and `network` are as they were before the change."""

    model_config = ConfigDict(extra="forbid")

    change: RosterChange
    latest: PublicConfig
    plant: PlantConfig | None
    info: RunInfo
    is_closed: bool = False
    """Whether those who left are revoked."""
    network: NetworkConfig | None = None

    @property
    def roster(self) -> Roster:
        return Roster(self.latest, self.change)

    @property
    def lingering(self) -> list[str]:
        """Those who leave and keep their password and key, to confirm their last trades."""
        return [] if self.is_closed else self.roster.leaving

    @property
    def switch(self) -> RosterSwitch:
        joining, leaving = tuple(self.roster.joining), tuple(self.roster.leaving)
        return RosterSwitch(interval=self.change.interval, joining=joining, leaving=leaving)

    @property
    def for_plant(self) -> PlantChange | None:
        if self.plant is None:
            return None
        leaving = {name: self.plant.equipment[name] for name in self.roster.leaving}
        return PlantChange(start=self.roster.start, joining=self.switch.joining, leaving=leaving)

    def wires(self, latest: NetworkConfig) -> NetworkConfig:
        """With those who leave, for as long as their buses are there."""
        if (before := self.network) is None:
            return latest
        left = {it: before.buses[it] for it in self.roster.leaving}
        left = {name: bus for name, bus in left.items() if bus in latest.network.buses}
        holders = (*latest.holders, *(it for it in before.holders if it in left))
        return latest.model_copy(update={"buses": latest.buses | left, "holders": holders})

    def outline(self, latest: RunInfo) -> RunInfo:
        """With those who leave, whose records are still to come."""
        leaving, before = self.roster.leaving, self.info
        sources = {name: before.sources[name] for name in leaving if name in before.sources}
        changes = {
            "participants": latest.participants | {it: before.participants[it] for it in leaving},
            "sources": latest.sources | sources,
            "transient": (*self.roster.joining, *leaving),
        }
        return latest.model_copy(update=changes)
