"""The wires that a config describes, for those who are in the market in some interval."""

from collections.abc import Collection, Container

from minga.network.config import NetworkConfig
from minga_dispatch.opf.per_unit import bare_case
from minga_dispatch.wires.model import Wires


class Connections:
    """One config's."""

    def __init__(self, config: NetworkConfig) -> None:
        rules = config.public.rules
        self.config, self._model = config, rules.market.network or "ac"
        self._case = bare_case(config.network, rules.power_unit)
        self._made: dict[tuple[tuple[str, ...], ...], Wires] = {}

    def wires(self, members: Collection[str], silent: Container[str] = ()) -> Wires:
        """The `silent` hold no voltage just now. The slack bus stays where it is, come what may."""
        config = self.config
        holders = [it for it in config.holders if it not in silent or self._is_slack(it)]
        # One who has left the roster still marks the slack bus, with no power.
        names = tuple(it for it in config.buses if it in members or it in holders)
        if (key := (names, tuple(holders))) not in self._made:
            if len(self._made) > 16:
                self._made.clear()
            places = {name: config.buses[name] for name in names}
            self._made[key] = Wires.connect(self._case, self._model, places, holders)
        return self._made[key]

    def _is_slack(self, name: str) -> bool:
        config = self.config
        return name == config.holders[0] or config.network.buses[config.buses[name]].slack


class Handed:
    """The newest config. Any thread may replace its `connections`, for the next negotiation."""

    def __init__(self, config: NetworkConfig) -> None:
        self.connections = Connections(config)

    @property
    def config(self) -> NetworkConfig:
        return self.connections.config
