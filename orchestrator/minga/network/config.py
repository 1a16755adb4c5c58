"""All that the network's process is handed. It holds no cost and no limit of any device."""

from minga_agent.market.config import AgentConfig, PublicConfig
from minga_agent.market.participant import Participant
from minga_broker.core import NETWORK
from minga_broker.schema import Model, Name
from minga_dispatch.opf.network import Network


class NetworkConfig(Model):
    """Reactive power is not here: each participant tells its own, as it does its net power."""

    public: PublicConfig
    network: Network
    """The scenario's section, without its `devices`."""
    buses: dict[Name, Name]
    """Each participant's bus."""
    holders: tuple[Name, ...]
    """Those with a source that can hold a voltage. The first is at the slack bus."""

    def as_agent(self) -> AgentConfig:
        """For its trader: an owner of no device, under a name that no user may take."""
        nobody = Participant.model_construct(devices={}, share_costs=False)
        public = dict(without_plant(self.public))
        return AgentConfig.model_construct(name=NETWORK, participant=nobody, **public)


def without_plant(public: PublicConfig) -> PublicConfig:
    """The laws' constants follow from everyone's equipment, and the network has no meter."""
    return public.model_copy(update={"control": None, "metered": False})
