"""All that the network's process is handed. It holds no cost and no limit of any device."""

from minga.cases.from_scenario import Wiring
from minga.scenario.sections import Draft, split_address
from minga_agent.market.config import AgentConfig, PublicConfig
from minga_agent.market.participant import Participant
from minga_agent.market.terminals import OwnTerminal
from minga_broker.core import NETWORK
from minga_broker.schema import Model, Name
from minga_dispatch.opf.case import Unit
from minga_dispatch.opf.network import Network


class NetworkConfig(Model):
    """Reactive power is not here: each participant tells its own, as it does its net power."""

    public: PublicConfig
    network: Network
    """The scenario's section, without its `devices`."""
    buses: dict[Name, Name]
    """Each participant's bus."""

    def as_agent(self) -> AgentConfig:
        """For its trader: an owner of no device, under a name that no user may take."""
        nobody = Participant.model_construct(devices={}, share_costs=False)
        public = dict(without_plant(self.public))
        return AgentConfig.model_construct(name=NETWORK, participant=nobody, **public)


def without_plant(public: PublicConfig) -> PublicConfig:
    """The laws' constants follow from everyone's equipment, and the network has no meter."""
    return public.model_copy(update={"control": None, "metered": False})


def network_config(scenario: Draft, public: PublicConfig) -> NetworkConfig | None:
    if not (scenario.market.network and scenario.network):
        return None
    return NetworkConfig(
        public=without_plant(public),
        network=scenario.network.model_copy(update={"devices": {}}),
        buses={name: each.bus for name, each in scenario.participants.items() if each.bus},
    )


def own_terminals(scenario: Draft, owner: str) -> dict[str, OwnTerminal]:
    """A participant's part of `network.devices`, read as a power flow reads it."""
    network, member = scenario.network, scenario.participants[owner]
    if scenario.market.network != "ac" or network is None or member.bus is None:
        return {}
    wiring, bus, found = Wiring(network), network.buses[member.bus], {}
    for name, device in member.devices.items():
        address = f"{owner}.{name}"
        on_line = next((at for at in range(scenario.intervals) if device.is_on_line(at)), 0)
        unit = wiring.connect(Unit(owner, name, device.type, 0, ()), member.bus, device, on_line)
        if unit.reactive_range is not None and (bus.slack or bus.voltage is not None):
            found[name] = OwnTerminal(holds_voltage=True)
        elif wiring.varies(address):
            given = (
                it for key, it in network.devices.items() if split_address(key) == (owner, name)
            )
            found[name] = OwnTerminal(reactive=next(given).reactive)
        elif unit.reactive_ratio:
            found[name] = OwnTerminal(ratio=unit.reactive_ratio)
    return found
