"""A scenario's section `network`, parted between the network's process and the participants."""

from minga.cases.from_scenario import Wiring
from minga.network.config import NetworkConfig, without_plant
from minga.scenario.sections import Draft
from minga_agent.market.config import PublicConfig
from minga_agent.market.terminals import OwnTerminal
from minga_dispatch.opf.network import Network


def network_config(scenario: Draft, public: PublicConfig) -> NetworkConfig | None:
    if scenario.network is None:
        return None
    return NetworkConfig(
        public=without_plant(public),
        network=scenario.network.model_copy(update={"devices": {}}),
        buses={name: each.bus for name, each in scenario.participants.items() if each.bus},
        holders=_holders(scenario, scenario.network),
    )


def _holders(scenario: Draft, network: Network) -> tuple[str, ...]:
    """With no slack bus marked, the largest source is there. The order tells nothing more."""
    wiring = Wiring(network)
    ranks: dict[str, tuple[bool, float]] = {}
    for owner, name, device in scenario.devices():
        bus = network.buses.get(scenario.participants[owner].bus or "")
        if bus and wiring.terminal(f"{owner}.{name}").regulates(device, bus):
            rank = bus.slack, device.largest_power
            ranks[owner] = max(ranks.get(owner, rank), rank)
    first = max(ranks, key=ranks.__getitem__, default=None)
    return tuple(sorted(ranks, key=lambda name: (name != first, name)))


def own_terminals(scenario: Draft, owner: str) -> dict[str, OwnTerminal]:
    """A participant's part of `network.devices`, read as a power flow reads it."""
    network, member = scenario.network, scenario.participants[owner]
    if scenario.market.network != "ac" or network is None or member.bus is None:
        return {}
    wiring, bus, found = Wiring(network), network.buses[member.bus], {}
    for name, device in member.devices.items():
        terminal = wiring.terminal(address := f"{owner}.{name}")
        if terminal.regulates(device, bus) and (bus.slack or bus.voltage is not None):
            found[name] = OwnTerminal(holds_voltage=True)
        elif terminal.reactive is not None:
            found[name] = OwnTerminal(reactive=terminal.reactive)
        elif ratio := wiring.reactive(address, device, 0)[1]:
            found[name] = OwnTerminal(ratio=ratio)
    return found
