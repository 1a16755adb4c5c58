"""A battery's stored energy, as its owner plans it and as the plant meters it."""

from typing import NamedTuple


class Store(NamedTuple):
    """Powers are at the grid's side, and positive when discharging."""

    capacity: float
    soc_min: float = 0.0
    soc_max: float = 1.0
    efficiency: float = 1.0  # of a round trip; each way loses alike

    @property
    def one_way(self) -> float:
        return float(self.efficiency**0.5)

    def drain(self, power: float, hours: float) -> float:
        """How far the state of charge falls."""
        stored = power / self.one_way if power > 0 else power * self.one_way
        return stored * hours / self.capacity

    def power_for(self, fall: float, hours: float) -> float:
        """The power at which the state of charge falls so far."""
        stored = fall * self.capacity / hours
        return stored * self.one_way if fall > 0 else stored / self.one_way

    def after(self, soc: float, power: float, hours: float) -> float:
        """The state of charge that follows. One outside its bounds may only come back."""
        low, high = min(self.soc_min, soc), max(self.soc_max, soc)
        return min(max(soc - self.drain(power, hours), low), high)

    def limits(self, soc: float, hours: float) -> tuple[float, float]:
        """The least and the greatest power that it can keep up for so long."""
        room, stock = max(self.soc_max - soc, 0.0), max(soc - self.soc_min, 0.0)
        return (
            -room * self.capacity / self.one_way / hours,
            stock * self.capacity * self.one_way / hours,
        )
