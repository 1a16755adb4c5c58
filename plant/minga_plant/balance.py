"""The powers of a steady state, and the ways in which units share its imbalance."""

from collections.abc import Sequence

from minga_model.bounds import clip
from minga_plant.units import Unit

TOLERANCE = 1e-12
"""Of all powers together."""


class Balance:
    """Each unit's power, and the limits within which it may be moved."""

    def __init__(self) -> None:
        self.powers: dict[Unit, float] = {}
        self.limits: dict[Unit, tuple[float, float]] = {}
        self.losses = 0.0  # of the network, which nothing cuts

    @property
    def surplus(self) -> float:
        """Nothing, if it is only rounding."""
        surplus = sum(self.powers.values()) - self.losses
        return surplus if abs(surplus) > TOLERANCE * sum(map(abs, self.powers.values())) else 0.0

    def aim(self, unit: Unit, power: float) -> None:
        self.powers[unit] = clip(power, *self.limits[unit])

    def move(self, members: Sequence[tuple[Unit, float]]) -> None:
        """Share the imbalance by these weights. What one has no room for goes to the others."""
        if not members or not (need := -self.surplus):
            return
        rooms = {unit: self._room(unit, need > 0) for unit, _ in members}
        weights = sum(weight for _, weight in members)
        for unit, weight in sorted(members, key=lambda member: rooms[member[0]] / member[1]):
            part = clip(need * weight / max(weights, weight), -rooms[unit], rooms[unit])
            self.aim(unit, self.powers[unit] + part)
            need, weights = need - part, weights - weight

    def fill(self, units: Sequence[Unit]) -> None:
        """Share the imbalance by the room that each has for it."""
        is_short = self.surplus < 0
        self.move([(unit, room) for unit in units if (room := self._room(unit, is_short))])

    def cut(self, units: Sequence[Unit]) -> dict[Unit, float]:
        """Cut those that add to the imbalance pro rata, whatever their limits. Gives each loss."""
        surplus = self.surplus
        before = {unit: self.powers[unit] for unit in units if self.powers[unit] * surplus > 0}
        kept = max(1 - surplus / sum(before.values()), 0.0) if before else 1.0
        self.powers |= {unit: power * kept for unit, power in before.items()}
        return {unit: power * (1 - kept) for unit, power in before.items()}

    def _room(self, unit: Unit, upward: bool) -> float:
        (low, high), power = self.limits[unit], self.powers[unit]
        return max(high - power if upward else power - low, 0.0)
