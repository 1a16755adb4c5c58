"""A photovoltaic plant."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from minga_broker.schema import Positive
from minga_model.devices.base import Traits
from minga_model.devices.checks import FieldFault
from minga_model.devices.renewable import Renewable
from minga_model.profiles import Profile, values_of

STANDARD_IRRADIANCE = 1000.0
BRIGHTEST = 2000.0
"""W/m². No sky gives more."""
DULLEST = 15.0
"""W/m². A profile that never passes this is more likely in kW/m², or in kWh/m² a day."""


class PV(Renewable):
    """Full power at any price from 0 up, and none at −2·benefit/rating."""

    traits = Traits(
        "PV",
        "#f0be3a",
        "renewable",
        source="solar",
        aliases=("solar", "fv", "fotovoltaico"),
        is_intermittent=True,
    )
    weather_field = "irradiance"
    least_weather = -20.0

    type: Literal["pv"] = "pv"
    irradiance: Profile | None = None
    """In place of `available`, the sun on the panels in W/m²."""
    performance_ratio: Annotated[Positive, Field(le=1)] = 0.8
    """With `irradiance`, the share of its rating that it gives at 1,000 W/m²."""

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        yield from super().faults(is_whole)
        if (peak := max(values_of(self.irradiance or 0.0))) > BRIGHTEST:
            problem = f"irradiance peaks at {peak:g}, and the sun gives about 1,000 W/m²"
            yield FieldFault(("irradiance",), problem, "Give it in W/m², with a scale if need be")

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        """A sun from 0 to 1 under a large rating is most likely a shape that lacks its scale."""
        peak = max(self.available) if isinstance(self.available, tuple) else 0.0
        if self.rating >= 10 and 0.5 <= peak <= 1:
            yield (
                f"the sun of {address} peaks at {peak:g} {power_unit} of its {self.rating:g}. "
                f"If that profile runs from 0 to 1, give it scale: {self.rating:g}"
            )
        if 0 < (peak := max(values_of(self.irradiance or 0.0))) < DULLEST:
            yield (
                f"the irradiance of {address} peaks at {peak:g} W/m². If that profile is in kW/m², "
                "give it scale: 1000. A sum for each day will not do: give the sun of each interval"
            )

    def _share(self, weather: float) -> float:
        return min(self.performance_ratio * weather / STANDARD_IRRADIANCE, 1.0)
