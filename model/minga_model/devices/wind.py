"""A wind turbine, or a farm of them, behind an inverter."""

from collections.abc import Iterator
from typing import Literal

from minga_broker.schema import NonNegative, Positive
from minga_model.devices.base import Traits
from minga_model.devices.checks import FieldFault
from minga_model.devices.renewable import Renewable
from minga_model.profiles import Profile, values_of

STORM = 40.0
"""m/s. Only a hurricane keeps this up for an interval."""


class Wind(Renewable):
    """Its power rises with the cube of the wind from `cut_in` to `rated_speed`."""

    traits = Traits(
        "Wind",
        "#8fc6e8",
        "renewable",
        source="wind",
        aliases=("eolica", "eolico", "aerogenerador"),
        is_intermittent=True,
    )
    weather_field = "wind_speed"

    type: Literal["wind"] = "wind"
    wind_speed: Profile | None = None
    """In place of `available`, the wind at the hub in m/s."""
    cut_in: NonNegative = 3.0
    """The wind at which it starts to give power, in m/s."""
    rated_speed: Positive = 12.0
    """The wind from which it gives its rating, in m/s."""
    cut_out: Positive = 25.0
    """The wind above which it stops, in m/s."""

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        yield from super().faults(is_whole)
        if is_whole and not self.cut_in < self.rated_speed <= self.cut_out:
            problem = (
                f"rated_speed ({self.rated_speed:g}) is not between cut_in ({self.cut_in:g}) and "
                f"cut_out ({self.cut_out:g})"
            )
            yield FieldFault(("rated_speed",), problem, "Give all three in m/s, from its datasheet")

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        if (peak := max(values_of(self.wind_speed or 0.0))) > STORM:
            yield (
                f"the wind of {address} peaks at {peak:g} m/s. If that profile is in km/h, give it "
                "scale: 0.2778"
            )

    def _share(self, weather: float) -> float:
        if not self.cut_in < weather <= self.cut_out:
            return 0.0
        if weather >= self.rated_speed:
            return 1.0
        return (weather**3 - self.cut_in**3) / (self.rated_speed**3 - self.cut_in**3)
