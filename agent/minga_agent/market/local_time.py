"""The local clock of a market."""

from minga_agent.market.settings import Market
from minga_model.clock import LocalClock


def local_clock(market: Market) -> LocalClock | None:
    """None without a time zone, when profiles and windows count intervals."""
    zone = market.timezone
    return LocalClock.of(zone, market.start, market.interval) if zone else None
