"""How often a setting may be written, since a device may keep it in flash, which wears out."""

from collections import deque

from minga_agent.equipment.port import WriteForbidden
from minga_model.clock import DAY


class Budget:
    """So many writes in any 24 hours."""

    def __init__(self, a_day: int) -> None:
        self._a_day = a_day
        self._spent: deque[float] = deque()

    def allows(self, now: float) -> bool:
        while self._spent and now - self._spent[0] >= DAY:
            self._spent.popleft()
        return len(self._spent) < self._a_day

    def spend(self, now: float, what: str) -> None:
        if not self.allows(now):
            raise WriteForbidden(
                f"{what} is not written, since the budget of {self._a_day} writes a day is spent. "
                "Raise write_budget if the device's flash can take more"
            )
        self._spent.append(now)
