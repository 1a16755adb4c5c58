"""Whether Minga's limit, and not the weather, sets a renewable's power.

Such a reading says nothing of the sun. An inverter takes a while to act, so a limit that was
raised or lifted still counts for as long as a reading stands.
"""

from collections import deque

from minga_agent.equipment.asset import Asset
from minga_agent.equipment.port import Order

BINDING = 0.03
"""Of its rating: a source this close to its limit is taken to be held back by it."""


class Curtailment:
    def __init__(self, asset: Asset) -> None:
        self.is_binding = False  # at the last reading
        self._asset = asset
        self._limits: deque[tuple[float, float]] = deque()  # each with when it was last in force

    def take(self, power: float | None, in_force: Order | None, now: float) -> None:
        asset, margin = self._asset, BINDING * self._asset.rating
        if power is None or not asset.device.traits.is_renewable:
            self.is_binding = False
            return
        limit = self._limit_of(in_force) if in_force else self._left_behind(power, margin)
        if limit is not None and limit < asset.rating - margin:
            self._limits.append((now, limit))
        while self._limits and abs(now - self._limits[0][0]) > asset.stale_after:
            self._limits.popleft()
        self.is_binding = any(power >= limit - margin for _, limit in self._limits)

    def _limit_of(self, order: Order) -> float | None:
        watts = order.set_point if order.limit is None else order.limit
        return None if watts is None else watts / self._asset.watts

    def _left_behind(self, power: float, margin: float) -> float | None:
        """With no order in force, its timer or an earlier agent may have left it at this."""
        fallback = self._asset.fallback_power if self._asset.connection.write else None
        return fallback if fallback is not None and abs(power - fallback) <= margin else None
