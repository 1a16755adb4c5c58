"""`network.json`: the wires, who is on which bus, and how that differs before a roster's change."""

from pathlib import Path

from minga.deploy.reading import read_json, to_json
from minga.errors import InputError
from minga.faults import listing
from minga.network.config import NetworkConfig, without_plant
from minga_agent.market.roster import Roster, RosterChange


class NetworkFile(NetworkConfig):
    """With a `change`, `buses` and `holders` also name those who leave."""

    change: RosterChange | None = None


def read_network(path: Path) -> tuple[NetworkConfig, Roster]:
    fields = dict(read_json(path, NetworkFile))
    change = fields.pop("change")
    config = NetworkConfig(**fields)
    wired = config.network.buses
    if lost := [name for name in config.public.rules.roles if config.buses.get(name) not in wired]:
        raise InputError(
            f"{path} puts {listing(lost)} on no bus of its network. Copy it again from the "
            "operator."
        )
    return config, Roster(config.public, change)


def network_text(config: NetworkConfig, change: RosterChange | None) -> str:
    if change is not None:
        change = change.model_copy(update={"before": without_plant(change.before)})
    return to_json(NetworkFile(**dict(config), change=change))
