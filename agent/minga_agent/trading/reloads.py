"""An owner's new prices and forecasts, on their way from whoever read them to its trader.

Invariants:
- Any thread may post. Only the trader takes, and never while a negotiation is open.
- A posted configuration has the running one's rules, and its devices by name and type.
- A refusal changes nothing, and is shown until the files are read again without one.
"""

from collections import deque
from typing import NamedTuple

from minga_agent.health import Health
from minga_agent.market.config import AgentConfig


class _Posted(NamedTuple):
    config: AgentConfig | None
    refusal: str | None


class Reloads:
    def __init__(self, health: Health) -> None:
        self.is_refused = False
        self._health = health
        self._posted: deque[_Posted] = deque()
        self._waiting: AgentConfig | None = None

    def post(self, config: AgentConfig | None, refusal: str | None = None) -> None:
        """With neither, the files are sound and say what they did."""
        self._posted.append(_Posted(config, refusal))

    def receive(self) -> None:
        """Show a refusal at once, and keep the newest configuration until it can be taken."""
        while self._posted:
            config, refusal = self._posted.popleft()
            self._waiting, self.is_refused = config or self._waiting, refusal is not None
            if refusal is None:
                self._health.resolve("reload", "its files")
            else:
                self._health.counts["reloads_refused"] += 1
                self._health.show("reload", "its files", refusal)

    def take(self) -> AgentConfig | None:
        config, self._waiting = self._waiting, None
        if config is not None:
            self._health.counts["reloads_taken"] += 1
        return config
