"""What a scenario says of time and units before any of its files is read."""

from datetime import datetime
from typing import NamedTuple


class TimeBase(NamedTuple):
    """What profiles are fitted to. Without an `interval`, each keeps its own step."""

    interval: float | None = None
    start: datetime | None = None
    horizon: float | None = None
    power_unit: str | None = None
    zone: str | None = None
    joins_a_market: bool = False  # which already runs, and whose intervals may begin at any minute
