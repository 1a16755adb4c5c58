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


def network_config(scenario: Draft, public: PublicConfig) -> NetworkConfig | None:
    if not (scenario.market.network and scenario.network):
        return None
    return NetworkConfig(
        public=without_plant(public),
        network=scenario.network.model_copy(update={"devices": {}}),
        buses={name: each.bus for name, each in scenario.participants.items() if each.bus},
        holders=_holders(scenario, Wiring(scenario.network)),
    )


def _holders(scenario: Draft, wiring: Wiring) -> tuple[str, ...]:
    """With no slack bus marked, the largest source is there. The order tells nothing more."""
    ranks: dict[str, tuple[bool, float]] = {}
    for owner, name, device in scenario.devices():
        bus = scenario.participants[owner].bus
        if scenario.network and bus and _connected(scenario, wiring, owner, name).reactive_range:
            rank = scenario.network.buses[bus].slack, device.largest_power
            ranks[owner] = max(ranks.get(owner, rank), rank)
    first = max(ranks, key=ranks.__getitem__, default=None)
    return tuple(sorted(ranks, key=lambda name: (name != first, name)))


def _connected(scenario: Draft, wiring: Wiring, owner: str, name: str) -> Unit:
    """A device as the network sees it while it is on line."""
    member = scenario.participants[owner]
    device = member.devices[name]
    return wiring.connect(Unit(owner, name, device.type, 0, ()), member.bus or "", device, 0)


def own_terminals(scenario: Draft, owner: str) -> dict[str, OwnTerminal]:
    """A participant's part of `network.devices`, read as a power flow reads it."""
    network, member = scenario.network, scenario.participants[owner]
    if scenario.market.network != "ac" or network is None or member.bus is None:
        return {}
    wiring, bus, found = Wiring(network), network.buses[member.bus], {}
    for name in member.devices:
        address, unit = f"{owner}.{name}", _connected(scenario, wiring, owner, name)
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
