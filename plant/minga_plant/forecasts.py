"""New profiles for a live plant, on their way from whoever read them to its units.

Invariants:
- Any thread may post. A unit changes only as it takes a set-point.
- Only profiles change. Ratings, machines and inverters stay as the plant was built.
"""

from collections import deque
from collections.abc import Mapping

from minga_broker.schema import DeviceName, Model, Name
from minga_model.equipment import BatteryData, Equipment, GeneratorData, LoadData, TieData
from minga_plant.units import Unit


class NewForecasts(Model):
    """The running plant's devices, by participant, as they are from an interval on."""

    equipment: dict[Name, dict[DeviceName, Equipment]]
    interval: int = 0


class Forecasts:
    def __init__(self) -> None:
        self._posted: deque[NewForecasts] = deque()
        self._waiting: dict[str, list[NewForecasts]] = {}

    def post(self, news: NewForecasts) -> None:
        self._posted.append(news)

    def renew(self, owner: str, interval: int, units: Mapping[str, Unit]) -> None:
        """Give an owner's units the newest profiles that hold in an interval."""
        self._receive()
        waiting = self._waiting.get(owner, [])
        while waiting and waiting[0].interval <= interval:
            devices = waiting.pop(0).equipment[owner]
            for name in devices.keys() & units.keys():
                _renew(units[name], devices[name])

    def _receive(self) -> None:
        """Two are kept for an owner that is away: the next to hold, and the newest."""
        while self._posted:
            news = self._posted.popleft()
            for owner in news.equipment:
                self._waiting[owner] = [*self._waiting.get(owner, [])[:1], news]


def _renew(unit: Unit, data: Equipment) -> None:
    if isinstance(data, BatteryData):
        return
    unit.profile = data.max if isinstance(data, GeneratorData | LoadData) else data.available
    if not isinstance(data, TieData):
        unit.actual = data.actual
