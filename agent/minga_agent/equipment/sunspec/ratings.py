"""The powers and the energy that a device states, which bound every order."""

from collections.abc import Mapping
from dataclasses import dataclass

from minga_agent.equipment.sunspec.models import Block

Source = tuple[int, str]

MAXIMUM = ((702, "WMax"), (121, "WMax"), (702, "WMaxRtg"), (120, "WRtg"))
DISCHARGE = (
    (702, "WDisChaRteMax"),
    (702, "WDisChaRteMaxRtg"),
    (120, "MaxDisChaRte"),
    (802, "WDisChaRteMax"),
)
CHARGE = (
    (702, "WChaRteMax"),
    (702, "WChaRteMaxRtg"),
    (120, "MaxChaRte"),
    (802, "WChaRteMax"),
    (124, "WChaMax"),
)
ENERGY = ((713, "WHRtg"), (802, "WHRtg"), (120, "WHRtg"))


@dataclass(frozen=True, slots=True)
class Ratings:
    full_scale: float | None
    """The watts that the device means by 100 %: its setting `WMax`, or else its rating."""
    gives: float | None
    takes: float | None
    """None unless it stores energy."""
    watt_hours: float | None


def ratings(blocks: Mapping[int, Block], is_battery: bool) -> Ratings:
    """Where several points state a limit, the lowest holds. A rating of 0 was never filled in."""

    def stated(sources: tuple[Source, ...]) -> list[float]:
        values = (blocks[model][name] for model, name in sources if model in blocks)
        return [value for value in values if value]

    full_scale = next(iter(stated(MAXIMUM)), None)
    if not is_battery:
        return Ratings(full_scale, min(stated(MAXIMUM), default=None), None, None)
    gives = min(stated(MAXIMUM + DISCHARGE) or stated(((124, "WChaMax"),)), default=None)
    takes = min(stated(MAXIMUM + CHARGE), default=gives)
    return Ratings(full_scale, gives, takes, next(iter(stated(ENERGY)), None))
