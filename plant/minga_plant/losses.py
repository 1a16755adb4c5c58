"""The network's losses. The plant has no wires, so it draws what the market has bought for them."""

from collections.abc import Container

from minga_broker.messages.field import SetPoints
from minga_broker.schema import LARGEST
from minga_model.bounds import clip
from minga_plant.equipment import PlantConfig


class Losses:
    """A steady load that no relay sheds. Each site's part holds as long as its set-points do.

    Sites report what they sell to the network, so the sum is right while that is absent too.
    """

    def __init__(self, config: PlantConfig) -> None:
        self.power = 0.0
        self._is_drawn = config.has_losses
        self._parts: dict[str, float] = {}

    def take(self, site: str, point: SetPoints) -> None:
        if self._is_drawn:
            self._parts[site] = clip(point.losses, -LARGEST, LARGEST)
            self.power = sum(self._parts.values())

    def keep(self, sites: Container[str]) -> None:
        """Forget the parts of all others."""
        self._parts = {site: part for site, part in self._parts.items() if site in sites}
        self.power = sum(self._parts.values())
