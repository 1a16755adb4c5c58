"""What the market asks of a site at one moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from minga_agent.market.schedule import Schedule
from minga_agent.timetable import OperatingPoint
from minga_model.control import ControlBrief


@dataclass(frozen=True, slots=True)
class Outlook:
    """`point` is the latest that has begun, which may be held or have ended."""

    point: OperatingPoint | None
    coming: Sequence[OperatingPoint]
    next_starts: Mapping[str, float]
    agreed_until: float
    """The end of the last interval that was agreed and has begun."""
    brief: ControlBrief | None

    def is_cleared(self, now: float) -> bool:
        """Whether everyone agreed to the set-points for this moment."""
        return bool(self.point and self.point.outcome == "cleared" and now < self.agreed_until)

    def wants_on(self, name: str, within: float, now: float) -> bool | None:
        """Whether a generator is to run now, or to be running `within` so many seconds.

        It is None for one that was out when its interval was agreed.
        """
        assert self.point is not None
        soon = [it for it in self.coming if it.start <= now + within]
        wishes = [point.on.get(name) for point in (self.point, *soon)]
        planned = self.next_starts.get(name)
        if planned is not None and now < planned <= now + within:  # an agreed point overrules it
            wishes.append(not any(it.start >= planned - 1e-3 for it in self.coming))
        return True if any(wishes) else wishes[0]


def agreed_until(points: Sequence[OperatingPoint], schedule: Schedule, now: float) -> float | None:
    """The end of the last of these intervals that has begun and was not held."""
    agreed = [it.start for it in points if it.start <= now and it.outcome != "held"]
    return max(agreed) + schedule.length if agreed else None
