"""What loads and renewables share: a forecast, from which the real power may differ."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from minga_model.actuals import Actual
from minga_model.devices.base import Device
from minga_model.devices.checks import FieldFault
from minga_model.profiles import PowerProfile


class Forecast(Device):
    if TYPE_CHECKING:  # each kind declares them, in its own words
        actual: PowerProfile | None = None
        noise: float = 0.0

    @property
    def differs_from_forecast(self) -> bool:
        return self.actual is not None or self.noise > 0

    def forecast_at(self, interval: int) -> float:
        """What it is expected to draw or to be able to give, positive."""
        return max(map(abs, self.limits_at(interval)))

    def expecting(self, powers: Mapping[int, float]) -> Self:
        """The device with another forecast, which holds for these consecutive intervals only."""
        profile = tuple(powers[it] for it in sorted(powers, key=lambda it: it % len(powers)))
        return self.model_copy(update=self._forecast_fields(profile))

    def _forecast_fields(self, profile: tuple[float, ...]) -> dict[str, Any]:
        raise NotImplementedError

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        if self.actual is not None and self.noise:
            problem = "both actual and noise say how it differs from its forecast"
            yield FieldFault(("noise",), problem, "Remove one of them")

    def _real_power(self, seed: str, most: float | None = None) -> Actual | None:
        if not self.differs_from_forecast:
            return None
        return Actual(profile=self.actual, noise=self.noise, key=seed, most=most)


def real_profile(
    actual: Actual, forecast: Callable[[int], float], intervals: range
) -> tuple[float, ...]:
    """Each interval's real power, at the place where a profile that starts again has it."""
    places = sorted(intervals, key=lambda interval: interval % len(intervals))
    return tuple(actual.at(interval, forecast(interval)) for interval in places)
