"""All that a participant is handed: its own devices and the public rules."""

from pydantic import ValidationInfo, field_validator

from minga_agent.market.local_time import local_clock
from minga_agent.market.participant import Participant, in_market, on_local_clock
from minga_agent.market.rules import CAP_MULTIPLE, Rules
from minga_broker.schema import Model, Name
from minga_model.commitment import Reserve
from minga_model.control import ControlBrief
from minga_model.dates import following_clock


class PublicConfig(Model):
    """What every participant is told alike."""

    rules: Rules
    control: ControlBrief | None = None
    """Absent when there is no plant to answer."""
    intervals: int | None = None
    """How many to negotiate, one after another. Absent in live operation."""
    instants: tuple[float, ...] = ()
    """In a spot study, the seconds at which each interval starts, and at which the last ends."""
    metered: bool = False
    """Whether the plant meters each interval. If not, devices give just what was agreed."""

    @property
    def reserve(self) -> Reserve:
        """What plans keep in hand. Live, it follows the local clock as the devices do."""
        clock = local_clock(self.rules.market) if self.intervals is None else None
        return following_clock(self.rules.reserve or Reserve(), clock)

    def for_agent(self, name: str, participant: Participant) -> "AgentConfig":
        return AgentConfig(name=name, participant=participant, **dict(self))


class AgentConfig(PublicConfig):
    """One participant's. It holds nothing of anyone else's devices."""

    name: Name
    participant: Participant

    @property
    def has_equipment(self) -> bool:
        """Whether it runs on real devices, which only a live run does."""
        devices = self.participant.devices.values()
        return self.intervals is None and any(it.connection for it in devices)

    @property
    def has_meters(self) -> bool:
        """Whether its intervals are metered, by a plant or by its own devices."""
        return self.metered or self.has_equipment

    @field_validator("participant")
    @classmethod
    def _in_market(cls, owner: Participant, info: ValidationInfo) -> Participant:
        """Defaults that its owner has since removed come from the price cap, which is public."""
        rules = info.data["rules"]
        placed = in_market(owner, rules.market, rules.price_cap / CAP_MULTIPLE)
        return on_local_clock(placed, rules.market) if info.data["intervals"] is None else placed
